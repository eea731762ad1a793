package spanner

import (
	"context"
	"time"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/driver"
)

const rollbackTimeout = 5 * time.Second

// transaction begins with its first statement, which saves a round trip. It writes
// by DML, because a transaction cannot read its own buffered mutations.
type transaction struct {
	session
	clients  *clients
	readOnly bool
	lone     bool // its one statement is followed by the commit

	client   *spanner.Client // nil until the first statement
	snapshot *spanner.ReadOnlyTransaction
	writer   *spanner.ReadWriteStmtBasedTransaction
	failure  error // the last one
}

var _ driver.Tx = (*transaction)(nil)

func (db *database) begin(readOnly bool) *transaction {
	tx := &transaction{clients: db.clients, readOnly: readOnly}
	tx.session = session{tx, db.onStatement}
	return tx
}

// run makes one statement, which begins the transaction if it is the first.
func (tx *transaction) run(ctx context.Context, statement func() error) (err error) {
	if tx.client != nil {
		return tx.note(statement())
	}
	if tx.client, err = tx.clients.borrow(ctx); err != nil {
		return err
	}
	if tx.readOnly {
		tx.snapshot = tx.client.ReadOnlyTransaction().WithBeginTransactionOption(spanner.InlinedBeginTransaction)
		return tx.note(statement())
	}
	// If the first statement fails, Spanner returns no transaction to roll back, and
	// the client hides the reason. As the client's own runner does, we then begin in
	// a call of its own and send the statement again.
	for _, begin := range []spanner.BeginTransactionOption{spanner.InlinedBeginTransaction, spanner.ExplicitBeginTransaction} {
		options := spanner.TransactionOptions{BeginTransactionOption: begin}
		if tx.writer, err = spanner.NewReadWriteStmtBasedTransactionWithOptions(ctx, tx.client, options); err == nil {
			err = statement()
		}
		if !inlineBeginFailed(err) {
			break
		}
	}
	return tx.note(err)
}

func (tx *transaction) read(ctx context.Context, fn func(reader) error) error {
	return tx.run(ctx, func() error {
		if tx.readOnly {
			return fn(tx.snapshot)
		}
		return fn(tx.writer)
	})
}

func (tx *transaction) write(ctx context.Context, statement spanner.Statement) (count int64, err error) {
	if tx.readOnly {
		return 0, &faultError{Fault: driver.Fault{Code: driver.WriteInRead, Detail: "the transaction is read-only"}}
	}
	err = tx.run(ctx, func() (err error) {
		count, err = tx.writer.UpdateWithOptions(ctx, statement, spanner.QueryOptions{LastStatement: tx.lone})
		return err
	})
	return count, err
}

func (tx *transaction) note(err error) error {
	if err != nil {
		tx.failure = err
	}
	return err
}

func (tx *transaction) Commit(ctx context.Context) error {
	if tx.writer == nil {
		tx.release()
		return nil
	}
	if err := ctx.Err(); err != nil {
		tx.Rollback(ctx) // The client's own rollback would fail with the context, and keep the locks.
		return &faultError{Fault: driver.Fault{Code: driver.Unreachable}, cause: err}
	}
	defer tx.release()
	_, err := tx.writer.Commit(ctx)
	return tx.note(err)
}

// Rollback outlives ctx, since only the server can free the locks. But a stalled
// server must not hold the caller past its deadline, so it finishes unattended.
func (tx *transaction) Rollback(ctx context.Context) {
	if tx.writer == nil {
		tx.release()
		return
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer tx.release()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), rollbackTimeout)
		defer cancel()
		tx.writer.Rollback(ctx)
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (tx *transaction) release() {
	if tx.snapshot != nil {
		tx.snapshot.Close()
	}
	if tx.client != nil {
		tx.clients.giveBack(tx.client, tx.failure)
	}
}
