package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"runtime"
	"time"

	"github.com/isostore/isostore/store/driver"
)

const (
	// maxQuietTime is how long a connection may idle and still be trusted with a write. A
	// firewall may forget it after that, with no word to either end.
	maxQuietTime = 30 * time.Second

	// maxBlindTime takes its place for a connection whose socket cannot be looked at.
	maxBlindTime = time.Second

	// maxProbeTime is how long a doubted connection has to answer. To be wrong about
	// it costs only new connections.
	maxProbeTime = time.Second

	// cancelGrace is how long a server has to answer a request to cancel.
	cancelGrace = 300 * time.Millisecond
)

// Use calls fn, and then judges whether the connection can be trusted further.
func (c *Conn) Use(ctx context.Context, fn func(*Conn) error) error {
	if wire, ok := c.Wire.(Interrupter); ok && ctx.Done() != nil {
		stop := context.AfterFunc(ctx, func() { wire.Interrupt(cancelGrace) })
		defer func() { c.broken = !stop() || c.broken }()
	}
	c.advanced = false
	err := fn(c)
	if err != nil {
		err = c.blameNewTrigger(err)
	}
	if err != nil && c.statement.Hinted && c.driver.diagnose(err).NoIndex {
		c.driver.traits.Syntax.Hints.Pause()
		c.statement.Reset()
		err = fn(c)
	}
	c.statement.Reset()
	c.lastUsed = c.driver.now()
	if err == nil {
		return nil
	}
	return c.judge(ctx, err)
}

func (c *Conn) judge(ctx context.Context, err error) error {
	d := c.driver
	c.broken = c.broken || ctx.Err() != nil
	if d.traits.Networked && !c.Wire.IsValid() {
		err = closedError{err}
	}
	switch diagnosis := d.diagnose(err); {
	case diagnosis.Code == driver.Lost, diagnosis.Code == driver.Unreachable:
		c.broken = true
		d.doubtedAt.Store(int64(c.lastUsed))
		if c.advanced || c.inTx || ctx.Err() != nil {
			d.reaper.kill(c)
		}
	case diagnosis.Code == driver.WriteInRead && d.traits.Networked && !c.inSnapshot:
		return c.leaveReadOnlyServer(err)
	case diagnosis.Stale:
		c.cache.empty()
		if diagnosis.Code == driver.TooLarge {
			d.retireAll() // The server is out of prepared statements, and the others hold some.
		}
	}
	return err
}

// ResetSession is called by the pool before it hands out a used connection. Once one
// has died or gone silent the others may have too, so each is probed before its next use.
func (c *Conn) ResetSession(ctx context.Context) error {
	c.reused = true
	if c.retired() || c.demoted && c.driver.now()-c.opened > demotedLifetime || int64(c.lastUsed) < c.driver.doubtedAt.Load() && c.probe(ctx) != nil {
		return sqldriver.ErrBadConn
	}
	return nil
}

// IsValid tells the pool whether to keep the connection.
func (c *Conn) IsValid() bool { return !c.broken && !c.inTx && !c.retired() && c.Wire.IsValid() }

// retired goes by the time of the last use, which saves a look at the clock. The pool
// itself closes a connection that lies idle past the full lifetime.
func (c *Conn) retired() bool {
	return int64(c.opened) < c.driver.retiredAt.Load() || c.lastUsed-c.opened > c.lifetime
}

// probe pings, and leaves most of the caller's time for a new connection. If no answer
// comes in the time that connecting takes, the network has gone silent, and waiting for
// each of the others would not pay. Any less proves nothing about a distant server.
func (c *Conn) probe(ctx context.Context) error {
	if !c.driver.traits.Networked {
		return nil
	}
	started, left := time.Now(), 4*maxProbeTime
	if deadline, ok := ctx.Deadline(); ok {
		left = min(left, deadline.Sub(started))
	}
	enough := time.Duration(c.driver.connectTime.Load())
	limited, cancel := context.WithTimeout(ctx, max(left/4, enough))
	defer cancel()
	if wire, ok := c.Wire.(Interrupter); ok {
		defer context.AfterFunc(limited, func() { wire.Interrupt(0) })()
	}
	err := c.Ping(limited)
	if err == nil && limited.Err() == nil {
		c.lastUsed = c.driver.now()
		return nil
	}
	c.broken = true
	if limited.Err() != nil && min(time.Since(started), left) >= enough {
		c.driver.retireAll()
	}
	return sqldriver.ErrBadConn
}

// beforeWrite makes sure of the connection if the write will commit by itself.
// Afterwards it would be too late to know whether it is safe to send it again.
func (c *Conn) beforeWrite(ctx context.Context) error {
	if c.reused && !c.inTx {
		err := c.Wire.ResetSession(ctx) // sees a socket that the server has closed
		if err == nil && c.driver.now()-c.lastUsed > c.driver.trustedFor() {
			err = c.probe(ctx)
		}
		if err != nil {
			return unsentError{err}
		}
	}
	c.advanced = true
	return nil
}

func (d *Driver) trustedFor() time.Duration {
	if d.config.Dial != nil || runtime.GOOS == "windows" {
		return maxBlindTime
	}
	return maxQuietTime
}

// retireAll closes the idle connections now, and the others as they come back.
func (d *Driver) retireAll() {
	d.retiredAt.Store(int64(d.now()))
	d.pool.SetMaxIdleConns(0)
	d.pool.SetMaxIdleConns(d.maxConns)
}
