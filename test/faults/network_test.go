package faults

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// fault disturbs a call at one of its messages. It returns the call's context,
// and the trap's spring, which may wait until the call has returned.
type fault func(t *testing.T, p *proxy, returned <-chan struct{}) (context.Context, func(message))

// The cut falls before each request and each reply in turn. So it falls before
// the commit, after the commit was sent, and in the middle of a result.
func TestConnectionCut(t *testing.T) {
	sweepNetwork(t, sweep{want: store.ErrUnavailable, mustLoseCommit: true, fault: cut})
}

func cut(t *testing.T, _ *proxy, _ <-chan struct{}) (context.Context, func(message)) {
	return t.Context(), func(m message) { m.cut() }
}

// A new connection has steps that a used one lacks: each statement is prepared.
func TestConnectionCutWhilePreparing(t *testing.T) {
	sweepNetwork(t, sweep{want: store.ErrUnavailable, mustLoseCommit: true, fault: cut, cold: true})
}

// Drivers tell a reset from a close, and half a message from none.
func TestConnectionResetInsideMessage(t *testing.T) {
	sweepNetwork(t, sweep{
		want: store.ErrUnavailable, mustLoseCommit: true,
		fault: func(t *testing.T, _ *proxy, _ <-chan struct{}) (context.Context, func(message)) {
			return t.Context(), func(m message) {
				_, _ = m.to.Write(m.data[:len(m.data)/2])
				_ = m.client.(*net.TCPConn).SetLinger(0)
				m.cut()
			}
		},
	})
}

// The message arrives a little late, and races with whatever the store does.
func TestCancellationAtEachMessage(t *testing.T) {
	sweepNetwork(t, sweep{
		want: context.Canceled,
		fault: func(t *testing.T, _ *proxy, returned <-chan struct{}) (context.Context, func(message)) {
			ctx, cancel := context.WithCancel(t.Context())
			t.Cleanup(cancel)
			return ctx, func(message) {
				cancel()
				select {
				case <-returned:
				case <-time.After(10 * time.Millisecond):
				}
			}
		},
	})
}

// Nothing passes, on new connections either, until the call has returned: a
// driver that waits for the server to confirm a cancellation hangs here.
func TestStalledServerAgainstDeadline(t *testing.T) {
	sweepNetwork(t, sweep{
		want: context.DeadlineExceeded,
		fault: func(t *testing.T, p *proxy, returned <-chan struct{}) (context.Context, func(message)) {
			ctx := newExpiring(t.Context())
			return ctx, func(message) {
				p.gate.Lock()
				defer p.gate.Unlock()
				ctx.expire()
				<-returned
			}
		},
	})
}

// sweep applies a fault to each message of each operation in turn.
type sweep struct {
	fault          fault
	want           error // unless the call succeeds, or its commit is unknown
	mustLoseCommit bool  // some step must commit and lose the reply
	cold           bool  // each step has a newly opened store
}

func sweepNetwork(t *testing.T, sw sweep) {
	t.Helper()
	on(t, servers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		for _, op := range operations(backend) {
			t.Run(op.name, func(t *testing.T) {
				total := s.judge(t, op, sw.run(t, s, op))
				// Spanner is sent the commit again, and answers that.
				if sw.mustLoseCommit && op.writes() && backend != "spanner" && total.unknownApplied == 0 {
					t.Error("no step gave ErrCommitUnknown for a commit whose reply was lost")
				}
			})
		}
	})
}

func (sw sweep) run(t *testing.T, s *shop, op operation) (outcomes []outcome) {
	t.Helper()
	p := newProxy(t, s)
	// With a pool of one, a connection that is not given back hangs the next call.
	db := open(t, p.url, "pool_max_conns=1")
	recovers(t, s, db, op)
	for step := 1; ; step++ {
		if sw.cold {
			must(t, db.Close())
			db = open(t, p.url, "pool_max_conns=1")
		}
		id := s.prepare(t)
		sprang, err := sw.disturb(t, p, step, func(ctx context.Context) error { return op.run(ctx, db, id) })
		outcomes = append(outcomes, outcome{step, id, err})
		if !sprang {
			if err != nil || step <= 2 {
				t.Errorf("with no fault after %d messages: %v", step-1, err)
			}
			return outcomes
		}
		lostCommit := errors.Is(sw.want, store.ErrUnavailable) && errors.Is(err, store.ErrCommitUnknown)
		if err != nil && !errors.Is(err, sw.want) && !lostCommit {
			t.Errorf("step %d: got the error %q, want %q", step, err, sw.want)
		}
		recovers(t, s, db, op)
	}
}

func (sw sweep) disturb(t *testing.T, p *proxy, step int, call func(context.Context) error) (sprang bool, err error) {
	t.Helper()
	returned := make(chan struct{})
	ctx, spring := sw.fault(t, p, returned)
	disarm := p.arm(step, spring)
	defer func() {
		close(returned)
		sprang = disarm()
	}()
	return false, returns(t, func() error { return call(ctx) })
}

// recovers checks that the very next call works.
func recovers(t *testing.T, s *shop, db *infrastructure.Store, op operation) {
	t.Helper()
	id := s.prepare(t)
	if err := returns(t, func() error { return op.run(t.Context(), db, id) }); err != nil {
		t.Fatalf("the store did not recover: %v", err)
	}
}
