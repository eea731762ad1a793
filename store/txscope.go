package store

import (
	"context"
	"time"

	"github.com/isostore/isostore/store/driver"
)

// scope is a transaction as one RWTx or ROTx call sees it.
type scope struct {
	tx       *transaction
	readOnly bool
}

// scopeKey holds the database, so that another store ignores the transaction.
type scopeKey struct{ db *database }

// innermostScopeKey finds a transaction without knowing its store.
type innermostScopeKey struct{}

// scopeContext carries a scope under both keys.
type scopeContext struct {
	context.Context //nolint:containedctx // It is one.

	scope *scope
}

func (c *scopeContext) Value(key any) any {
	if key == (scopeKey{c.scope.tx.db}) || key == (innermostScopeKey{}) {
		return c.scope
	}
	return c.Context.Value(key)
}

type readCommittedKey struct{}

// WithReadCommitted lowers an RWTx, an UpdateWhere or a delete that starts with
// the returned context to read committed, on the engines that have that level: MySQL
// and PostgreSQL.
func WithReadCommitted(ctx context.Context) context.Context {
	return context.WithValue(ctx, readCommittedKey{}, true)
}

func writeMode(ctx context.Context) driver.TxMode {
	if ctx.Value(readCommittedKey{}) != nil {
		return driver.ReadCommitted
	}
	return driver.Serializable
}

// RWTx runs fn in a serializable transaction, which fn's context carries to every
// repository of this store. It commits if fn returns nil. An error, a panic or
// runtime.Goexit rolls back, and fn's error is returned as it is.
//
// After a deadlock or another conflict fn runs again, whatever it did with the
// error, so effects outside the store belong in [AfterCommit]. Inside another RWTx
// it joins that one, which cannot commit if fn fails.
func (db *DB) RWTx(ctx context.Context, fn func(ctx context.Context) error) error {
	return db.transact(ctx, "RWTx", writeMode(ctx), fn)
}

// ROTx runs fn with a context whose reads all see one snapshot, and whose writes
// are [ErrReadOnly]. Inside an RWTx it joins that one, and sees its writes.
func (db *DB) ROTx(ctx context.Context, fn func(ctx context.Context) error) error {
	return db.transact(ctx, "ROTx", driver.Snapshot, fn)
}

// Bind returns a view of db whose calls use the transaction that ctx carries,
// whatever context they are given. Generated code builds RunInTx on it.
func (db *DB) Bind(ctx context.Context) *DB {
	return &DB{database: db.database, bound: db.scopeOf(ctx)}
}

func (db *DB) scopeOf(ctx context.Context) *scope {
	carried, _ := ctx.Value(scopeKey{db.database}).(*scope)
	if db.bound != nil && (carried == nil || carried.tx != db.bound.tx || db.bound.readOnly) {
		return db.bound
	}
	return carried
}

func (db *DB) transact(ctx context.Context, op string, mode driver.TxMode, fn func(context.Context) error) error {
	committed, err := db.runTx(ctx, op, mode, fn)
	if committed != nil {
		committed.hooks.run(ctx)
	}
	return err
}

// runTx returns the transaction that committed, unless fn only joined one.
func (db *DB) runTx(ctx context.Context, op string, mode driver.TxMode, fn func(context.Context) error) (_ *transaction, err error) {
	ctx, c := db.start(ctx, nil, op)
	defer c.finish(ctx, &err)
	if fn == nil {
		return nil, invalidf("the function is nil")
	}
	if c.scope != nil {
		return nil, c.join(ctx, mode == driver.Snapshot, fn)
	}
	var attempts retrier
	if db.observer != nil {
		defer func() { db.observer.attempts(ctx, op, attempts.failed+1) }()
	}
	var staleness time.Duration
	if mode == driver.Snapshot {
		staleness = stalenessOf(ctx)
	}
	for {
		tx := &transaction{db: db.database, driver: c.engine, mode: mode, staleness: staleness}
		retryable, err := c.attemptTx(ctx, tx, fn)
		if err != nil {
			return nil, err
		}
		if retryable == nil {
			return tx, nil
		}
		if tx.stale {
			staleness = 0 // The primary answers, at once.
			continue
		}
		if err := attempts.pause(ctx, &c, retryable); err != nil {
			attempts.failed-- // The last failure started no attempt.
			return nil, err
		}
	}
}

// attemptTx runs fn once. It returns either the failure that calls for another
// attempt, or the result.
func (c *call) attemptTx(ctx context.Context, tx *transaction, fn func(context.Context) error) (retryable *Error, err error) {
	if e := c.db.usable(ctx); e != nil {
		return nil, e
	}
	tx.outermost = scope{tx: tx, readOnly: tx.mode == driver.Snapshot}
	defer tx.release(ctx)

	err = fn(&scopeContext{ctx, &tx.outermost})
	failure := tx.end()
	if failure == nil && err == nil {
		failure = tx.commit(ctx, c)
	}
	switch {
	case failure != nil && failure.retry:
		return failure, nil
	case failure != nil && err == nil:
		return nil, failure
	}
	return nil, err
}

// join runs a nested RWTx or ROTx. Without savepoints, which Spanner lacks, its
// writes cannot be taken back alone, so its failure is the outer one's.
func (c *call) join(ctx context.Context, readOnly bool, fn func(context.Context) error) (err error) {
	if c.scope.readOnly && !readOnly {
		return c.scope.refuseWrite()
	}
	tx := c.scope.tx
	if e := tx.check(); e != nil {
		return e
	}
	returned := false
	defer func() {
		if !returned || err != nil {
			tx.fail(&Error{Op: c.op, kind: ErrTxDone, detail: "a nested call failed, so the transaction cannot commit", cause: err})
		}
	}()
	err = fn(&scopeContext{ctx, &scope{tx, readOnly}})
	returned = true
	if e := tx.check(); e != nil && err == nil {
		return e
	}
	return err
}

func (s *scope) refuseWrite() error {
	if e := s.tx.check(); e != nil {
		return e
	}
	return &Error{kind: ErrReadOnly}
}
