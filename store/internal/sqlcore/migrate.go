package sqlcore

import (
	"context"
	"time"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const lockPollInterval = 50 * time.Millisecond

// MigrationLock is the right to migrate, and how to do so while holding it.
type MigrationLock struct {
	Begin, Commit, Rollback string

	TransactionalDDL bool
	AlwaysAtomic     bool // the lock is itself a transaction

	// Check, if set, runs before each Commit.
	Check func(context.Context) error

	// Release is called once, whether or not the migrations succeeded.
	Release func(context.Context) error
}

// Migrate implements [driver.Driver]. It works on a connection of its own, so that
// no setting that a migration makes reaches the pool.
func (d *Driver) Migrate(ctx context.Context, ledger *driver.Table, fn func(driver.Migrator) error) (err error) {
	conn, err := d.connect(ctx, 0)
	if err != nil {
		return err
	}
	defer conn.Close()
	m := &migrator{session: session{d, &lease{conn: conn}}, ledger: ledger}
	if err := m.takeLock(ctx); err != nil {
		return err
	}
	defer func() {
		if released := m.with(ctx, func(*Conn) error { return m.lock.Release(ctx) }); err == nil {
			err = released
		}
	}()
	// Asking first lets a user without DDL rights find that nothing is to be done.
	if _, err = m.Count(ctx, ledger, driver.Cond{}); err != nil && d.Classify(err).Code == driver.NoSchema {
		err = m.run(ctx, ddl.Ledger(d.traits.Backend, ledger))
	}
	if err != nil {
		return err
	}
	return fn(m)
}

type migrator struct {
	session

	ledger *driver.Table
	lock   *MigrationLock
}

func (m *migrator) takeLock(ctx context.Context) error {
	for {
		err := m.with(ctx, func(c *Conn) (err error) {
			m.lock, err = m.driver.dialect.TryMigrationLock(ctx, c)
			return err
		})
		if err != nil || m.lock != nil {
			return err
		}
		select {
		case <-time.After(lockPollInterval):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (m *migrator) run(ctx context.Context, sql string) error {
	return m.with(ctx, func(c *Conn) error { return c.Run(ctx, sql) })
}

// Apply implements [driver.Migrator].
func (m *migrator) Apply(ctx context.Context, statements []string, atomic bool, record func(done int) error) error {
	if len(statements) == 0 || m.lock.AlwaysAtomic || atomic && m.lock.TransactionalDDL {
		return m.inTx(ctx, func() error {
			for _, statement := range statements {
				if err := m.run(ctx, statement); err != nil {
					return err
				}
			}
			if m.lock.Check != nil {
				if err := m.lock.Check(ctx); err != nil {
					return err
				}
			}
			return record(len(statements))
		})
	}
	for i, statement := range statements {
		if err := m.step(ctx, statement, func() error { return record(i + 1) }); err != nil {
			return err
		}
	}
	return nil
}

func (m *migrator) inTx(ctx context.Context, fn func() error) error {
	if err := m.run(ctx, m.lock.Begin); err != nil {
		return err
	}
	if err := fn(); err != nil {
		_ = m.run(ctx, m.lock.Rollback) // If this fails, closing the connection does it.
		return err
	}
	return m.run(ctx, m.lock.Commit)
}

// step runs a statement that cannot commit together with its record. A mark in the
// ledger covers the gap: a migrator that finds one knows that the last was killed,
// and that "already exists" means the statement had run.
func (m *migrator) step(ctx context.Context, statement string, record func() error) error {
	mark := driver.Cond{Op: driver.Eq, Column: m.ledger.Key[0], Value: value.Int(0)}
	marks, err := m.Count(ctx, m.ledger, mark)
	if err == nil && marks == 0 {
		err = m.Insert(ctx, m.ledger, []value.Row{zeroRow(m.ledger)})
	}
	if err != nil {
		return err
	}
	do := func() error {
		if err := m.run(ctx, statement); err != nil && (marks == 0 || !m.driver.diagnose(err).AlreadyDone) {
			return err
		}
		return record()
	}
	if m.lock.TransactionalDDL {
		err = do() // The file asked for no transaction, as CREATE INDEX CONCURRENTLY needs.
	} else {
		err = m.inTx(ctx, do) // DDL commits by itself, but a change of rows is atomic this way.
	}
	if m.lease.conn.broken {
		return err
	}
	if _, unmarking := m.Delete(ctx, m.ledger, mark); err == nil {
		return unmarking
	}
	return err
}

func zeroRow(table *driver.Table) value.Row {
	row := make(value.Row, len(table.Columns))
	for i := range row {
		switch column := &table.Columns[i]; {
		case column.Nullable:
		case column.Kind == value.KindInt:
			row[i] = value.Int(0)
		default:
			row[i] = value.Parse(column.Kind, "")
		}
	}
	return row
}
