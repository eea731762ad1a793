package sqlcore

import (
	"cmp"
	"context"
	sqldriver "database/sql/driver"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/tunnel"
	"github.com/isostore/isostore/store/value"
)

// session runs statements on a connection of the pool, of a transaction or of a
// migration. It is a struct, not an interface, so that its closures stay on the stack.
type session struct {
	driver *Driver
	lease  *lease // nil takes a connection for each statement
}

func (s session) with(ctx context.Context, fn func(*Conn) error) error {
	if s.lease != nil {
		return s.lease.conn.Use(ctx, fn)
	}
	held, err := s.driver.start(ctx, fn)
	held.release()
	return err
}

// Select implements [driver.Session].
func (s session) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	return s.with(ctx, func(c *Conn) error { return c.selectRows(ctx, &query, yield) })
}

func (c *Conn) selectRows(ctx context.Context, query *driver.Query, yield func(value.Row)) error {
	read := query.Table
	if query.Groups != nil {
		read = query.Groups.Table
	}
	if _, err := c.meet(ctx, read); err != nil {
		return err
	}
	c.statement.Select(c.driver.heads[query.Table], query)
	c.row = slices.Grow(c.row[:0], query.Width())[:query.Width()]
	defer clear(c.row)
	_, err := c.query(ctx, func(cells []sqldriver.Value) {
		for i, cell := range cells {
			c.row[i] = c.driver.traits.decode(query.Yields(i).Kind, cell)
		}
		yield(c.row)
	})
	return err
}

// headsOf also serves tables outside the schema, such as the ledger.
func (d *Driver) headsOf(table *driver.Table) render.Heads {
	if heads, ok := d.heads[table]; ok {
		return heads
	}
	return render.HeadsOf(d.traits.Syntax, table)
}

// Count implements [driver.Session].
func (s session) Count(ctx context.Context, table *driver.Table, where driver.Cond) (n int64, err error) {
	if tunnel.Carries(table) {
		return 0, tunnel.Deliver(ctx, s)
	}
	err = s.with(ctx, func(c *Conn) (err error) {
		n, err = c.count(ctx, table, &where)
		return err
	})
	return n, err
}

func (c *Conn) count(ctx context.Context, table *driver.Table, where *driver.Cond) (n int64, err error) {
	if _, err := c.meet(ctx, table); err != nil {
		return 0, err
	}
	c.statement.Reset()
	c.statement.Count(table, where)
	_, err = c.query(ctx, func(cells []sqldriver.Value) { n = c.driver.traits.decode(value.KindInt, cells[0]).Int() })
	return n, err
}

// Insert implements [driver.Session].
func (s session) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	return s.with(ctx, func(c *Conn) error { return c.insert(ctx, table, rows) })
}

// Update implements [driver.Session].
func (s session) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (n int64, err error) {
	if tunnel.Carries(table) {
		return 0, tunnel.Deliver(ctx, s)
	}
	err = s.with(ctx, func(c *Conn) (err error) {
		adopted, err := c.meet(ctx, table)
		if err = cmp.Or(err, adopted.CheckUpdate(set)); err != nil {
			return err
		}
		if err := c.checkSpellings(ctx, table, func() []value.Row { return Assigned(table, set) }); err != nil {
			return err
		}
		c.statement.Update(table, &where, set)
		if n, err = c.affect(ctx); err != nil {
			if fault, blamed := adopted.BlameSums(c.driver.Classify(err), set); blamed {
				return blamedError{err, fault}
			}
			return c.blame(ctx, err, table, Assigned(table, set), false)
		}
		return nil
	})
	return n, err
}

// Delete implements [driver.Session].
func (s session) Delete(ctx context.Context, table *driver.Table, where driver.Cond) (n int64, err error) {
	err = s.with(ctx, func(c *Conn) (err error) {
		adopted, err := c.meet(ctx, table)
		if err = cmp.Or(err, adopted.CheckDelete()); err != nil {
			return err
		}
		c.statement.Delete(table, &where)
		n, err = c.affect(ctx)
		return err
	})
	return n, err
}

func (c *Conn) affect(ctx context.Context) (int64, error) {
	result, err := c.exec(ctx)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}
