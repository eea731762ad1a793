package store

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store/driver"
)

// transaction is one attempt of an RWTx or ROTx. Goroutines may share it: it
// gives the engine one call at a time.
type transaction struct {
	db        *database
	driver    driver.Driver
	mode      driver.TxMode
	staleness time.Duration // that its snapshot may have
	outermost scope

	mu      sync.Mutex
	engine  driver.Tx // nil before the first statement, and after the commit
	holding bool      // what database.acquire gave it
	stale   bool      // engine is a recent snapshot
	ended   bool
	failure *Error // why it cannot commit

	undos          []func(maybeCommitted bool)
	maybeCommitted bool
	hooks          commitHooks

	routed atomic.Pointer[routedTx] // the engine, with WithMoveTo, for those who do not hold mu
}

func (tx *transaction) run(ctx context.Context, c *call, do work) error {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	if e := tx.whyUnusable(); e != nil {
		return e
	}
	if e := tx.begin(ctx, c); e != nil {
		return tx.failCall(c, e)
	}

	tx.db.pool.txBusy()
	defer tx.db.pool.txIdle()

	// A model's own method may panic between two statements, and fn recover.
	returned := false
	defer func() {
		if !returned {
			tx.failure = &Error{Op: c.op, kind: ErrTxDone, detail: "the call panicked, so the transaction cannot commit"}
		}
	}()
	err := do(c.db.sessionOn(tx.engine, tx.mode))
	returned = true

	if err == nil {
		if c.undo != nil {
			tx.undos, c.undo = append(tx.undos, c.undo), nil
		}
		return nil
	}
	if e := own(err); e != nil && !e.endsTx {
		return e
	}
	// PostgreSQL and Spanner end a transaction at any failed statement, so all do.
	e := c.classify(ctx, err, false)
	if tx.stale && blamesSnapshot(ctx, err) {
		e.retry = true
	}
	return tx.failCall(c, e)
}

// begin starts the engine's transaction at the first statement, so that a
// transaction holds no connection and no lock before it needs them.
func (tx *transaction) begin(ctx context.Context, c *call) *Error {
	if e := tx.db.usable(ctx); e != nil || tx.engine != nil {
		return e
	}
	if tx.beginStale(ctx) {
		return nil
	}
	if e := tx.db.acquire(ctx, tx.mode != driver.Snapshot); e != nil {
		return e
	}
	tx.holding = true
	defer tx.db.pool.txIdle()
	if tx.beginStale(ctx) {
		return nil
	}
	engine, err := tx.driver.Begin(ctx, tx.mode)
	if err != nil {
		return c.classify(ctx, err, false)
	}
	tx.engine = engine
	if routed, ok := engine.(*routedTx); ok {
		tx.routed.Store(routed)
	}
	return nil
}

// failCall names the error before other goroutines can see it.
func (tx *transaction) failCall(c *call, e *Error) error {
	tx.failure = e
	return c.describe(e)
}

func (tx *transaction) whyUnusable() *Error {
	if tx.ended {
		return &Error{kind: ErrTxDone}
	}
	return tx.failure
}

func (tx *transaction) check() *Error {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	return tx.whyUnusable()
}

func (tx *transaction) fail(e *Error) {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	if tx.whyUnusable() == nil {
		tx.failure = e
	}
}

// end waits for a call in flight, and refuses later ones. From then on only the
// goroutine that started the transaction touches it.
func (tx *transaction) end() (failure *Error) {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	tx.ended = true
	return tx.failure
}

func (tx *transaction) commit(ctx context.Context, c *call) *Error {
	if tx.mode == driver.Snapshot {
		return nil
	}
	if tx.engine == nil {
		return tx.db.usable(ctx)
	}
	e := c.commit(ctx, &tx.engine)
	if e == nil {
		tx.undos = nil
	} else {
		tx.maybeCommitted = errors.Is(e, ErrCommitUnknown)
	}
	return e
}

// release rolls back whatever was not committed, in the engine and in the models.
func (tx *transaction) release(ctx context.Context) {
	_ = tx.end()
	if tx.engine != nil {
		tx.engine.Rollback(ctx)
	}
	if tx.holding {
		tx.db.pool.txBusy()
		tx.db.release(tx.mode != driver.Snapshot)
	}
	for _, undo := range slices.Backward(tx.undos) {
		undo(tx.maybeCommitted)
	}
}
