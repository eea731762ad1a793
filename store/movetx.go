package store

import (
	"context"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// routedTx is a transaction on one side of a move. If it has changed a row, the fence
// waits for it or aborts it, so its commit needs no check.
type routedTx struct {
	*router

	seen    *sighting
	mode    driver.TxMode
	engine  driver.Tx // nil once it has ended
	write   bool
	changed bool
	proven  bool // its snapshot is one in which the side served
}

func (d *routed) Begin(ctx context.Context, mode driver.TxMode) (driver.Tx, error) {
	tx, err := d.begin(ctx, mode, mode != driver.Snapshot)
	if err != nil {
		return nil, err
	}
	return tx, nil
}

func (d *routed) begin(ctx context.Context, mode driver.TxMode, write bool) (*routedTx, error) {
	v, err := d.enter(ctx, write)
	if err != nil {
		return nil, err
	}
	engine, err := d.driverOf(v.side).Begin(ctx, mode)
	if err != nil {
		v.side.release(write)
		return nil, d.blame(ctx, v, err)
	}
	v.side.pool.txIdle()
	return &routedTx{router: d.router, seen: v, mode: mode, write: write, engine: engine}, nil
}

func (tx *routedTx) run(ctx context.Context, table *driver.Table, run statement) error {
	if tx.engine == nil {
		return &Error{kind: ErrTxDone, endsTx: true}
	}
	if err := tx.checkPin(ctx, tx.seen, table); err != nil {
		return err
	}
	err := tx.runConfirmed(ctx, run)
	if err == nil {
		return nil
	}
	// A failed statement ends the transaction, whose connection the question may need.
	tx.Rollback(ctx)
	err = tx.blame(ctx, tx.seen, err)
	if e := own(err); e != nil {
		e.endsTx = true
	}
	return err
}

func (tx *routedTx) runConfirmed(ctx context.Context, run statement) error {
	tx.seen.side.pool.txBusy()
	defer tx.seen.side.pool.txIdle()
	streams := moving.Streams(ctx)
	if streams {
		lock := driver.NoLock
		if tx.mode == driver.ReadCommitted {
			lock = driver.ForShare // With no snapshot, only a lock keeps the answer true.
		}
		if err := tx.ask(ctx, lock); err != nil {
			return err
		}
	}
	changed, err := run(tx.engine)
	if tx.changed = tx.changed || changed; err != nil || streams || tx.leases(tx.seen) {
		return err
	}
	// Time enough for a switch and a switch back, which an older snapshot shows only to a lock.
	if tx.mode == driver.Serializable && time.Since(tx.seen.asked) > 2*moving.Lease {
		return tx.ask(ctx, driver.ForShare)
	}
	return tx.ask(ctx, driver.NoLock)
}

// ask reads the state as the transaction reads its rows: in its snapshot, or as it now is.
func (tx *routedTx) ask(ctx context.Context, lock driver.Lock) error {
	if tx.proven {
		return nil
	}
	state, err := moving.Select(ctx, tx.engine, lock)
	if err == nil && !tx.seen.continuedBy(state) {
		tx.doubt()
		return errSwitched
	}
	tx.proven = err == nil && tx.mode == driver.Snapshot
	return err
}

func (tx *routedTx) Commit(ctx context.Context) error {
	if tx.engine == nil {
		return &Error{kind: ErrTxDone}
	}
	err := tx.engine.Commit(ctx)
	tx.end()
	if err != nil && !tx.seen.side.mayHaveRun(ctx, err) {
		return tx.blame(ctx, tx.seen, err)
	}
	if tx.changed {
		tx.pinOf(ctx).spend()
	}
	return tx.seen.side.wrap(err)
}

func (tx *routedTx) Rollback(ctx context.Context) {
	if tx.engine != nil {
		tx.engine.Rollback(ctx)
		tx.end()
	}
}

func (tx *routedTx) end() {
	tx.engine = nil
	tx.seen.side.pool.txBusy()
	tx.seen.side.release(tx.write)
}

func (tx *routedTx) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	return tx.run(ctx, query.Table, selecting(ctx, query, yield))
}

func (tx *routedTx) Count(ctx context.Context, table *driver.Table, where driver.Cond) (n int64, err error) {
	err = tx.run(ctx, table, counting(ctx, table, where, &n))
	return n, err
}

func (tx *routedTx) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	return tx.run(ctx, table, inserting(ctx, table, rows))
}

func (tx *routedTx) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (n int64, err error) {
	err = tx.run(ctx, table, updating(ctx, table, where, set, &n))
	return n, err
}

func (tx *routedTx) Delete(ctx context.Context, table *driver.Table, where driver.Cond) (n int64, err error) {
	err = tx.run(ctx, table, deleting(ctx, table, where, &n))
	return n, err
}
