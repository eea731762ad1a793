package store

import (
	"context"
	"errors"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/internal/tunnel"
	"github.com/isostore/isostore/store/value"
)

// routed is the driver of a store opened WithMoveTo. It sends each statement to the side that
// serves, and lets its answer stand only if that side has served throughout. Otherwise it
// reports a conflict, so that the call or the transaction runs again.
//
// A write that has changed a row stands regardless: it passed the fence, so it was captured.
type routed struct {
	*router

	// After a conflict, the next attempt on the same side has a driver of its own.
	retrySide   *side
	retryDriver driver.Driver
}

// statement reports whether it has changed a row.
type statement func(driver.Session) (changed bool, err error)

// sideError is an engine's error, with the side that can classify it.
type sideError struct {
	error
	side *side
}

func (e sideError) Unwrap() error { return e.error }

func (s *side) wrap(err error) error {
	if err == nil || own(err) != nil {
		return err
	}
	return sideError{err, s}
}

func (d *routed) Classify(err error) driver.Fault {
	if errors.Is(err, errSwitched) {
		return driver.Fault{Code: driver.Conflict, Detail: errSwitched.Error()}
	}
	if e, ok := errors.AsType[sideError](err); ok {
		return e.side.driver.Classify(e.error)
	}
	return d.current().driver.Classify(err)
}

func (d *routed) Retry(conflict error) driver.Driver {
	if e, ok := errors.AsType[sideError](conflict); ok {
		if retrier, ok := e.side.driver.(driver.Retrier); ok {
			return &routed{d.router, e.side, retrier.Retry(e.error)}
		}
	}
	return d
}

func (d *routed) driverOf(s *side) driver.Driver {
	if s == d.retrySide {
		return d.retryDriver
	}
	return s.driver
}

// enter returns the side that serves, with a place in its queues.
func (d *routed) enter(ctx context.Context, write bool) (*sighting, error) {
	v, err := d.route(ctx)
	// A hand-written method that has committed cannot start again, so it does not begin to so near a switch.
	for ; write && err == nil && v.state.Role == moving.Closing && d.pinOf(ctx).mayWait(); v, err = d.route(ctx) {
		if err := moving.Sleep(ctx, pollInterval); err != nil {
			return nil, errWaiting(err)
		}
	}
	if err != nil {
		return nil, err
	}
	if e := v.side.acquire(ctx, write); e != nil {
		return nil, e
	}
	return v, nil
}

// alone runs a statement outside a transaction.
func (d *routed) alone(ctx context.Context, table *driver.Table, write bool, run statement) error {
	if tunnel.Carries(table) {
		return d.inOwnTx(ctx, table, write, run)
	}
	v, err := d.enter(ctx, write)
	if err != nil {
		return err
	}
	changed, err := func() (bool, error) {
		defer v.side.release(write)
		return run(d.driverOf(v.side))
	}()
	switch {
	case err == nil && changed:
		d.pinOf(ctx).spend()
		return d.checkFenceStood(ctx, v)
	case err == nil:
		return d.confirm(ctx, v)
	case write && v.side.mayHaveRun(ctx, err):
		d.pinOf(ctx).spend()
		return v.side.wrap(err)
	}
	return d.blame(ctx, v, err)
}

// inOwnTx runs a hand-written statement, which cannot be judged afterwards: it does not
// tell whether it changed a row, and a stream has given its rows away.
func (d *routed) inOwnTx(ctx context.Context, table *driver.Table, write bool, run statement) error {
	mode := driver.Snapshot
	// On MySQL and PostgreSQL, a query may call a function that writes.
	if write || !moving.Streams(ctx) && backends.Named(d.current().backend).RowLocks {
		mode = driver.ReadCommitted
	}
	tx, err := d.begin(ctx, mode, write)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	if err := tx.run(ctx, table, run); err != nil || mode == driver.Snapshot {
		return err
	}
	return tx.Commit(ctx)
}

func (s *side) mayHaveRun(ctx context.Context, err error) bool {
	code := s.driver.Classify(err).Code
	return own(err) == nil && (code == driver.Lost || code == driver.Other && contextError(ctx) != nil)
}

// checkFenceStood is for a process that was stopped through a switch and the finish after it.
// Its write may then have come before the fence, or after that was removed.
func (r *router) checkFenceStood(ctx context.Context, v *sighting) error {
	if r.leases(v) {
		return nil
	}
	// The write is not taken back because its side cannot be asked.
	if state, err := v.side.move.State(ctx); err == nil && state.Role == moving.Retired {
		return &Error{kind: ErrCommitUnknown, detail: "the move was switched and finished while the write was on its way"}
	}
	return nil
}

