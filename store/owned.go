package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// rootColumns returns the columns of an owned table that hold its root's key.
func rootColumns(child *driver.Table) []int { return child.Key[:len(child.Key)-1] }

// completeRecord checks a record for writing, and ends each child's row with the
// root's key and the child's position.
func completeRecord(table *driver.Table, record Record) error {
	if len(record.Row) != len(table.Columns) || len(record.Owned) != len(table.Owned) {
		return invalidf("the mapping does not fit the table %s: generate again", table.Name)
	}
	if err := checkRow(table, record.Row); err != nil {
		return err
	}
	if countChildren(record) > MaxRows {
		return limitf("more than 100,000 owned children")
	}
	for i, children := range record.Owned {
		child := table.Owned[i]
		for position, row := range children {
			if row == nil {
				return invalidf("an owned %s is nil", child.Entity)
			}
			if err := checkRow(child, row); err != nil {
				return err
			}
			row = slices.Grow(row, len(child.Key))
			for _, column := range table.Key {
				row = append(row, record.Row[column])
			}
			children[position] = append(row, value.Int(position))
		}
	}
	return nil
}

func countChildren(record Record) (n int) {
	for _, children := range record.Owned {
		n += len(children)
	}
	return n
}

func childBytes(record Record) (n int) {
	for _, children := range record.Owned {
		for _, row := range children {
			n += rowBytes(row)
		}
	}
	return n
}

// attachChildren gives each record its children in the i-th owned table, in order.
func attachChildren(table *driver.Table, i int, records []Record, children []value.Row) {
	child := table.Owned[i]
	position := len(child.Columns) - 1
	slices.SortFunc(children, func(a, b value.Row) int { return cmp.Compare(a[position].Int(), b[position].Int()) })
	byRoot := make(map[tuple][]value.Row, len(records))
	for _, row := range children {
		root := tupleOf(row, rootColumns(child))
		byRoot[root] = append(byRoot[root], row)
	}
	for r := range records {
		record := &records[r]
		if record.Owned == nil {
			record.Owned = make([][]value.Row, len(table.Owned))
		}
		record.Owned[i] = byRoot[tupleOf(record.Row, table.Key)]
	}
}

// loadOwned adds their children to the records, with a query for each owned table.
func (s session) loadOwned(ctx context.Context, t *table, records []Record) error {
	if len(t.owned) == 0 || len(records) == 0 {
		return nil
	}
	keys := t.keysOf(records)
	for i, child := range t.Owned {
		var children []value.Row
		keep := func(row value.Row) { children = append(children, slices.Clone(row)) }
		for _, chunk := range keyChunks(rootColumns(child), keys) {
			if err := s.Select(ctx, driver.Query{Table: child, Where: chunk}, keep); err != nil {
				return err
			}
		}
		attachChildren(t.Table, i, records, children)
	}
	return nil
}

func (c *call) insertOwned(ctx context.Context, s session, records []Record) error {
	for i, child := range c.table.Owned {
		var rows []value.Row
		for _, record := range records {
			rows = append(rows, record.Owned[i]...)
		}
		if err := s.insertChunks(ctx, child, c.db.insertChunks(child, rows)); err != nil {
			return err
		}
	}
	return nil
}

// replaceOwned swaps the stored children of roots, which the caller has locked.
func (c *call) replaceOwned(ctx context.Context, s session, records []Record) error {
	if err := c.deleteOwned(ctx, s, records); err != nil {
		return err
	}
	return c.insertOwned(ctx, s, records)
}

func (c *call) deleteOwned(ctx context.Context, s session, records []Record) error {
	for _, child := range c.table.Owned {
		for _, chunk := range keyChunks(rootColumns(child), c.table.keysOf(records)) {
			if _, err := s.Delete(ctx, child, chunk); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *table) keysOf(records []Record) []value.Row {
	keys := make([]value.Row, len(records))
	for i, record := range records {
		keys[i] = record.Row.Pick(t.Key)
	}
	return keys
}
