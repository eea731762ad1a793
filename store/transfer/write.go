package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// linksAtOnce keeps a transaction of updates short, and far from Spanner's limits.
const linksAtOnce = 200

func (j *job) copyRows(ctx context.Context, s *stage) error {
	total, err := count(ctx, j.from, s.table, driver.Cond{})
	if err != nil {
		return inSource(err)
	}
	m, check := j.meter("copy", s.table, s.copied, total), checker(s.table)
	insert := func(rows []value.Row) error {
		return j.to.Do(ctx, "Insert", true, func(ctx context.Context, session driver.Session) error { return session.Insert(ctx, s.table, rows) })
	}
	for batch, err := range batches(ctx, j.from, driver.Query{Table: s.table, Offset: s.copied}) {
		if err != nil {
			return inSource(err)
		}
		for _, row := range batch {
			if err := check(row); err != nil {
				return refused(s.table, row, err)
			}
			s.unlink(row)
		}
		for rows := range slices.Chunk(batch, j.to.Driver().BatchRows(s.table)) {
			if err := bisect(s.table, rows, insert); err != nil {
				return err
			}
		}
		m.advance(len(batch))
	}
	return nil
}

// checker returns the check that the store gives every row that it writes.
func checker(table *driver.Table) func(value.Row) error {
	alone := *table
	alone.Owned = nil
	mapping := store.Mapping[value.Row, value.Row]{Table: &alone, Encode: func(row *value.Row) store.Record { return store.Record{Row: *row} }}
	return func(row value.Row) error {
		_, err := mapping.Marshal(&row)
		return err
	}
}

func (j *job) linkRows(ctx context.Context, s *stage) error {
	for _, key := range s.late {
		var where driver.Cond
		for _, column := range s.table.OptionalPart(key) {
			where.Conds = append(where.Conds, driver.Cond{Op: driver.IsNotNull, Column: column})
		}
		total, err := count(ctx, j.from, s.table, where)
		if err != nil {
			return inSource(err)
		}
		m := j.meter("link", s.table, 0, total)
		for batch, err := range batches(ctx, j.from, driver.Query{Table: s.table, Where: where}) {
			if err != nil {
				return inSource(err)
			}
			read := len(batch)
			batch = slices.DeleteFunc(batch, func(row value.Row) bool { return !s.mustWait(row, key) })
			for rows := range slices.Chunk(batch, linksAtOnce) {
				if err := bisect(s.table, rows, func(rows []value.Row) error { return j.link(ctx, s.table, key, rows) }); err != nil {
					return err
				}
			}
			m.advance(read)
		}
	}
	return nil
}

func (j *job) link(ctx context.Context, table *driver.Table, key driver.ForeignKey, rows []value.Row) error {
	return j.to.RWTx(ctx, func(ctx context.Context) error {
		return j.to.Do(ctx, "Update", true, func(ctx context.Context, session driver.Session) error {
			for _, row := range rows {
				var where driver.Cond
				for _, column := range table.Key {
					where.Conds = append(where.Conds, driver.Cond{Op: driver.Eq, Column: column, Value: row[column]})
				}
				var set []driver.Assignment
				for _, column := range table.OptionalPart(key) {
					set = append(set, driver.Assignment{Column: column, Value: row[column]})
				}
				if _, err := session.Update(ctx, table, where, set); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// bisect writes rows atomically. If the target refuses them, it writes them by
// halves, in order, to find the row at fault.
func bisect(table *driver.Table, rows []value.Row, write func([]value.Row) error) error {
	err := write(rows)
	switch {
	case err == nil:
		return nil
	case !isAny(err, store.ErrForeignKey, store.ErrDuplicateKey, store.ErrInvalid, store.ErrLimit):
		return inTarget(fmt.Errorf("write %s: %w", table.Name, err))
	case len(rows) == 1:
		return refused(table, rows[0], err)
	}
	if err := bisect(table, rows[:len(rows)/2], write); err != nil {
		return err
	}
	return bisect(table, rows[len(rows)/2:], write)
}

func isAny(err error, kinds ...error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// refused names a row of the source that cannot be stored.
func refused(table *driver.Table, row value.Row, err error) error {
	place := []string{"table " + table.Name, "key " + formatKey(table, row)}
	if e, ok := errors.AsType[*store.Error](err); ok {
		for _, column := range table.Columns {
			if slices.Contains(e.Fields, column.Field) {
				place = append(place, "column "+column.Name)
			}
		}
	}
	return refusalError{fmt.Errorf("a row of the source cannot be copied: %s: %w", joinNames(place), err)}
}

// refusalError is an error that names its row.
type refusalError struct{ error }

func (e refusalError) Unwrap() error { return e.error }
