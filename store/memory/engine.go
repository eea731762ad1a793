// Package memory is the engine for the URL "memory:". Each Open gives a new, empty
// database, which needs no migration and lasts as long as the process holds it.
//
// It is a real backend, with keys, unique indexes, foreign keys, snapshots and
// rollback. Rows live in copy-on-write B-trees: readers never wait, and a
// transaction costs what it changes, not what the tables hold.
package memory

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync/atomic"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Engine opens in-memory databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "memory".
func (Engine) Name() string { return backends.Memory }

// Open returns a new, empty database.
func (Engine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	tunnel.Announce(ctx)
	// A name would suggest that two stores can share a database.
	if rest := strings.TrimPrefix(config.URL, "memory:"); rest != "" && rest != "//" {
		return nil, errors.New(`the URL of a memory database is "memory:", with no name or parameter`)
	}
	db := &database{}
	db.session = session{head: &db.committed}
	db.committed.Store(newState(config.Tables))
	return db, nil
}

// database publishes one state after another. It takes no lock, because the store
// lets one writer in at a time.
type database struct {
	session
	committed atomic.Pointer[state]
}

func (db *database) Begin(ctx context.Context, mode driver.TxMode) (driver.Tx, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	tx := &transaction{}
	tx.session = session{head: &tx.pending, origin: &db.committed, readOnly: mode == driver.Snapshot}
	return tx, nil
}

func (*database) Migrate(ctx context.Context, _ *driver.Table, _ func(driver.Migrator) error) error {
	return ctx.Err()
}

func (*database) BatchRows(*driver.Table) int    { return math.MaxInt32 }
func (*database) Version() int                   { return driver.Version }
func (*database) SingleWriter() bool             { return true }
func (*database) Ping(ctx context.Context) error { return ctx.Err() }
func (*database) Close() error                   { return nil }

func (*database) Classify(err error) driver.Fault {
	if refusal, ok := errors.AsType[*refusalError](err); ok {
		return driver.Fault(*refusal)
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return driver.Fault{Code: driver.Unreachable} // A context is looked at only before a step.
	}
	return driver.Fault{Detail: err.Error()}
}

// refusalError is a statement's failure, classified from the start.
type refusalError driver.Fault

func (e *refusalError) Error() string { return "memory: " + e.Detail }

// transaction works on a state of its own, which Commit publishes.
type transaction struct {
	session
	pending atomic.Pointer[state]
}

func (tx *transaction) Commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if pending := tx.pending.Load(); pending != nil && !tx.readOnly {
		tx.origin.Store(pending)
	}
	return nil
}

func (*transaction) Rollback(context.Context) {}
