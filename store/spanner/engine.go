// Package spanner is the engine for Cloud Spanner and its emulator, on Google's
// client. It takes the URL spanner://projects/P/instances/I/databases/D, with or
// without the scheme. Its parameters role, priority, request_tag and transaction_tag
// go with every request; credentials and an endpoint are given by [WithClientOptions].
//
// If SPANNER_EMULATOR_HOST is set, the engine talks to that emulator, with no
// credentials. The URL parameter emulator_host then names another one, for a
// process that needs two.
package spanner

import (
	"context"
	"errors"
	"os"
	"time"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Engine opens Spanner databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "spanner".
func (Engine) Name() string { return backends.Spanner }

// Open prepares a driver. It looks for credentials only when it is first used.
func (Engine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	tunnel.Announce(ctx)
	to, err := newTarget(config, os.Getenv("SPANNER_EMULATOR_HOST"))
	if err != nil {
		return nil, err
	}
	db := &database{clients: newClients(to, config.MaxConns), tables: config.Tables, maxMutations: ddl.SpannerMutations}
	unlogged := &database{clients: db.clients}
	db.learner = inplace.NewLearner(backends.Spanner, &config)
	db.session = session{db, config.OnStatement, &dialect{to.syntax(), db.learner, unlogged}}
	unlogged.session = session{unlogged, nil, db.dialect}
	return db, nil
}

// database runs each statement in a transaction of its own.
type database struct {
	session
	*clients
	tables       []*driver.Table
	learner      *inplace.Learner
	maxMutations int // of one statement

	retry retry // zero but in the copies that Retry returns

	staleness time.Duration // zero but in those of BeginStale
}

var (
	_ driver.Driver  = (*database)(nil)
	_ driver.Pooled  = (*database)(nil)
	_ driver.Retrier = (*database)(nil)
)

func (db *database) Begin(ctx context.Context, mode driver.TxMode) (driver.Tx, error) {
	return db.begin(mode == driver.Snapshot), ctx.Err()
}

func (db *database) Retry(conflict error) driver.Driver { return db.after(conflict) }

// after returns the database for the attempt that follows a conflict.
func (db *database) after(conflict error) *database {
	next := *db
	next.runner, next.retry = &next, retry{}
	if aborted, ok := errors.AsType[*abortError](conflict); ok {
		next.retry = aborted.retry
	}
	return &next
}

func (db *database) read(ctx context.Context, fn func(context.Context, Reader) error) error {
	return db.use(ctx, func(ctx context.Context, client *spanner.Client) error { return fn(ctx, db.single(client)) })
}

func (db *database) write(ctx context.Context, statement spanner.Statement) (count int64, err error) {
	err = db.atomically(ctx, func(tx *transaction) (err error) {
		tx.lone = true
		count, err = tx.write(ctx, statement)
		return err
	})
	return count, err
}

func (db *database) atomically(ctx context.Context, fn func(*transaction) error) error {
	tx, committing := db.begin(false), false
	defer func() {
		if !committing {
			tx.Rollback(ctx)
		}
	}()
	if err := fn(tx); err != nil {
		return uncommitted(ctx, err)
	}
	committing = true
	return tx.Commit(ctx)
}

// uncommitted keeps a statement that got no answer from being taken for a write
// that may have happened: its commit was never sent.
func uncommitted(ctx context.Context, err error) error {
	fault := classify(err)
	if fault.Code != driver.Lost && (fault.Code != driver.Other || ctx.Err() == nil) {
		return err
	}
	fault.Code = driver.Unreachable
	return &faultError{Fault: fault, cause: err}
}

// BatchRows counts a mutation for each column that a row adds to the table, to an
// index, or to the index that Spanner keeps for a foreign key.
func (db *database) BatchRows(table *driver.Table) int {
	mutations := len(table.Columns)
	for _, index := range table.Indexes {
		mutations += len(index.Columns) + len(table.Key) + len(index.Fold)
		if index.Live {
			mutations += 2 * len(table.Key) // A generated column for each, in the table and in the index.
		}
	}
	for _, key := range table.ForeignKeys {
		mutations += len(key.Columns) + len(table.Key)
	}
	return max(1, db.maxMutations/mutations)
}

func (*database) Version() int       { return driver.Version }
func (*database) SingleWriter() bool { return false }

func (db *database) Ping(ctx context.Context) error {
	// Only GoogleSQL quotes with backticks, so the right dialect costs no second query.
	err := db.query(ctx, spanner.NewStatement("SELECT 1 AS `ping`"), func(*spanner.Row) {})
	switch {
	case err == nil:
		return db.learner.Start(ctx, db.dialect.catalog)
	case classify(err).Code == driver.NoSchema && db.emulator != "":
		return nil // The emulator answered, and Migrate will create the database.
	case db.speaksPostgreSQL(ctx, err):
		detail := "this Spanner database has the PostgreSQL dialect, and isostore needs GoogleSQL: create one with that dialect"
		return &faultError{Fault: driver.Fault{Code: driver.BadStatement, Detail: detail}, cause: err}
	}
	return err
}

func (db *database) speaksPostgreSQL(ctx context.Context, pingErr error) (speaks bool) {
	if code := classify(pingErr).Code; code == driver.BadStatement || code == driver.Other {
		dialect := spanner.NewStatement("SELECT option_value FROM information_schema.database_options WHERE option_name = 'database_dialect'")
		_ = db.query(ctx, dialect, func(row *spanner.Row) { speaks = row.ColumnValue(0).GetStringValue() == "POSTGRESQL" })
	}
	return speaks
}

// PoolStats counts open transactions as the connections in use.
func (db *database) PoolStats() (used, idle, limit int) { return db.stats() }

func (db *database) Close() error {
	db.close()
	return nil
}
