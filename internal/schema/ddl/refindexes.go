package ddl

import (
	"slices"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// WithRefIndexes returns the new roots, with the indexes that Spanner already has for refs
// if to drop those would be its only step. They then go with its next migration.
func WithRefIndexes(before, after []*driver.Table, renames Renames) []*driver.Table {
	held := map[string]bool{}
	for _, table := range Layout(backends.Spanner, before) {
		for _, index := range table.Indexes {
			held[index.Name] = true
		}
	}
	kept := clone(after)
	for _, table := range driver.Flatten(kept) {
		for _, index := range pointers(table.Indexes) {
			index.ForRef = index.ForRef && !held[index.Name]
		}
	}
	if Diff(backends.Spanner, before, kept, renames) != "" {
		return after
	}
	return kept
}

// held returns the tables without the indexes that the backend has no use for.
func (d *dialect) held(roots []*driver.Table) []*driver.Table {
	if d.backend != backends.Spanner {
		return roots
	}
	roots = clone(roots)
	for _, table := range driver.Flatten(roots) {
		table.Indexes = slices.DeleteFunc(table.Indexes, func(index driver.Index) bool { return table.RepeatsForeignKey(&index) })
	}
	return roots
}
