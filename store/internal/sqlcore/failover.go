package sqlcore

import (
	"context"
	"errors"
	"time"

	"github.com/isostore/isostore/store/driver"
)

// demotedLifetime bounds how long reads stay with a former primary, which no longer
// gets the writes, once the address leads to the new one.
const demotedLifetime = time.Second

var errReadOnlyServer = errors.New("the server is read-only")

// leaveReadOnlyServer follows a failover: the address may lead elsewhere by now, but
// pooled connections stay with the old server. A new connection has just found out
// where the address leads, so it asks for no other attempt.
func (c *Conn) leaveReadOnlyServer(cause error) error {
	d := c.driver
	c.broken = true
	d.failingOver.Store(d.wasWritable.Load())
	if c.reused {
		d.retireAll()
	}
	return blamedError{cause, driver.Fault{
		Code: driver.Refused, Transient: c.reused,
		Detail: "the server is read-only: it is a replica, or a failover is under way",
	}}
}

// followFailover finds out which side of a failover a new connection is on. The first
// to reach the new primary retires those that were made meanwhile.
func (c *Conn) followFailover(ctx context.Context) error {
	d := c.driver
	if !d.failingOver.Load() {
		return nil
	}
	return c.Use(ctx, func(c *Conn) error {
		writable, err := c.writable(ctx)
		if c.demoted = !writable; writable && d.failingOver.Swap(false) {
			d.retiredAt.Store(int64(c.opened))
		}
		return err
	})
}

func (c *Conn) writable(ctx context.Context) (bool, error) {
	row, err := Ask(ctx, c.Wire, c.driver.traits.Writable)
	return row != nil, err
}

// Ping implements [driver.Driver]. A store may be opened on a replica, so a read-only
// server is at fault only if the address was seen to take writes. The first Ping, which
// is Open's, also learns which tables are not isostore's own.
func (d *Driver) Ping(ctx context.Context) error {
	return d.with(ctx, func(c *Conn) error {
		if err := d.learner.Start(ctx, catalog{c}); err != nil {
			return err
		}
		if !d.traits.Networked {
			return c.Ping(ctx)
		}
		writable, err := c.writable(ctx)
		switch {
		case err != nil:
			return err
		case writable:
			d.wasWritable.Store(true)
		case d.wasWritable.Load():
			return c.leaveReadOnlyServer(errReadOnlyServer)
		}
		return nil
	})
}
