// Package tamper stands between the store and a real engine, to watch its calls
// or to make them go wrong.
package tamper

import (
	"context"
	"errors"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Hooks replace the calls that they are named for. Each is given what it would have
// been called on. A nil hook leaves its call alone.
type Hooks struct {
	Select   func(context.Context, driver.Session, driver.Query, func(value.Row)) error
	Count    func(context.Context, driver.Session, *driver.Table, driver.Cond) (int64, error)
	Insert   func(context.Context, driver.Session, *driver.Table, []value.Row) error
	Update   func(context.Context, driver.Session, *driver.Table, driver.Cond, []driver.Assignment) (int64, error)
	Delete   func(context.Context, driver.Session, *driver.Table, driver.Cond) (int64, error)
	Begin    func(context.Context, driver.Driver, driver.TxMode) (driver.Tx, error)
	Commit   func(context.Context, driver.Tx) error
	Rollback func(context.Context, driver.Tx)

	// Classify changes what the engine makes of an error.
	Classify func(driver.Fault) driver.Fault
}

// Error is an error for a hook to return, which is classified as its code.
type Error driver.Code

func (Error) Error() string { return "injected fault" }

// Wrap returns an engine whose calls go through the hooks.
func Wrap(inner driver.Engine, hooks Hooks) driver.Engine { return engine{inner, &hooks} }

type engine struct {
	driver.Engine

	hooks *Hooks
}

func (e engine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	inner, err := e.Engine.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	wrapped := database{session{inner, e.hooks}, inner}
	if pooled, ok := inner.(driver.Pooled); ok {
		return pooledDatabase{wrapped, pooled}, nil
	}
	return wrapped, nil
}

type pooledDatabase struct {
	database
	driver.Pooled
}

type database struct {
	session

	inner driver.Driver
}

func (d database) Begin(ctx context.Context, mode driver.TxMode) (inner driver.Tx, err error) {
	if d.hooks.Begin != nil {
		inner, err = d.hooks.Begin(ctx, d.inner, mode)
	} else {
		inner, err = d.inner.Begin(ctx, mode)
	}
	if err != nil {
		return nil, err
	}
	return transaction{session{inner, d.hooks}, inner}, nil
}

func (d database) Classify(err error) driver.Fault {
	if injected, ok := errors.AsType[Error](err); ok {
		return driver.Fault{Code: driver.Code(injected), Detail: injected.Error()}
	}
	if d.hooks.Classify != nil {
		return d.hooks.Classify(d.inner.Classify(err))
	}
	return d.inner.Classify(err)
}

func (d database) Migrate(ctx context.Context, ledger *driver.Table, fn func(driver.Migrator) error) error {
	return d.inner.Migrate(ctx, ledger, fn)
}

func (d database) BatchRows(table *driver.Table) int { return d.inner.BatchRows(table) }
func (d database) SingleWriter() bool                { return d.inner.SingleWriter() }
func (d database) Ping(ctx context.Context) error    { return d.inner.Ping(ctx) }
func (d database) Close() error                      { return d.inner.Close() }

type transaction struct {
	session

	inner driver.Tx
}

func (t transaction) Commit(ctx context.Context) error {
	if t.hooks.Commit != nil {
		return t.hooks.Commit(ctx, t.inner)
	}
	return t.inner.Commit(ctx)
}

func (t transaction) Rollback(ctx context.Context) {
	if t.hooks.Rollback != nil {
		t.hooks.Rollback(ctx, t.inner)
		return
	}
	t.inner.Rollback(ctx)
}

type session struct {
	next  driver.Session
	hooks *Hooks
}

func (s session) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	if s.hooks.Select != nil {
		return s.hooks.Select(ctx, s.next, query, yield)
	}
	return s.next.Select(ctx, query, yield)
}

func (s session) Count(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	if s.hooks.Count != nil {
		return s.hooks.Count(ctx, s.next, table, where)
	}
	return s.next.Count(ctx, table, where)
}

func (s session) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	if s.hooks.Insert != nil {
		return s.hooks.Insert(ctx, s.next, table, rows)
	}
	return s.next.Insert(ctx, table, rows)
}

func (s session) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	if s.hooks.Update != nil {
		return s.hooks.Update(ctx, s.next, table, where, set)
	}
	return s.next.Update(ctx, table, where, set)
}

func (s session) Delete(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	if s.hooks.Delete != nil {
		return s.hooks.Delete(ctx, s.next, table, where)
	}
	return s.next.Delete(ctx, table, where)
}
