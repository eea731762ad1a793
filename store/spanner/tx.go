package spanner

import (
	"context"
	"errors"
	"time"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/driver"
)

const (
	rollbackTimeout = 5 * time.Second

	// beginGrace is how long a first statement outlives its context. Only its answer
	// names the transaction, and without the name nothing can free its locks.
	beginGrace = 100 * time.Millisecond
)

// retry is what an attempt inherits from the one before it.
type retry struct {
	previous []byte // the aborted transaction, whose priority for locks passes on
	unnamed  bool   // it was aborted in its first statement, before it had an ID
	split    bool   // one of its statements changed too many rows
}

// abortError is a conflict, with what the next attempt should know.
type abortError struct {
	error
	retry retry
}

func (e *abortError) Unwrap() error { return e.error }

// transaction begins with its first statement, which saves a round trip. It writes
// by DML, because a transaction cannot read its own buffered mutations.
type transaction struct {
	session
	db       *database
	readOnly bool
	lone     bool // its one statement is followed by the commit
	retry    retry
	exchange exchange

	client   *pooledClient // nil until the first statement
	snapshot *spanner.ReadOnlyTransaction
	writer   *spanner.ReadWriteStmtBasedTransaction
}

var _ driver.Tx = (*transaction)(nil)

func (db *database) begin(readOnly bool) *transaction {
	tx := &transaction{db: db, readOnly: readOnly, retry: db.retry, exchange: exchange{previous: db.retry.previous}}
	tx.session = session{tx, db.onStatement, db.dialect}
	return tx
}

// run makes one statement, which begins the transaction if it is the first.
func (tx *transaction) run(ctx context.Context, statement func(context.Context) error) (err error) {
	first := tx.client == nil
	if first {
		if tx.client, err = tx.db.borrow(ctx); err != nil {
			return err
		}
	}
	return tx.watch(ctx, func(ctx context.Context) error {
		switch {
		case first && tx.readOnly:
			tx.snapshot = tx.db.snapshot(tx.client.Client)
		case first:
			return tx.beginWith(ctx, statement)
		}
		return statement(ctx)
	})
}

func (tx *transaction) watch(ctx context.Context, call func(context.Context) error) error {
	err := tx.db.watch(ctx, tx.client, func() error { return call(tx.exchange.attach(ctx)) })
	if err == nil || classify(err).Code != driver.Conflict {
		return err
	}
	next := tx.retry
	switch id, _ := tx.exchange.state(); {
	case sessionGone(err):
		next.previous = nil
	case id != nil:
		next.previous = id
	}
	next.unnamed = next.previous == nil
	return &abortError{err, next}
}

// beginWith begins a read-write transaction with its first statement.
func (tx *transaction) beginWith(ctx context.Context, statement func(context.Context) error) error {
	attempt := func(begin spanner.BeginTransactionOption) (err error) {
		lingering, stop := withGrace(ctx, beginGrace)
		defer stop()
		options := spanner.TransactionOptions{BeginTransactionOption: begin}
		if tx.writer, err = spanner.NewReadWriteStmtBasedTransactionWithOptions(lingering, tx.client.Client, options); err == nil && ctx.Err() == nil {
			err = statement(lingering)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return err
	}
	if tx.retry.unnamed {
		return attempt(spanner.ExplicitBeginTransaction)
	}
	err := attempt(spanner.InlinedBeginTransaction)
	if !inlineBeginFailed(err) {
		return err
	}
	if _, failure := tx.exchange.state(); failure != nil {
		return spanner.ToSpannerError(failure)
	}
	// The client hides the reason, and on a connection that the user made no interceptor
	// saw it. As the client's own runner does, we send the statement again.
	return attempt(spanner.ExplicitBeginTransaction)
}

// withGrace returns a context that ends a little after ctx. It still tells the server
// the deadline of ctx.
func withGrace(ctx context.Context, grace time.Duration) (_ context.Context, stop func()) {
	if ctx.Done() == nil {
		return ctx, func() {}
	}
	detached, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unwatch := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return deadlineOf{detached, ctx.Deadline}, func() {
		unwatch()
		cancel()
	}
}

type deadlineOf struct {
	context.Context
	deadline func() (time.Time, bool)
}

func (c deadlineOf) Deadline() (time.Time, bool) { return c.deadline() }

func (tx *transaction) read(ctx context.Context, fn func(context.Context, Reader) error) error {
	return tx.run(ctx, func(ctx context.Context) error {
		if tx.readOnly {
			return fn(ctx, tx.snapshot)
		}
		return fn(ctx, tx.writer)
	})
}

func (tx *transaction) write(ctx context.Context, statement spanner.Statement) (count int64, err error) {
	if tx.readOnly {
		return 0, &faultError{Fault: driver.Fault{Code: driver.WriteInRead, Detail: "the transaction is read-only"}}
	}
	err = tx.run(ctx, func(ctx context.Context) (err error) {
		count, err = tx.writer.UpdateWithOptions(ctx, statement, spanner.QueryOptions{LastStatement: tx.lone})
		return err
	})
	return count, err
}

// writeAll sends the statements together. It returns the counts of those that worked.
func (tx *transaction) writeAll(ctx context.Context, statements []spanner.Statement) (counts []int64, err error) {
	for _, statement := range statements {
		tx.log(ctx, statement.SQL)
	}
	err = tx.run(ctx, func(ctx context.Context) (err error) {
		counts, err = tx.writer.BatchUpdate(ctx, statements)
		return err
	})
	return counts, err
}

func (tx *transaction) atomically(_ context.Context, fn func(*transaction) error) error {
	return fn(tx)
}

func (tx *transaction) Commit(ctx context.Context) error {
	if tx.writer == nil {
		tx.release()
		return nil
	}
	if err := ctx.Err(); err != nil {
		tx.Rollback(ctx)
		return &faultError{Fault: driver.Fault{Code: driver.Unreachable}, cause: err}
	}
	err := tx.watch(ctx, func(ctx context.Context) error {
		return tx.finish(ctx, func() error {
			_, err := tx.writer.Commit(ctx)
			return err
		})
	})
	if _, aborted := errors.AsType[*abortError](err); err == nil || aborted || provesFailure(err) {
		return err
	}
	return &faultError{Fault: lostCommit(err), cause: err}
}

func (tx *transaction) Rollback(ctx context.Context) {
	if tx.writer == nil {
		tx.release()
		return
	}
	_ = tx.finish(ctx, func() error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), rollbackTimeout)
		defer cancel()
		tx.writer.Rollback(ctx)
		return nil
	})
}

// finish ends the transaction. A rollback, also that of a failed commit, outlives ctx,
// since only the server can free the locks. But a stalled server must not hold the
// caller past its deadline, so it then goes on unattended.
func (tx *transaction) finish(ctx context.Context, end func() error) error {
	result := make(chan error, 1)
	go func() {
		err := end()
		tx.release()
		result <- err
	}()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (tx *transaction) release() {
	if tx.snapshot != nil {
		tx.snapshot.Close()
	}
	if tx.client != nil {
		tx.db.giveBack(tx.client)
	}
}
