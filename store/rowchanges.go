package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// rowChanges gives many stored rows values of their own, in few statements.
type rowChanges struct {
	table    *table
	assigned []int

	// These hold each row as it is and as it will be. Only the columns of [rowChanges.reads]
	// matter in the first, and those and the assigned ones in the second.
	before, after []value.Row
}

func (r *rowChanges) add(before, after value.Row) {
	r.before, r.after = append(r.before, before), append(r.after, after)
}

// reads returns the given columns, and those that must be read before the rows are changed.
func (r *rowChanges) reads(also ...int) []int {
	columns := slices.Concat(r.table.Key, also, []int{r.table.version})
	for _, key := range r.changedKeys() {
		columns = append(columns, key.dependsOn()...)
	}
	for _, ref := range refsAmong(r.table.Table, columns) { // A part of one would look like half a reference.
		columns = append(columns, r.table.OptionalPart(ref)...)
	}
	return columnSet(columns)
}

// columnSet returns each of the columns once, and without noColumn.
func columnSet(lists ...[]int) []int {
	columns := slices.DeleteFunc(slices.Concat(lists...), func(column int) bool { return column == noColumn })
	slices.Sort(columns)
	return slices.Compact(columns)
}

func (r *rowChanges) changedKeys() []uniqueKey {
	return slices.DeleteFunc(r.table.uniqueKeys(), func(key uniqueKey) bool {
		return !slices.ContainsFunc(key.dependsOn(), func(column int) bool { return slices.Contains(r.assigned, column) })
	})
}

// checkHandovers refuses a row that takes a unique value which another is giving up. Most
// engines check row by row, in an order of their own, so that would work on some and not on others.
func (r *rowChanges) checkHandovers() error {
	for _, key := range r.changedKeys() {
		holder := key.among(r.before)
		for i, row := range r.after {
			if other := holder(row); other >= 0 && other != i {
				return key.refusal(ErrDuplicateKey, "before the call, another of its rows has")
			}
		}
	}
	return nil
}

// updateRows writes the columns of each row to the stored row that has its key.
func (c *call) updateRows(ctx context.Context, s session, rows []value.Row, columns []int) error {
	if len(columns) == 0 {
		return nil
	}
	t := c.table
	listed, picked := make([]value.Row, len(rows)), slices.Concat(t.Key, columns)
	for i, row := range rows {
		listed[i] = row.Pick(picked)
	}
	most := c.db.driver.BatchRows(t.Table)
	if c.db.driverVersion < driver.Version {
		most = 1
	}
	for len(listed) > 0 {
		n := fitting(listed, most, maxListedBytes, rowBytes)
		where, set := t.assignmentsOf(listed[:n], columns)
		if _, err := s.Update(ctx, t.Table, where, set); err != nil {
			return err
		}
		listed = listed[n:]
	}
	return nil
}

// assignmentsOf makes a lone row a plain update, which may be of any size.
func (t *table) assignmentsOf(listed []value.Row, columns []int) (where driver.Cond, set []driver.Assignment) {
	set = make([]driver.Assignment, len(columns))
	for i, column := range columns {
		if at := len(t.Key) + i; len(listed) == 1 {
			set[i] = driver.Assignment{Column: column, Value: listed[0][at]}
		} else {
			set[i] = driver.Assignment{Column: column, From: &driver.Source{Column: at, Rows: listed}}
		}
	}
	if len(listed) == 1 {
		where = matches(t.Key, listed[0])
	}
	return where, set
}

func (t *table) queries(chunks []driver.Cond) []driver.Query {
	queries := make([]driver.Query, len(chunks))
	for i, chunk := range chunks {
		queries[i] = driver.Query{Table: t.Table, Where: chunk}
	}
	return queries
}

// readColumns returns the rows of the queries, with NULL in all the other columns. It
// locks them in the order of their keys, which spares concurrent calls most deadlocks.
func (s session) readColumns(ctx context.Context, t *table, queries []driver.Query, columns []int, lock driver.Lock) ([]value.Row, error) {
	var rows []value.Row
	for _, query := range queries {
		if query.Columns, query.Lock = columns, lock; lock != driver.NoLock {
			query.OrderBy = t.keyOrder
		}
		err := s.Select(ctx, query, func(values value.Row) {
			row := make(value.Row, len(t.Columns))
			for i, column := range columns {
				row[column] = values[i]
			}
			rows = append(rows, row)
		})
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}
