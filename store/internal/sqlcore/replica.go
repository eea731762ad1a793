package sqlcore

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store/driver"
)

const (
	// maxSilence is how long a replica that has stopped answering still gets new reads.
	maxSilence = 5 * pollInterval

	// firstPollWait is how long the first stale reads wait to learn of the replicas.
	firstPollWait = 250 * time.Millisecond
)

var errBehind = errors.New("the connection's server is behind")

// replicaSet is the replicas of a primary. Nothing is sent to them before the first stale read.
type replicaSet struct {
	replicas []*replica
	turn     atomic.Int64

	latest atomic.Pointer[watermark]
	marked chan struct{} // closed once there is one

	once    sync.Once
	started time.Time
	stop    context.CancelFunc
	running sync.WaitGroup
}

type replica struct {
	driver *Driver
	proof  atomic.Pointer[proof] // nil while it does not answer
	polled chan struct{}         // closed after the first poll
	busy   atomic.Int64          // connections
	faulty bool                  // as last reported
}

var _ driver.StaleReader = (*Driver)(nil)

// WithReplicas has the engine that opened d open the replicas of its config, and returns d.
func (d *Driver) WithReplicas(ctx context.Context, engine driver.Engine) (driver.Driver, error) {
	d.followers.marked = make(chan struct{})
	for i, config := range d.config.Replicas {
		opened, err := engine.Open(ctx, config)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("replica %d: %w", i+1, err), d.Close())
		}
		opened.(*Driver).learner = d.learner // A replica has the primary's tables.
		d.followers.replicas = append(d.followers.replicas, &replica{driver: opened.(*Driver), polled: make(chan struct{})})
	}
	return d, nil
}

func (s *replicaSet) start(primary *Driver) {
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	s.started = time.Now()
	s.running.Go(func() { s.watchPrimary(ctx, primary) })
	for _, r := range s.replicas {
		s.running.Go(func() { r.watch(ctx, s) })
	}
}

func (s *replicaSet) close() {
	if s.once.Do(func() {}); s.stop != nil {
		s.stop()
	}
	s.running.Wait()
	for _, r := range s.replicas {
		_ = r.driver.Close() // Nothing was written there.
	}
}

// BeginStale implements [driver.StaleReader]. The replicas take turns.
func (d *Driver) BeginStale(ctx context.Context, age time.Duration, single bool) driver.Tx {
	s := &d.followers
	if len(s.replicas) == 0 {
		return nil
	}
	since := time.Now().Add(-age)
	s.once.Do(func() { s.start(d) })
	turn := s.turn.Add(1)
	for i := range s.replicas {
		r := s.replicas[(turn+int64(i))%int64(len(s.replicas))]
		if wait := firstPollWait - time.Since(s.started); wait > 0 {
			select {
			case <-r.polled:
			case <-time.After(wait):
			case <-ctx.Done():
			}
		}
		if tx := r.begin(ctx, since, single); tx != nil {
			return tx
		}
	}
	return nil
}

// begin returns nil unless the replica has every write from before since, and a connection to spare.
func (r *replica) begin(ctx context.Context, since time.Time, single bool) *staleTx {
	proof, d := r.proof.Load(), r.driver
	if proof == nil || proof.position == nil || proof.at.Before(since) || time.Since(proof.heard) > maxSilence {
		return nil
	}
	if r.busy.Add(1) > int64(d.maxConns) {
		r.busy.Add(-1)
		return nil
	}
	ctx, done := until(ctx, proof.alive)
	defer done()
	held, err := d.start(ctx, func(c *Conn) error {
		if err := c.prove(ctx, &proof.watermark, since); err != nil || single {
			return err
		}
		return d.dialect.Begin(ctx, c, driver.Snapshot)
	})
	if err != nil {
		held.release()
		r.busy.Add(-1)
		return nil
	}
	held.conn.inTx, held.conn.inSnapshot, held.conn.alive = !single, true, proof.alive
	t := &staleTx{tx: tx{held: held}, replica: r}
	t.session = session{d, &t.held}
	return t
}

// prove makes sure of the connection's own server. The replica's address may lead to
// several, and one that has restarted may have gone back.
func (c *Conn) prove(ctx context.Context, m *watermark, since time.Time) error {
	if !c.freshAt.IsZero() && !c.freshAt.Before(since) {
		return nil
	}
	row, err := Ask(ctx, c.Wire, c.driver.traits.Replayed)
	if err != nil {
		return err
	}
	if row == nil || !parsePosition(row[0]).includes(m.position) {
		return errBehind
	}
	c.freshAt = m.at
	return nil
}

// staleTx reads on a replica. For a single statement it sends no BEGIN.
type staleTx struct {
	tx
	replica *replica
}

// Commit implements [driver.Tx].
func (t *staleTx) Commit(ctx context.Context) error {
	t.Rollback(ctx)
	return nil
}

// Rollback implements [driver.Tx].
func (t *staleTx) Rollback(ctx context.Context) {
	defer t.replica.busy.Add(-1)
	c := t.held.conn
	c.broken, c.alive = c.broken || c.alive.Err() != nil, nil
	if c.inTx {
		t.tx.Rollback(ctx)
		return
	}
	c.inSnapshot = false
	t.held.release()
}

// whileAlive breaks a statement off if its replica falls silent, so that the primary can answer.
func (c *Conn) whileAlive(ctx context.Context) (_ context.Context, done func()) {
	if c.alive == nil {
		return ctx, func() {}
	}
	if wire, ok := c.Wire.(Interrupter); ok {
		stop := context.AfterFunc(c.alive, func() { wire.Interrupt(0) })
		return ctx, func() { stop() }
	}
	return until(ctx, c.alive)
}

// until returns ctx, but ending with other too.
func until(ctx, other context.Context) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(other, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}
