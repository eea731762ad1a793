package driver

import (
	"slices"

	"github.com/isostore/isostore/internal/schema/casefold"
)

// Folded returns the form that all texts have which differ only in case: the lower case
// of each letter's simple folding in Unicode 15.0. It never changes.
func Folded(text string) string { return casefold.String(text) }

// Folds reports whether the index holds the column in its folded form.
func (ix *Index) Folds(column int) bool { return slices.Contains(ix.Fold, column) }

// IndexesFolded reports whether some index holds the column in its folded form.
func (t *Table) IndexesFolded(column int) bool {
	for i := range t.Indexes {
		if t.Indexes[i].Folds(column) {
			return true
		}
	}
	return false
}
