package sqlcore

import (
	"cmp"
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

var (
	_ onetrip.Session = session{}
	_ onetrip.Putter  = session{}
)

// Rewriter is a [Dialect] that has [onetrip.Session.Rewrite].
type Rewriter interface {
	Rewrite(ctx context.Context, c *Conn, aggregate *onetrip.Aggregate) (found bool, err error)
}

// Distant implements [onetrip.Driver]. The combined statements know no rules for adopted tables.
func (d *Driver) Distant() bool { return d.traits.Networked && d.learner.Own() }

// Gather implements [onetrip.Session].
func (s session) Gather(ctx context.Context, parts []onetrip.Part, yield func(int, value.Row)) error {
	var fits bool
	err := s.with(ctx, func(c *Conn) error {
		var layout render.Layout
		if layout, fits = c.statement.Gather(parts); !fits {
			return nil
		}
		defer func() { clear(c.row[:cap(c.row)]) }()
		_, err := c.query(ctx, func(cells []sqldriver.Value) {
			part := c.driver.traits.decode(value.KindInt, cells[0]).Int()
			query, from := &parts[part].Query, layout.Cells[part]
			c.row = slices.Grow(c.row[:0], len(from))[:len(from)]
			for i, cell := range from {
				c.row[i] = c.driver.traits.decode(query.Yields(i).Kind, cells[cell])
			}
			yield(int(part), c.row)
		})
		return err
	})
	if err == nil && !fits {
		return onetrip.ErrDeclined
	}
	return err
}

// Rewrite implements [onetrip.Session].
func (s session) Rewrite(ctx context.Context, aggregate *onetrip.Aggregate) (found bool, err error) {
	dialect, ok := s.driver.dialect.(Rewriter)
	if !ok || slices.ContainsFunc(aggregate.Table.Owned, hidesExcluded) {
		return false, onetrip.ErrDeclined
	}
	var declined error
	err = s.with(ctx, func(c *Conn) (err error) {
		if found, err = dialect.Rewrite(ctx, c, aggregate); errors.Is(err, onetrip.ErrDeclined) {
			declined, err = err, nil // It says nothing of the connection.
		}
		return err
	})
	return found, cmp.Or(err, declined)
}

// Put implements [onetrip.Putter].
func (s session) Put(ctx context.Context, table *driver.Table, rows []value.Row, columns []int) error {
	if !s.driver.learner.Own() || hidesExcluded(table) {
		return onetrip.ErrDeclined
	}
	return s.with(ctx, func(c *Conn) error { return c.Put(ctx, table, rows, columns) })
}

// hidesExcluded reports whether the table has the name by which ON CONFLICT knows the new row.
func hidesExcluded(table *driver.Table) bool { return strings.EqualFold(table.Name, "excluded") }

// Put is that of [onetrip.Putter].
func (c *Conn) Put(ctx context.Context, table *driver.Table, rows []value.Row, columns []int) error {
	_, err := c.Change(ctx, table, rows, func(s *render.Statement) {
		s.Insert(c.driver.headsOf(table), table, rows)
		s.OrUpdate(table, columns)
	})
	if err != nil && c.driver.traits.Syntax.OnDuplicate {
		if fault := c.driver.diagnose(err); fault.Code == driver.BadValue && fault.Column == table.Columns[table.Key[0]].Name {
			return blamedError{err, driver.Fault{Code: driver.Duplicate, Detail: "another row has the same value in a unique index that the model lacks"}}
		}
	}
	return err
}

// InTx reports whether a transaction is open.
func (c *Conn) InTx() bool { return c.inTx }

// Change runs the statement that write renders. The rows are what it puts in the table, as for [Conn.blame].
func (c *Conn) Change(ctx context.Context, table *driver.Table, rows []value.Row, write func(*render.Statement)) (sqldriver.Result, error) {
	c.statement.Reset()
	write(&c.statement)
	result, err := c.exec(ctx)
	if err != nil {
		return nil, c.blame(ctx, err, table, rows, false)
	}
	return result, nil
}

// ChangeAndAsk runs the statement that write renders, which also selects an integer.
func (c *Conn) ChangeAndAsk(ctx context.Context, write func(*render.Statement)) (n int64, err error) {
	write(&c.statement)
	if err := c.beforeWrite(ctx); err != nil {
		return 0, err
	}
	_, err = c.query(ctx, func(cells []sqldriver.Value) { n = c.driver.traits.decode(value.KindInt, cells[0]).Int() })
	return n, err
}