// blame returns the error of a statement that had no effect, unless a switch may be its cause.
func (r *router) blame(ctx context.Context, v *sighting, err error) error {
	if own(err) != nil || errors.Is(err, errSwitched) {
		return err
	}
	fault := v.side.driver.Classify(err)
	fenced := fault.Detail == moving.Refusal
	if fenced || fault.Code == driver.NoSchema {
		r.doubt()
	}
	switch doubt := r.confirm(ctx, v); {
	case doubt != nil:
		return doubt
	case fenced:
		return errSwitched // The fence has since been lifted.
	case fault.Code == driver.NoSchema && v.state.Active():
		// The schema change of a switch that was given up may have ended late.
		if changed, _ := v.side.move.Align(ctx); changed || r.latest.Load().state.Turn != v.state.Turn {
			return errSwitched
		}
	}
	return v.side.wrap(err)
}

// checkPin keeps a hand-written statement from a backend that it was not written for.
func (r *router) checkPin(ctx context.Context, v *sighting, table *driver.Table) error {
	if !tunnel.Carries(table) {
		return nil
	}
	switch p := r.pinOf(ctx); {
	case p == nil || p.backend == v.side.backend:
		return nil
	case p.inTx:
		return errSwitched
	default:
		p.refused.Store(true)
		return &Error{kind: ErrUnavailable, endsTx: true, detail: "the move switched from " + p.backend + " to " + v.side.backend +
			" after a hand-written method had committed a part of its work: make the method one RWTx"}
	}
}

func (d *routed) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	return d.alone(ctx, query.Table, false, selecting(ctx, query, yield))
}

func (d *routed) Count(ctx context.Context, table *driver.Table, where driver.Cond) (n int64, err error) {
	err = d.alone(ctx, table, false, counting(ctx, table, where, &n))
	return n, err
}

func (d *routed) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	return d.alone(ctx, table, true, inserting(ctx, table, rows))
}

func (d *routed) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (n int64, err error) {
	err = d.alone(ctx, table, true, updating(ctx, table, where, set, &n))
	return n, err
}

func (d *routed) Delete(ctx context.Context, table *driver.Table, where driver.Cond) (n int64, err error) {
	err = d.alone(ctx, table, true, deleting(ctx, table, where, &n))
	return n, err
}

func selecting(ctx context.Context, query driver.Query, yield func(value.Row)) statement {
	return func(s driver.Session) (bool, error) { return false, s.Select(ctx, query, yield) }
}

func counting(ctx context.Context, table *driver.Table, where driver.Cond, n *int64) statement {
	return func(s driver.Session) (_ bool, err error) {
		*n, err = s.Count(ctx, table, where)
		return false, err
	}
}

func inserting(ctx context.Context, table *driver.Table, rows []value.Row) statement {
	return func(s driver.Session) (bool, error) { return len(rows) > 0, s.Insert(ctx, table, rows) }
}

func updating(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment, n *int64) statement {
	return func(s driver.Session) (_ bool, err error) {
		*n, err = s.Update(ctx, table, where, set)
		return *n > 0 && len(set) > 0 || tunnel.Carries(table), err
	}
}

func deleting(ctx context.Context, table *driver.Table, where driver.Cond, n *int64) statement {
	return func(s driver.Session) (_ bool, err error) {
		*n, err = s.Delete(ctx, table, where)
		return *n > 0, err
	}
}

func (d *routed) Migrate(ctx context.Context, ledger *driver.Table, fn func(driver.Migrator) error) error {
	return d.current().driver.Migrate(ctx, ledger, fn)
}

// QueryCatalog lets a migration adapt itself to the side that runs it.
func (d *routed) QueryCatalog(ctx context.Context, sql string) ([][]string, error) {
	if catalog, ok := d.current().driver.(live.Catalog); ok {
		return catalog.QueryCatalog(ctx, sql)
	}
	return nil, invalidf("the driver cannot read its catalogue")
}

// TimeStep suits both sides, since each is given the other's writes.
func (d *routed) TimeStep(table *driver.Table) (step time.Duration) {
	for _, s := range d.sides {
		if stepper, ok := s.driver.(inplace.Stepper); ok {
			step = max(step, stepper.TimeStep(table))
		}
	}
	return step
}

func (d *routed) BatchRows(table *driver.Table) int {
	return min(d.sides[0].driver.BatchRows(table), d.sides[1].driver.BatchRows(table))
}

// SingleWriter is false because each side has its own queues.
func (*routed) SingleWriter() bool { return false }

func (d *routed) Ping(ctx context.Context) error {
	v, err := d.route(ctx)
	if err != nil {
		return err
	}
	return v.side.ping(ctx)
}

func (d *routed) PoolStats() (used, idle, limit int) {
	if pooled, ok := d.current().driver.(driver.Pooled); ok {
		return pooled.PoolStats()
	}
	return 0, 0, 0
}

func (d *routed) Close() error { return d.close() }
