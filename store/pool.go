package store

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// poolQueue is where calls wait for one of an engine's connections, in order. The
// engine's own pool would let them wait for ever, as they do when every connection
// is held by a transaction whose function waits for another. A nil one never waits.
type poolQueue struct {
	slots    chan struct{}
	closed   chan struct{}
	patience time.Duration

	waiting  atomic.Int64
	idleTxs  atomic.Int64 // transactions that hold a slot and are between two calls
	epoch    time.Time
	progress atomic.Int64 // when a holder last finished a call, if anyone was waiting
}

// poolLimit returns the most connections that a driver has, or 0 if that is not known.
func poolLimit(d driver.Driver, backend string, config driver.Config) int {
	if pooled, ok := d.(driver.Pooled); ok {
		_, _, limit := pooled.PoolStats()
		return limit
	}
	if backends.Named(backend).Stored {
		return config.MaxConns // A wrapper that embeds the driver hides its PoolStats, but not its limit.
	}
	return 0
}

func newPoolQueue(limit int, retryBudget time.Duration) *poolQueue {
	if limit <= 0 {
		return nil
	}
	if retryBudget <= 0 {
		retryBudget = defaultRetryBudget // To turn retries off is not to refuse every wait.
	}
	return &poolQueue{slots: make(chan struct{}, limit), closed: make(chan struct{}), patience: retryBudget, epoch: time.Now()}
}

func (q *poolQueue) acquire(ctx context.Context) *Error {
	if q == nil {
		return nil
	}
	select {
	case q.slots <- struct{}{}:
		return nil
	default:
		return q.wait(ctx)
	}
}

func (q *poolQueue) wait(ctx context.Context) *Error {
	q.waiting.Add(1)
	defer q.waiting.Add(-1)
	stalled, stop := q.watchForStall()
	defer stop()
	select {
	case q.slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return &Error{context: ctx.Err(), detail: fmt.Sprintf("all %d connections were in use", cap(q.slots))}
	case <-q.closed:
		return errClosed()
	case e := <-stalled:
		return e
	}
}

// watchForStall has a timer of its own, because a waiter that woke to look would
// lose its place in the queue.
func (q *poolQueue) watchForStall() (stalled <-chan *Error, stop func()) {
	var (
		mu    sync.Mutex
		timer *time.Timer
	)
	verdict, started := make(chan *Error, 1), time.Since(q.epoch)
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(q.patience, func() {
		mu.Lock()
		defer mu.Unlock()
		if timer == nil {
			return
		}
		still := time.Since(q.epoch) - max(started, time.Duration(q.progress.Load()))
		if e := q.stall(still); e != nil {
			verdict <- e
		} else {
			timer.Reset(q.patience - still%q.patience)
		}
	})
	return verdict, func() {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		timer = nil
	}
}

// stall returns the error to give up with, if nothing has moved for too long. Slow
// statements get longer than a short budget, since they are likely to end.
func (q *poolQueue) stall(still time.Duration) *Error {
	cause := "statements that do not end; they may be waiting for a lock, or on a dead network"
	if still >= q.patience && q.idleTxs.Load() > 0 {
		cause = "transactions that make no progress; a call inside RWTx or ROTx must use the context that it passes, not the outer one"
	} else if still < max(q.patience, defaultRetryBudget) {
		return nil
	}
	return &Error{kind: ErrUnavailable, detail: fmt.Sprintf("no connection came free for %v: the pool's %d (pool_max_conns) are held by %s",
		still.Round(time.Millisecond), cap(q.slots), cause)}
}

func (q *poolQueue) release() {
	if q != nil {
		q.advance()
		<-q.slots
	}
}

func (q *poolQueue) advance() {
	if q.waiting.Load() > 0 {
		q.progress.Store(int64(time.Since(q.epoch)))
	}
}

// txIdle notes that a transaction has finished a call and keeps its slot.
func (q *poolQueue) txIdle() {
	if q != nil {
		q.advance()
		q.idleTxs.Add(1)
	}
}

// txBusy undoes txIdle.
func (q *poolQueue) txBusy() {
	if q != nil {
		q.idleTxs.Add(-1)
	}
}

func (q *poolQueue) close() {
	if q != nil {
		close(q.closed)
	}
}

// acquire queues for what the engine has only so many of: its writer, if write is
// set, and a connection. Call release with the same argument afterwards.
func (db *database) acquire(ctx context.Context, write bool) *Error {
	if write {
		if e := db.acquireWriter(ctx); e != nil {
			return e
		}
	}
	e := db.pool.acquire(ctx)
	if e != nil && write {
		db.releaseWriter()
	}
	return e
}

func (db *database) release(write bool) {
	db.pool.release()
	if write {
		db.releaseWriter()
	}
}

// acquireWriter queues for an engine that has only one writer. The wait is bounded
// because a write from inside an RWTx, without its context, would wait for itself.
func (db *database) acquireWriter(ctx context.Context) *Error {
	if db.writer == nil {
		return nil
	}
	select {
	case db.writer <- struct{}{}:
		return nil
	default:
	}
	timer := time.NewTimer(db.retryBudget)
	defer timer.Stop()
	select {
	case db.writer <- struct{}{}:
		return nil
	case <-ctx.Done():
		return &Error{context: ctx.Err()}
	case <-timer.C:
		return &Error{kind: ErrAborted, detail: db.backend + " has one writer at a time, and another kept it for the whole retry budget; " +
			"a write inside RWTx must use the context that RWTx passes"}
	}
}

func (db *database) releaseWriter() {
	if db.writer != nil {
		<-db.writer
	}
}
