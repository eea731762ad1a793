package faults

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/isostore/isostore/store/storetest/testserver"
)

// expiring is a context whose deadline passes when the test says so, and not by a
// clock that a busy machine could outrun.
type expiring struct {
	context.Context
	done   chan struct{}
	expire func()
}

func newExpiring(parent context.Context) *expiring {
	done := make(chan struct{})
	return &expiring{context.WithoutCancel(parent), done, sync.OnceFunc(func() { close(done) })}
}

func (c *expiring) Done() <-chan struct{} { return c.done }

func (c *expiring) Err() error {
	select {
	case <-c.done:
		return context.DeadlineExceeded
	default:
		return nil
	}
}

// fuse is a context that is cancelled just after it was consulted for the nth time.
type fuse struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func (f *fuse) burn() {
	if f.left.Add(-1) == 0 {
		f.cancel()
	}
}

func (f *fuse) Done() <-chan struct{} {
	defer f.burn()
	return f.Context.Done()
}

func (f *fuse) Err() error {
	defer f.burn()
	return f.Context.Err()
}

// An engine in the process has no messages to count, so a step is each look at the context.
func TestCancellationAtEachStep(t *testing.T) {
	on(t, embedded, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		for _, op := range operations(backend) {
			t.Run(op.name, func(t *testing.T) {
				if total := s.judge(t, op, cancelEachStep(t, s, op)); total.refused == 0 {
					t.Error("no cancellation stopped the call")
				}
			})
		}
	})
}

func cancelEachStep(t *testing.T, s *shop, op operation) (outcomes []outcome) {
	t.Helper()
	for step := 0; ; step++ {
		id := s.prepare(t)
		ctx, cancel := context.WithCancel(t.Context())
		f := &fuse{Context: ctx, cancel: cancel}
		f.left.Store(int64(step) + 1)
		f.burn()
		err := returns(t, func() error { return op.run(f, s.Store, id) })
		cancelled := ctx.Err() != nil
		cancel()
		outcomes = append(outcomes, outcome{step, id, err})
		if err != nil && (!cancelled || !errors.Is(err, context.Canceled)) {
			t.Errorf("step %d: got the error %q", step, err)
		}
		if !cancelled {
			return outcomes
		}
		recovers(t, s, s.Store, op)
	}
}
