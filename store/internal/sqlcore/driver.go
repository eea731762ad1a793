package sqlcore

import (
	"cmp"
	"context"
	"database/sql"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/render"
)

// Connections are renewed, so that they follow a load balancer.
const (
	defaultConnLifetime = 30 * time.Minute
	maxConnIdleTime     = 5 * time.Minute
)

// maxStarts bounds how many connections one call tries. After the first loss the
// pool tests each before use, so more would not help.
const maxStarts = 3

// Driver is an open SQL database.
type Driver struct {
	session

	dialect Dialect
	traits  Traits
	config  driver.Config
	tables  map[string]*driver.Table
	learner *inplace.Learner
	heads   map[*driver.Table]render.Heads

	sequencesBehind     sync.Map // by the name of the table
	writesUntilAnalysis atomic.Int64

	pool     *sql.DB
	maxConns int
	lifetime time.Duration
	reaper   *reaper

	followers replicaSet

	opened      time.Time    // the start of the driver's clock
	doubtedAt   atomic.Int64 // a connection last used before this is probed
	retiredAt   atomic.Int64 // a connection opened before this is closed
	connectTime atomic.Int64 // the least that a connection took, and at most maxProbeTime
	wasWritable atomic.Bool
	failingOver atomic.Bool // it was writable, and has since been found read-only
}

var (
	_ driver.Driver = (*Driver)(nil)
	_ driver.Pooled = (*Driver)(nil)
	_ RawSession    = (*Driver)(nil)
)

// Open returns a driver, without connecting.
func Open(dialect Dialect, config driver.Config) *Driver {
	d := &Driver{
		dialect: dialect,
		traits:  dialect.Traits(),
		config:  config,
		tables:  map[string]*driver.Table{},
		heads:   map[*driver.Table]render.Heads{},
		opened:  time.Now(),
	}
	d.session, d.learner = session{driver: d}, inplace.NewLearner(d.traits.Backend, &config)
	for _, table := range config.Tables {
		d.tables[table.Name], d.heads[table] = table, render.HeadsOf(d.traits.Syntax, table)
	}
	d.maxConns, d.lifetime = cmp.Or(config.MaxConns, d.traits.MaxConns), cmp.Or(config.ConnLifetime, defaultConnLifetime)
	d.connectTime.Store(int64(maxProbeTime))
	d.reaper = newReaper(d)
	d.pool = sql.OpenDB(connector{d})
	d.pool.SetMaxOpenConns(d.maxConns)
	d.pool.SetMaxIdleConns(d.maxConns)
	d.pool.SetConnMaxLifetime(d.lifetime)
	d.pool.SetConnMaxIdleTime(maxConnIdleTime)
	return d
}

// Version implements [driver.Versioned].
func (*Driver) Version() int { return driver.Version }

func (d *Driver) now() time.Duration { return time.Since(d.opened) }

// lease is a connection that is ours alone until it is released.
type lease struct {
	pooled *sql.Conn
	conn   *Conn
}

func (d *Driver) acquire(ctx context.Context) (held lease, err error) {
	if held.pooled, err = d.pool.Conn(ctx); err != nil {
		return lease{}, connectError{err}
	}
	// Raw asks that the connection not be kept, lest the pool use it meanwhile. The
	// pool does not touch one that is checked out, and nothing else has this sql.Conn.
	err = held.pooled.Raw(func(conn any) error {
		held.conn, _ = conn.(*Conn)
		return nil
	})
	return held, err
}

func (l lease) release() {
	if l.conn != nil && l.conn.written > 0 {
		l.conn.keepStatistics()
	}
	if l.pooled != nil {
		_ = l.pooled.Close()
	}
}

// start takes a connection and calls fn with it. If a pooled one turns out to be
// dead before fn has had any effect, it takes another. The caller releases the lease.
func (d *Driver) start(ctx context.Context, fn func(*Conn) error) (lease, error) {
	for attempt := 1; ; attempt++ {
		held, err := d.acquire(ctx)
		if err != nil {
			return held, err
		}
		err = held.first(ctx, fn)
		if c := held.conn; err == nil || attempt == maxStarts || !c.broken || !c.reused || c.advanced || ctx.Err() != nil {
			return held, err
		}
		held.release()
	}
}

// first is Use, for a lease that nobody else would release after a panic.
func (l lease) first(ctx context.Context, fn func(*Conn) error) error {
	returned := false
	defer func() {
		if !returned {
			l.conn.broken = true
			l.release()
		}
	}()
	err := l.conn.Use(ctx, fn)
	returned = true
	return err
}

// Close implements [driver.Driver].
func (d *Driver) Close() error {
	d.followers.close()
	d.reaper.close()
	// A connection that cannot say goodbye is closed all the same.
	if err := d.pool.Close(); err != nil && d.diagnose(err).Code != driver.Lost {
		return err
	}
	return nil
}

// BatchRows implements [driver.Driver].
func (d *Driver) BatchRows(table *driver.Table) int { return d.dialect.BatchRows(table) }

// SingleWriter implements [driver.Driver].
func (d *Driver) SingleWriter() bool { return d.traits.SingleWriter }

// PoolStats implements [driver.Pooled].
func (d *Driver) PoolStats() (used, idle, limit int) {
	stats := d.pool.Stats()
	return stats.InUse, stats.Idle, stats.MaxOpenConnections
}
