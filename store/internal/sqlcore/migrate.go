package sqlcore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
)

// LockPatience is how long a migration's statement may wait for a lock. The calls of a
// running service queue behind it meanwhile.
const LockPatience = 100 * time.Millisecond

const (
	lockPollInterval = 50 * time.Millisecond
	maxBlockedPause  = time.Second
)

// Migrate implements [driver.Driver]. It works on a connection of its own, so that
// no setting that a migration makes reaches the pool.
func (d *Driver) Migrate(ctx context.Context, ledger *driver.Table, fn func(driver.Migrator) error) (err error) {
	conn, err := d.connect(ctx, 0)
	if err != nil {
		return err
	}
	defer conn.Close()
	m := &migrator{session: session{driver: d, lease: &lease{conn: conn}}, ledger: ledger}
	if err := m.checkLocation(ctx, ledger.Name); err != nil {
		return err
	}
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
		err = whileBlocked(ctx, func() error {
			return m.inTx(ctx, func() error { return m.exec(ctx, ddl.Ledger(d.traits.Backend, ledger)) })
		})
	}
	if err != nil {
		return err
	}
	if err = fn(m); err == nil {
		d.learner.Migrated(ctx, catalog{conn})
	}
	return err
}

type migrator struct {
	session

	ledger *driver.Table
	lock   MigrationLock
}

var (
	_ migration.Runner    = (*migrator)(nil)
	_ migration.Inspector = (*migrator)(nil)
	_ migration.Locator   = (*Driver)(nil)
)

func (m *migrator) takeLock(ctx context.Context) error {
	for {
		err := m.with(ctx, func(c *Conn) (err error) {
			m.lock, err = m.driver.dialect.TryMigrationLock(ctx, c)
			return err
		})
		if err != nil || m.lock != nil {
			return err
		}
		if err := pauseFor(ctx, lockPollInterval); err != nil {
			return err
		}
	}
}

// Inspect implements [migration.Inspector].
func (m *migrator) Inspect(ctx context.Context, table string) (parts []migration.Part, err error) {
	err = m.with(ctx, func(c *Conn) error {
		rows, err := c.Texts(ctx, m.lock.CatalogQuery(), table)
		for _, row := range rows {
			parts = append(parts, migration.Part{Kind: row[0], Name: row[1], SQL: row[2]})
		}
		return err
	})
	return parts, err
}

// Apply implements [driver.Migrator].
func (m *migrator) Apply(ctx context.Context, statements []string, atomic bool, record func(done int) error) error {
	return m.Run(ctx, migration.Job{
		File:   &migration.File{Backend: m.driver.traits.Backend, Statements: statements, Atomic: atomic},
		Expand: func(_ context.Context, i int) ([]string, error) { return statements[i : i+1], nil },
		Record: record,
	})
}

// Run implements [migration.Runner].
func (m *migrator) Run(ctx context.Context, job migration.Job) error {
	total := len(job.File.Statements)
	if job.Done == total {
		return m.inTx(ctx, func() error { return job.Record(total) })
	}
	if err := m.with(ctx, func(*Conn) error { return m.lock.Start(ctx, job.File, job.Done) }); err != nil {
		return err
	}
	found, err := m.readMark(ctx)
	if err != nil {
		return err
	}
	run := m.step
	if found != nil && found.statement == "" {
		run = m.stepAfterVersion1
	}
	for ; job.Done < total; run = m.step {
		step := m.lock.NextStep(job.File, job.Done)
		if err := whileBlocked(ctx, func() error { return run(ctx, job, step) }); err != nil {
			return err
		}
		job.Done = step.End
	}
	return nil
}

// step runs the job's next statements, and records them.
func (m *migrator) step(ctx context.Context, job migration.Job, step Step) error {
	alone, canRunAlone := m.lock.(SelfCommitter)
	if !step.SelfCommitting {
		err := m.inTx(ctx, func() error {
			for i := job.Done; i < step.End; i++ {
				statements, err := job.Expand(ctx, i)
				if err == nil {
					err = m.exec(ctx, statements...)
				}
				if err != nil {
					return err
				}
			}
			return job.Record(step.End)
		})
		if !errors.Is(err, ErrNeedsNoTx) || !canRunAlone || job.File.Atomic && job.Done == 0 || step.End > job.Done+1 {
			return err
		}
	}
	if _, err := job.Expand(ctx, job.Done); err != nil {
		return err
	}
	return m.markedStep(ctx, alone, job)
}

func (m *migrator) exec(ctx context.Context, statements ...string) error {
	for _, sql := range statements {
		if err := m.with(ctx, func(*Conn) error { return m.lock.Exec(ctx, sql) }); err != nil {
			return err
		}
	}
	return nil
}

func (m *migrator) inTx(ctx context.Context, fn func() error) error {
	if err := m.with(ctx, func(*Conn) error { return m.lock.Begin(ctx) }); err != nil {
		return err
	}
	return m.endTx(ctx, fn())
}

// endTx commits, unless it is given an error.
func (m *migrator) endTx(ctx context.Context, err error) error {
	if err == nil {
		err = m.with(ctx, func(*Conn) error { return m.lock.Commit(ctx) })
	}
	if err != nil {
		// If this fails, closing the connection does it.
		_ = m.with(ctx, func(*Conn) error { return m.lock.Rollback(ctx) })
	}
	return err
}

// whileBlocked tries until no lock is in the way. The pauses let the calls that queued
// behind an attempt through.
func whileBlocked(ctx context.Context, try func() error) error {
	err := try()
	for pause := LockPatience; errors.Is(err, migration.ErrBlocked); pause = min(2*pause, maxBlockedPause) {
		if err = pauseFor(ctx, pause); err == nil {
			err = try()
		}
		if err != nil && ctx.Err() != nil {
			return fmt.Errorf("%w: %w", migration.ErrBlocked, ctx.Err())
		}
	}
	return err
}

func pauseFor(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
