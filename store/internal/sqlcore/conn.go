package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// maxQuietTime is how long a connection may idle and still be trusted with a write.
const maxQuietTime = time.Second

// Conn is one connection, with its prepared statements. One goroutine uses it at a time.
type Conn struct {
	Wire

	// Session is the dialect's note of what it has set on this connection.
	Session string

	driver    *Driver
	statement Statement
	cache     cache
	cells     []sqldriver.Value
	row       value.Row

	inTx     bool
	broken   bool
	reused   bool
	lastUsed time.Duration // on the driver's clock
	advanced bool          // the current call has sent a write, or yielded a row
}

// ResetSession is called by the pool before it hands out a used connection. Once
// one has died the others may have too, so each is tried before its next use.
func (c *Conn) ResetSession(ctx context.Context) error {
	c.reused = true
	if int64(c.lastUsed) < c.driver.lastLoss.Load() {
		if err := c.Use(ctx, func(c *Conn) error { return c.Ping(ctx) }); err != nil || c.broken {
			return sqldriver.ErrBadConn
		}
	}
	return nil
}

// beforeWrite makes sure of the connection if the write will commit by itself.
// Afterwards it would be too late to know whether it is safe to send it again.
func (c *Conn) beforeWrite(ctx context.Context) error {
	if c.reused && !c.inTx {
		err := c.Wire.ResetSession(ctx) // sees a socket that the server has closed
		if err == nil && c.driver.now()-c.lastUsed > maxQuietTime {
			err = c.Ping(ctx)
		}
		if err != nil {
			return unsentError{err}
		}
	}
	c.advanced = true
	return nil
}

// IsValid tells the pool whether to keep the connection.
func (c *Conn) IsValid() bool { return !c.broken && !c.inTx && c.Wire.IsValid() }

// Close closes the connection. SQLite keeps its file open while a statement is.
func (c *Conn) Close() error {
	if c.driver.traits.SingleWriter {
		c.cache.empty()
	}
	return c.Wire.Close()
}

// Use calls fn, and then judges whether the connection can be trusted further.
func (c *Conn) Use(ctx context.Context, fn func(*Conn) error) error {
	if wire, ok := c.Wire.(Interrupter); ok && ctx.Done() != nil {
		stop := context.AfterFunc(ctx, wire.Interrupt)
		defer func() { c.broken = !stop() || c.broken }()
	}
	c.advanced = false
	err := fn(c)
	c.statement.reset()
	c.lastUsed = c.driver.now()
	if err == nil {
		return nil
	}
	switch diagnosis := c.driver.diagnose(err); {
	case ctx.Err() != nil:
		c.broken = true
	case diagnosis.Code == driver.Lost, diagnosis.Code == driver.Unreachable:
		c.broken = true
		c.driver.lastLoss.Store(int64(c.lastUsed))
	case diagnosis.Stale:
		c.cache.empty()
	}
	return err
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
	defer c.statement.reset()
	c.statement.Write(sql)
	c.statement.Once()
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
	if report := c.driver.config.OnStatement; report != nil {
		report(ctx, string(s.text))
	}
	cached := c.cache.admits(s)
	if cached {
		if statement := c.cache.find(s); statement != nil {
			return statement, false, nil
		}
		c.cache.makeRoom(slotsFor(s))
	} else if c.driver.traits.Numbered {
		// PostgreSQL takes both in one round trip, which PgBouncer keeps on one server.
		return nil, false, nil
	}
	raw, err := c.PrepareContext(ctx, string(s.text))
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
	if statement == nil {
		return c.ExecContext(ctx, string(c.statement.text), c.statement.args)
	}
	return statement.ExecContext(ctx, c.statement.args)
}

// query runs the current statement, and returns the names of its columns. The
// cells are valid only during each call of yield.
func (c *Conn) query(ctx context.Context, yield func([]sqldriver.Value)) (columns []string, err error) {
	statement, temporary, err := c.prepare(ctx)
	if err != nil {
		return nil, err
	}
	if temporary {
		defer statement.Close()
	}
	var rows sqldriver.Rows
	if statement == nil {
		rows, err = c.QueryContext(ctx, string(c.statement.text), c.statement.args)
	} else {
		rows, err = statement.QueryContext(ctx, c.statement.args)
	}
	if err != nil {
		return nil, err
	}
	defer func() {
		clear(c.cells)
		if closing := rows.Close(); err == nil {
			err = closing
		}
	}()
	columns = rows.Columns()
	c.cells = slices.Grow(c.cells[:0], len(columns))[:len(columns)]
	for {
		if err := rows.Next(c.cells); err == io.EOF { //nolint:errorlint // A wrapped EOF is a lost connection.
			return columns, nil
		} else if err != nil {
			return nil, err
		}
		c.advanced = true
		yield(c.cells)
	}
}

// Sibling opens another connection, outside the pool. The caller closes it.
func (c *Conn) Sibling(ctx context.Context) (*Conn, error) { return c.driver.connect(ctx, 0) }
