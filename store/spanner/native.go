package spanner

import (
	"context"
	"errors"
	"fmt"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
)

// ReadWrite calls fn with Google's own transaction, for mutations, batch DML and reads
// by index: that of the open RWTx, or else a new one that commits if fn returns nil.
//
// As in RWTx, fn runs again after a conflict, and an error of its own is returned as it
// is. It must return Spanner's errors, keep nothing that it was given, and not call the store.
func (e *Executor) ReadWrite(ctx context.Context, fn func(context.Context, *spanner.ReadWriteTransaction) error) error {
	return e.lend(ctx, "ReadWrite", true, fn == nil, func(ctx context.Context, s session, own func(error) error) error {
		return s.runner.atomically(ctx, func(tx *transaction) error {
			if err := tx.open(ctx); err != nil {
				return err
			}
			return tx.run(ctx, func(ctx context.Context) error { return own(fn(ctx, &tx.writer.ReadWriteTransaction)) })
		})
	})
}

// Reader is the reading half of Google's transactions.
type Reader interface {
	Query(ctx context.Context, statement spanner.Statement) *spanner.RowIterator
	QueryWithOptions(ctx context.Context, statement spanner.Statement, options spanner.QueryOptions) *spanner.RowIterator
	ReadWithOptions(ctx context.Context, table string, keys spanner.KeySet, columns []string, options *spanner.ReadOptions) *spanner.RowIterator
}

// Read is [Executor.ReadWrite] for reading: fn gets the transaction of the open RWTx or
// ROTx, or else a new snapshot.
func (e *Executor) Read(ctx context.Context, fn func(context.Context, Reader) error) error {
	return e.lend(ctx, "Read", false, fn == nil, func(ctx context.Context, s session, own func(error) error) error {
		tx, open := s.runner.(*transaction)
		if !open {
			tx = s.runner.(*database).begin(true)
			defer tx.Rollback(ctx)
		}
		if err := tx.open(ctx); err != nil {
			return err
		}
		return tx.read(ctx, func(ctx context.Context, r Reader) error { return own(fn(ctx, r)) })
	})
}

// open begins the transaction in a call of its own, so that what follows may be any
// number of statements, and gets Spanner's own errors.
func (tx *transaction) open(ctx context.Context) error {
	if tx.client != nil {
		return nil
	}
	tx.retry.unnamed = true
	return tx.run(ctx, func(context.Context) error { return nil })
}

// lend runs a call whose errors from the user's function pass through own, which keeps
// those that are not Spanner's from being given a kind.
func (e *Executor) lend(ctx context.Context, op string, write, isNil bool, call func(ctx context.Context, s session, own func(error) error) error) error {
	if isNil {
		return fmt.Errorf("isostore: %s: %w: the function is nil", op, store.ErrInvalid)
	}
	var users error
	err := e.do(ctx, op, write, spanner.Statement{}, func(ctx context.Context, s session, _ spanner.Statement) error {
		users = nil
		return call(ctx, s, func(err error) error {
			if _, fromSpanner := errors.AsType[*spanner.Error](err); fromSpanner || err == nil { //nolint:staticcheck // Nothing else tells it from another service's error.
				return err
			}
			users = err
			return &faultError{Fault: driver.Fault{Detail: "the function failed, so the transaction cannot commit"}, cause: err}
		})
	})
	if users != nil {
		return users
	}
	return err
}

// Client calls fn with Google's client, for what no transaction of the store can do:
// partitioned DML, stale reads, change streams. What fn does is outside any open
// transaction, and its error is returned as it is. It must not close or keep the client.
func (e *Executor) Client(ctx context.Context, fn func(context.Context, *spanner.Client) error) error {
	var db *database
	if e.db.Backend() == (Engine{}).Name() {
		// Whatever a wrapper says, all that matters is whether the engine was reached.
		_ = withNative(ctx, e.db.Driver(), false, func(_ context.Context, s session) error {
			db, _ = s.runner.(*database)
			return nil
		})
	}
	if db == nil || fn == nil {
		return fmt.Errorf("isostore: Client: %w: it needs a function, and a Spanner database", store.ErrInvalid)
	}
	// The bound on loans does not apply, since the caller's transaction may hold the last.
	client, err := db.take(ctx)
	if err != nil {
		return fmt.Errorf("isostore: Client: %w: %w", store.ErrUnavailable, err)
	}
	defer db.put(client)
	return db.watch(ctx, client, func() error { return fn(ctx, client.Client) })
}
