package live

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const baselineName = ledgerName + "_baseline"

// Baseline is what a database had in place of what its first migration would have made.
type Baseline struct {
	// names holds the database's own name for each table, index and foreign key of that
	// migration. It is empty for an index that has no counterpart of its own.
	names map[string]string
}

// BaselineTable describes the table that holds a [Baseline].
func BaselineTable() *driver.Table {
	return &driver.Table{Name: baselineName, Key: []int{0}, Columns: []driver.Column{
		{Name: "name", Kind: value.KindString, Size: 64},
		{Name: "adopted_name", Kind: value.KindString},
	}}
}

func (b *Baseline) read(ctx context.Context, c Catalog) error {
	rows, err := c.QueryCatalog(ctx, "SELECT name, adopted_name FROM "+baselineName)
	if err != nil {
		return fmt.Errorf("read %s: %w", baselineName, err)
	}
	b.names = make(map[string]string, len(rows))
	for _, row := range rows {
		b.names[row[0]] = row[1]
	}
	return nil
}

// Adopted returns what stood in for a table, an index or a foreign key of the first
// migration, and false if that has none of the name. A nil baseline has none.
func (b *Baseline) Adopted(name string) (string, bool) {
	if b == nil {
		return "", false
	}
	adopted, ok := b.names[name]
	return adopted, ok
}

// Lists reports whether something of the database stood in for a part of the first migration.
func (b *Baseline) Lists(adopted string) bool {
	return b != nil && slices.Contains(slices.Collect(maps.Values(b.names)), adopted)
}

// BaselineRows returns the rows of [BaselineTable] for tables that have no [Schema.Differences].
func (s *Schema) BaselineRows(tables []*driver.Table) (rows []value.Row) {
	add := func(name, adopted string) { rows = append(rows, value.Row{value.String(name), value.String(adopted)}) }
	for _, model := range tables {
		table := s.Table(model.Name)
		add(model.Name, table.Name)
		taken := []*Index{nil, table.Key}
		for i := range model.Indexes {
			if index := table.IndexFor(model, &model.Indexes[i]); slices.Contains(taken, index) {
				add(model.Indexes[i].Name, "")
			} else {
				add(model.Indexes[i].Name, index.Name)
				taken = append(taken, index)
			}
		}
		for _, key := range model.ForeignKeys {
			add(key.Name, s.ForeignKeyFor(model, key).Name)
		}
	}
	return rows
}
