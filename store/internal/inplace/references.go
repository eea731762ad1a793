package inplace

import (
	"maps"
	"slices"

	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
)

// LooseKey reports whether a foreign key to the table takes some different texts for its key.
func (t *Table) LooseKey() bool { return t != nil && t.looseKey }

func isLoose(key *live.Index) bool {
	return key.Inexact || slices.ContainsFunc(key.Columns(), func(c *live.Column) bool { return c.Padded && c.Class == live.Text })
}

// Loosely returns a layout in which a table's key is equal to all that a foreign key takes for it.
func (l *Layout) Loosely(table *driver.Table) *Layout {
	t := *l.tables[table.Name]
	t.columns = maps.Clone(t.columns)
	for _, position := range table.Key {
		name := table.Columns[position].Name
		if c := *t.columns[name]; c.Equal {
			c.Order, c.checks = Stored, nil
			t.columns[name] = &c
		}
	}
	return &Layout{tables: map[string]*Table{table.Name: &t}}
}

// NearReference refuses a reference that only the target's collation takes for a key.
func (t *Table) NearReference(key driver.ForeignKey) error {
	return &RefusalError{driver.Fault{
		Code: driver.Reference, Constraint: key.Name,
		Detail: "the key in " + t.Name + " differs from the value in case, accents or the end: use that row's spelling",
	}}
}
