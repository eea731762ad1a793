package spanner

import (
	"context"
	"errors"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

var (
	_ onetrip.Session = session{}
	_ onetrip.Saver   = session{}
)

// Distant leaves adopted tables to the plain statements, which know their rules.
func (db *database) Distant() bool { return db.learner.Own() }

func (s session) Gather(ctx context.Context, parts []onetrip.Part, yield func(int, value.Row)) error {
	var layout render.Layout
	var row value.Row
	write := func(sql *render.Statement) {
		var fits bool
		if layout, fits = sql.Gather(parts); !fits {
			sql.Err = onetrip.ErrDeclined
		}
	}
	return s.renderQuery(ctx, write, func(stored *spanner.Row) {
		part := decode(value.KindInt, stored.ColumnValue(0)).Int()
		row = row[:0]
		for i, cell := range layout.Cells[part] {
			row = append(row, decode(parts[part].Yields(i).Kind, stored.ColumnValue(cell)))
		}
		yield(int(part), row)
	})
}

// Save is DML. A mutation would spare an RPC, but a commit that names no transaction may be applied twice.
func (s session) Save(ctx context.Context, table *driver.Table, row value.Row) error {
	if rowBytes(row) > maxRequestBytes || !s.dialect.learner.Own() {
		return onetrip.ErrDeclined
	}
	_, err := s.renderDML(ctx, func(sql *render.Statement) { writePut(sql, table, []value.Row{row}) })
	return err
}

func writePut(s *render.Statement, table *driver.Table, rows []value.Row) {
	names := make([]string, len(table.Columns))
	for i := range names {
		names[i] = quote(table.Columns[i].Name)
	}
	s.Write("INSERT OR UPDATE INTO " + quote(table.Name) + " (" + strings.Join(names, ", ") + ") ")
	s.Dialect().Rows(s, table, rows)
}

// errNoRoot takes back a batch whose first statement matched nothing.
var errNoRoot = errors.New("the root was not found")

// Rewrite sends one batch, or in an open transaction two: that could not take the children back.
func (s session) Rewrite(ctx context.Context, aggregate *onetrip.Aggregate) (found bool, err error) {
	statements, err := s.rewriting(aggregate)
	if err != nil {
		return false, err
	}
	_, open := s.runner.(*transaction)
	err = s.runner.atomically(ctx, func(tx *transaction) error {
		if tx.retry.split || !tx.db.takesAtOnce(aggregate) {
			return onetrip.ErrDeclined
		}
		first := statements
		if open {
			first = statements[:1]
		}
		counts, err := tx.writeAll(ctx, first)
		if len(counts) > 0 && counts[0] == 0 && (err == nil || classify(err).Code != driver.Conflict) {
			return errNoRoot
		}
		if open && err == nil {
			_, err = tx.writeAll(ctx, statements[1:])
		}
		if err != nil && classify(err).Code == driver.TooLarge {
			return repeatInParts(err)
		}
		return err
	})
	if errors.Is(err, errNoRoot) {
		return false, nil
	}
	return err == nil, err
}

// takesAtOnce halves the rows of a statement, since a changed index entry is deleted and inserted.
func (db *database) takesAtOnce(aggregate *onetrip.Aggregate) bool {
	for i, child := range aggregate.Table.Owned {
		if len(aggregate.Children[i]) > db.BatchRows(child)/2 {
			return false
		}
	}
	return true
}

func (s session) rewriting(aggregate *onetrip.Aggregate) (statements []spanner.Statement, err error) {
	add := func(write func(*render.Statement)) {
		statement, failure := rendered(s.dialect, write)
		statements, err = append(statements, statement), errors.Join(err, failure)
	}
	add(func(sql *render.Statement) { sql.Update(aggregate.Table, &aggregate.Where, aggregate.Set) })
	for i, child := range aggregate.Table.Owned {
		add(func(sql *render.Statement) { sql.Delete(child, new(aggregate.Surplus(i))) })
		if rows := aggregate.Children[i]; len(rows) > 0 {
			add(func(sql *render.Statement) {
				writePut(sql, child, rows)
				sql.ExceptStored(aggregate, i)
			})
		}
	}
	return statements, err
}
