package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// Conn is one connection, with its prepared statements. One goroutine uses it at a time.
type Conn struct {
	Wire

	// Session is the dialect's note of what it has set on this connection.
	Session string

	driver    *Driver
	statement render.Statement
	cache     cache
	columns   []string // of the current query
	cells     []sqldriver.Value
	row       value.Row

	// These are on the driver's clock.
	opened, lastUsed, lifetime time.Duration

	roundTrip time.Duration // the quickest prepare, which is mostly the network

	written int64 // rows, at least, since it left the pool

	// These are of a connection to a replica.
	freshAt time.Time       // its server has every write from before this
	alive   context.Context //nolint:containedctx // See proof. It is nil between reads.

	inTx, inSnapshot bool
	reused           bool // it has lain in the pool
	advanced         bool // the current call has sent a write, or yielded a row
	demoted          bool // it was opened during a failover, to a read-only server
	broken           bool
	killed           bool // the reaper has its session
}

// Close closes the connection. SQLite keeps its file open while a statement is.
func (c *Conn) Close() error {
	if c.driver.traits.SingleWriter {
		c.cache.empty()
	}
	return c.Wire.Close()
}

// Run sends SQL that has no parameters and returns no rows.
func (c *Conn) Run(ctx context.Context, sql string) error {
	if report := c.driver.config.OnStatement; report != nil {
		report(ctx, sql)
	}
	_, err := c.ExecContext(ctx, sql, nil)
	return err
}

// First returns the first cell that SQL without parameters selects, or NULL.
func (c *Conn) First(ctx context.Context, sql string, kind value.Kind) (first value.Value, err error) {
	defer c.statement.Reset()
	c.statement.Write(sql)
	c.statement.Once = true
	_, err = c.query(ctx, func(cells []sqldriver.Value) {
		if !first.Present() {
			first = c.driver.traits.decode(kind, cells[0])
		}
	})
	return first, err
}

// prepare returns the current statement, prepared, and whether it is for one use.
// It returns none if the driver is to send the text and the arguments together.
func (c *Conn) prepare(ctx context.Context) (_ prepared, temporary bool, _ error) {
	s := &c.statement
	if s.Err != nil {
		return nil, false, s.Err
	}
	if report := c.driver.config.OnStatement; report != nil {
		report(ctx, string(s.Text))
	}
	cached := c.cache.admits(s)
	if cached {
		if entry := c.cache.find(s); entry != nil && entry.replans() {
			return nil, false, nil
		} else if entry != nil {
			return entry.statement, false, nil
		}
		c.cache.makeRoom(slotsFor(s))
	} else if c.driver.traits.SendsUnprepared {
		// One round trip is also what PgBouncer keeps on one server.
		return nil, false, nil
	}
	sent := c.driver.now()
	raw, err := c.PrepareContext(ctx, string(s.Text))
	if took := c.driver.now() - sent; c.roundTrip == 0 || took < c.roundTrip {
		c.roundTrip = took
	}
	if err != nil {
		return nil, false, unsentError{err}
	}
	statement, ok := raw.(prepared)
	if !ok {
		_ = raw.Close()
		c.broken = true
		return nil, false, errors.New("the driver cannot run this kind of statement")
	}
	if cached {
		c.cache.add(s, statement)
	}
	return statement, !cached, nil
}

// exec runs the current statement.
func (c *Conn) exec(ctx context.Context) (sqldriver.Result, error) {
	ctx, done := c.whileAlive(ctx)
	defer done()
	statement, temporary, err := c.prepare(ctx)
	if err != nil {
		return nil, err
	}
	if temporary {
		defer statement.Close()
	}
	if err := c.beforeWrite(ctx); err != nil {
		return nil, err
	}
	c.written++
	defer c.endTiming(c.startTiming())
	if statement == nil {
		return c.ExecContext(ctx, string(c.statement.Text), c.statement.Args)
	}
	return statement.ExecContext(ctx, c.statement.Args)
}

// query runs the current statement, and returns the names of its columns. The
// cells are valid only during each call of yield.
func (c *Conn) query(ctx context.Context, yield func([]sqldriver.Value)) (columns []string, err error) {
	ctx, done := c.whileAlive(ctx)
	defer done()
	statement, temporary, err := c.prepare(ctx)
	if err != nil {
		return nil, err
	}
	if temporary {
		defer statement.Close()
	}
	var rows sqldriver.Rows
	sent := c.startTiming()
	if statement == nil {
		rows, err = c.QueryContext(ctx, string(c.statement.Text), c.statement.Args)
	} else {
		rows, err = statement.QueryContext(ctx, c.statement.Args)
	}
	if c.endTiming(sent); err != nil {
		return nil, err
	}
	defer func() {
		clear(c.cells)
		if closing := rows.Close(); err == nil {
			err = closing
		}
	}()
	columns = rows.Columns()
	c.columns = columns
	c.cells = slices.Grow(c.cells[:0], len(columns))[:len(columns)]
	for {
		if err := rows.Next(c.cells); err == io.EOF { //nolint:errorlint // A wrapped EOF is a lost connection.
			return columns, nil
		} else if err != nil {
			return nil, err
		}
		// SQLite's driver watches the context only until the first row.
		if !c.driver.traits.Networked && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		c.advanced = true
		yield(c.cells)
	}
}

// Sibling opens another connection, outside the pool. The caller closes it.
func (c *Conn) Sibling(ctx context.Context) (*Conn, error) { return c.driver.connect(ctx, 0) }
