package driver

import (
	"slices"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/value"
)

// Folded returns the form that all texts have which differ only in case: the lower case
// of each letter's simple folding in Unicode 15.0. It never changes.
func Folded(text string) string { return casefold.String(text) }

// Folds reports whether the index holds the column in its folded form.
func (ix *Index) Folds(column int) bool { return slices.Contains(ix.Fold, column) }

// Pick returns the values that the index holds of a row, so folded where it ignores case.
func (ix *Index) Pick(row value.Row) value.Row {
	values := make(value.Row, len(ix.Columns))
	for i, term := range ix.Columns {
		if values[i] = row[term.Column]; values[i].Present() && ix.Folds(term.Column) {
			values[i] = value.String(Folded(values[i].Text()))
		}
	}
	return values
}

// IndexesFolded reports whether some index holds the column in its folded form.
func (t *Table) IndexesFolded(column int) bool {
	for i := range t.Indexes {
		if t.Indexes[i].Folds(column) {
			return true
		}
	}
	return false
}
