package sqlcore

import (
	"context"
	"sync"
	"time"

	"github.com/isostore/isostore/store/driver"
)

const (
	// killWait is how long a failed call waits to hear that its session has ended.
	killWait = 500 * time.Millisecond

	// killPatience is how long an outage the reaper waits out.
	killPatience = 10 * time.Minute

	maxKillPause = time.Second
)

// reaper ends the sessions of connections that gave no answer. A server does not
// notice a closed socket while it works or waits for a lock, and never hears of one
// across a dead network. The statement would run on and commit after its call had
// failed, and the transaction would keep its locks.
type reaper struct {
	dialect  Dialect
	diagnose func(error) Diagnosis

	ctx    context.Context //nolint:containedctx // It ends with the driver.
	cancel context.CancelFunc

	mu      sync.Mutex // orders a new goroutine against close
	running sync.WaitGroup
}

func newReaper(d *Driver) *reaper {
	r := &reaper{dialect: d.dialect, diagnose: d.diagnose}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	return r
}

// kill returns once the session has ended, or else after killWait, and goes on trying.
func (r *reaper) kill(c *Conn) {
	session, ok := c.Wire.(Killable)
	if !ok || c.killed {
		return
	}
	c.killed = true
	done := make(chan struct{})
	r.mu.Lock()
	if r.ctx.Err() != nil {
		r.mu.Unlock()
		return
	}
	r.running.Go(func() {
		defer close(done)
		ctx, cancel := context.WithTimeout(r.ctx, killPatience)
		defer cancel()
		repeat(ctx, 50*time.Millisecond, func() bool { return r.try(ctx, session) })
	})
	r.mu.Unlock()
	select {
	case <-done:
	case <-time.After(killWait):
	}
}

// try reports false if the server could not be reached. One that refuses to kill will
// refuse again.
func (r *reaper) try(ctx context.Context, session Killable) (done bool) {
	other, err := r.dialect.Connect(ctx)
	if err != nil {
		return false
	}
	defer other.Close()
	if wire, ok := other.(Interrupter); ok {
		defer context.AfterFunc(ctx, func() { wire.Interrupt(0) })()
	}
	repeat(ctx, time.Millisecond, func() bool {
		var gone bool
		gone, err = session.Kill(ctx, other)
		return gone || err != nil
	})
	return err == nil || r.diagnose(err).Code != driver.Lost
}

func (r *reaper) close() {
	r.mu.Lock()
	r.cancel()
	r.mu.Unlock()
	r.running.Wait()
}

// repeat calls done, with pauses that double, until it reports true or ctx ends.
func repeat(ctx context.Context, pause time.Duration, done func() bool) {
	for ; !done(); pause = min(2*pause, maxKillPause) {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}
