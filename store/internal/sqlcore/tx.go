package sqlcore

import (
	"context"
	"time"

	"github.com/isostore/isostore/store/driver"
)

// rollbackTimeout bounds the wait for a server, when dropping the connection will do.
const rollbackTimeout = 2 * time.Second

// tx holds one connection. It sends BEGIN and COMMIT itself: a database/sql
// transaction would end with the context of its first statement.
type tx struct {
	session
	held lease
}

// Begin implements [driver.Driver].
func (d *Driver) Begin(ctx context.Context, mode driver.TxMode) (driver.Tx, error) {
	held, err := d.start(ctx, func(c *Conn) error {
		// It would otherwise act on stale rows until its first write, if it makes one.
		if c.demoted && mode != driver.Snapshot {
			return c.leaveReadOnlyServer(errReadOnlyServer)
		}
		return d.dialect.Begin(ctx, c, mode)
	})
	if err != nil {
		held.release()
		return nil, unsentError{err}
	}
	held.conn.inTx, held.conn.inSnapshot = true, mode == driver.Snapshot
	t := &tx{held: held}
	t.session = session{d, &t.held}
	return t, nil
}

// Commit implements [driver.Tx].
func (t *tx) Commit(ctx context.Context) error {
	err := t.with(ctx, func(c *Conn) error {
		// A server that has hung up, say on a transaction that idled, has rolled back.
		if err := c.Wire.ResetSession(ctx); err != nil {
			return unsentError{err}
		}
		return c.Run(ctx, "COMMIT")
	})
	if err != nil {
		t.Rollback(ctx)
		return err
	}
	t.held.conn.inTx = false
	t.held.release()
	return nil
}

// Rollback implements [driver.Tx]. The pool drops a connection that is still inTx. It is
// tried briefly even after ctx has ended, to learn whether the server still hears us.
func (t *tx) Rollback(ctx context.Context) {
	defer t.held.release()
	c := t.held.conn
	if c.broken {
		return
	}
	if t.driver.traits.Networked {
		limit := rollbackTimeout
		if ctx.Err() != nil {
			ctx, limit = context.WithoutCancel(ctx), cancelGrace
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	} else if ctx.Err() != nil {
		return
	}
	c.inTx = t.with(ctx, func(c *Conn) error { return c.Run(ctx, "ROLLBACK") }) != nil
	c.inSnapshot = false
}
