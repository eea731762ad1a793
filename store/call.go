package store

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/partial"
)

// The operations that more than their own method needs to name.
const (
	opUpdateWhere = "UpdateWhere"
	opDelete      = "Delete"
	opDeleteWhere = "DeleteWhere"
)

// call is one use of a public method.
type call struct {
	db      *DB
	engine  driver.Driver // for the next attempt
	table   *table        // nil if the call is not about one entity
	op      string
	scope   *scope // nil outside a transaction
	started time.Time

	// undo puts back what the call wrote into models, if its writes do not last.
	undo func(maybeCommitted bool)

	// keyless is set if models wait for a serial key.
	keyless keylessModels

	// lone is set while a replacement is tried without a transaction.
	lone bool
}

// access is what a call's statements need if no transaction is open.
type access uint8

const (
	oneRead      access = iota
	manyReads           // they must see one snapshot
	oneWrite            // atomic by itself
	manyWrites          // they must commit together
	readAndWrite        // what is read, if only by a WHERE, must still hold at the commit
	migrating           // a write on a connection outside the pool
)

func (a access) writes() bool { return a >= oneWrite }

// session runs the statements of one call.
type session struct {
	driver.Session

	// readCommitted is set in a read-committed transaction, where two reads may differ.
	readCommitted bool
}

// work is the part of a call that uses the engine. It may run several times. It
// returns engines' errors raw, and its own only before it has written anything.
type work func(session) error

func (db *DB) start(ctx context.Context, t *table, op string) (context.Context, call) {
	c := call{db: db, engine: db.driver, table: t, op: op, scope: db.scopeOf(ctx)}
	if db.observer != nil {
		ctx, c.started = db.observer.start(ctx, t, op)
	}
	return ctx, c
}

func (c *call) finish(ctx context.Context, err *error) {
	if *err != nil {
		*err = c.describe(*err)
		if c.undo != nil {
			c.undo(errors.Is(*err, ErrCommitUnknown))
		}
	}
	if !c.started.IsZero() {
		c.db.observer.finish(ctx, c.table, c.op, c.started, *err)
	}
}

func (c *call) describe(err error) error {
	if c.table == nil {
		return describe(err, nil, c.op)
	}
	return describe(err, c.table.Table, c.op)
}

// Do runs statements that the repositories do not offer: on the transaction that
// ctx carries, else on the driver, where fn must be atomic by itself. It gives the
// errors of fn our kinds, and runs it again after a conflict. The op names the
// call in errors and telemetry. Engines build their executors on it.
func (db *DB) Do(ctx context.Context, op string, write bool, fn func(context.Context, driver.Session) error) (err error) {
	ctx, c := db.start(ctx, nil, op)
	defer c.finish(ctx, &err)
	need := oneRead
	if write {
		need = oneWrite
	}
	return c.run(ctx, need, func(s session) error {
		err := fn(ctx, s.own())
		if broken, ok := errors.AsType[partial.Error](err); ok {
			return c.brokenOff(ctx, broken.Cause)
		}
		return err
	})
}

// brokenOff keeps a statement that has given rows from being retried by itself.
func (c *call) brokenOff(ctx context.Context, err error) error {
	if c.scope != nil {
		return err // The whole transaction runs again, with the loop that took the rows.
	}
	e := c.classify(ctx, err, false)
	if e.retry {
		e.retry = false
		e.detail = strings.TrimPrefix(e.detail+"; ", "; ") + "the result broke off after its first rows, so the query was not run again"
	}
	return e
}

// run does the work atomically, in the open transaction or else by itself.
func (c *call) run(ctx context.Context, need access, do work) error {
	if c.scope != nil {
		if need.writes() && c.scope.readOnly {
			return c.scope.refuseWrite()
		}
		return c.scope.tx.run(ctx, c, do)
	}
	if answered, err := c.readStale(ctx, need, do); answered {
		return err
	}
	for attempts := (retrier{}); ; {
		e := c.attempt(ctx, need, do)
		if e == nil {
			return nil
		}
		if !e.retry {
			return e
		}
		if err := attempts.pause(ctx, c, e); err != nil {
			return err
		}
	}
}

func (c *call) attempt(ctx context.Context, need access, do work) *Error {
	if e := c.db.usable(ctx); e != nil {
		return e
	}
	if need == migrating {
		if e := c.db.acquireWriter(ctx); e != nil {
			return e
		}
		defer c.db.releaseWriter()
	} else {
		if e := c.db.acquire(ctx, need.writes()); e != nil {
			return e
		}
		defer c.db.release(need.writes())
	}
	switch need {
	case manyReads:
		return c.attemptInTx(ctx, driver.Snapshot, do)
	case manyWrites:
		return c.attemptInTx(ctx, driver.ReadCommitted, do)
	case readAndWrite:
		return c.attemptInTx(ctx, writeMode(ctx), do)
	default:
		if err := do(c.db.sessionOn(c.engine, driver.Serializable)); err != nil {
			return c.classify(ctx, err, need.writes())
		}
		return nil
	}
}

func (c *call) attemptInTx(ctx context.Context, mode driver.TxMode, do work) *Error {
	tx, err := c.engine.Begin(ctx, mode)
	if err != nil {
		return c.classify(ctx, err, false)
	}
	defer func() {
		if tx != nil {
			tx.Rollback(ctx)
		}
	}()
	if err := do(c.db.sessionOn(tx, mode)); err != nil {
		return c.classify(ctx, err, false)
	}
	if mode == driver.Snapshot {
		return nil
	}
	return c.commit(ctx, &tx)
}

// commit ends *tx and sets it to nil, unless it is too late even to try.
func (c *call) commit(ctx context.Context, tx *driver.Tx) *Error {
	if e := c.db.usable(ctx); e != nil {
		return e
	}
	ending := *tx
	*tx = nil
	if err := ending.Commit(ctx); err != nil {
		return c.classify(ctx, err, true)
	}
	return nil
}
