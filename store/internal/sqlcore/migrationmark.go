package sqlcore

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/value"
)

// mark is the ledger's entry 0, which says that a statement may have run and is not
// yet recorded. Version 1 left both fields empty.
type mark struct {
	statement string // a digest of the statement and its place
	before    string // a digest of its fingerprint before it ran
}

// The columns of the ledger that hold a mark's fields.
const (
	markStatement = 1
	markBefore    = 2
)

// markedStep runs a statement that commits by itself. A mark covers the gap until its
// record: whoever finds one tells by the fingerprint whether the statement had run.
func (m *migrator) markedStep(ctx context.Context, engine SelfCommitter, job migration.Job) error {
	s := markedStatement{migrator: m, engine: engine, job: job, sql: job.File.Statements[job.Done]}
	current := mark{statement: digest(fmt.Sprint(job.File.Version, job.Done, " ", s.sql))}
	found, err := m.readMark(ctx)
	if err != nil {
		return err
	}
	resumed := found != nil && found.statement == current.statement
	if !resumed { // A kill may have come between an earlier statement's record and its cleaning up.
		if err := s.cleanUp(ctx); err != nil {
			return err
		}
	}
	if current.before, err = s.fingerprint(ctx); err != nil {
		return err
	}
	if resumed && found.before != current.before {
		return s.settle(ctx, true)
	}
	if err := m.inTx(ctx, func() error { return m.writeMark(ctx, current) }); err != nil {
		return err
	}

	failure := m.with(ctx, func(*Conn) error { return engine.ExecAlone(ctx, s.sql) })
	if failure == nil {
		if err := m.endTx(ctx, s.replaceMark(ctx, true)); err != nil {
			return err
		}
		return s.cleanUp(ctx)
	}
	if _ = m.endTx(ctx, failure); m.lease.conn.broken {
		return failure
	}
	if resumed || errors.Is(failure, migration.ErrBlocked) {
		// It may have ended just as it was stopped, or the killed migrator's came late.
		after, err := s.fingerprint(ctx)
		if err != nil {
			return err
		}
		if after != current.before {
			return s.settle(ctx, true)
		}
	}
	_ = s.settle(ctx, false) // A mark that stays says, rightly, that nothing has changed.
	return failure
}

type markedStatement struct {
	*migrator

	engine SelfCommitter
	job    migration.Job
	sql    string
}

func (s markedStatement) fingerprint(ctx context.Context) (text string, err error) {
	err = s.with(ctx, func(*Conn) (err error) {
		text, err = s.engine.Fingerprint(ctx, s.sql)
		return err
	})
	return digest(text), err
}

// settle notes in a transaction of its own whether the statement ran.
func (s markedStatement) settle(ctx context.Context, ran bool) error {
	if err := s.inTx(ctx, func() error { return s.replaceMark(ctx, ran) }); err != nil {
		return err
	}
	return s.cleanUp(ctx)
}

// replaceMark records first, since DDL within a procedure may have ended the transaction.
func (s markedStatement) replaceMark(ctx context.Context, ran bool) error {
	if ran {
		if err := s.job.Record(s.job.Done + 1); err != nil {
			return err
		}
	}
	return s.unmark(ctx)
}

func (s markedStatement) cleanUp(ctx context.Context) error {
	return s.with(ctx, func(*Conn) error { return s.engine.CleanUp(ctx, s.sql) })
}

// stepAfterVersion1 runs the step at which a migrator of version 1 was killed. There is
// no fingerprint to go by, only whether the statement fails as it would a second time.
func (m *migrator) stepAfterVersion1(ctx context.Context, job migration.Job, step Step) error {
	record := job.Record
	job.Record = func(done int) error {
		if err := record(done); err != nil {
			return err
		}
		return m.unmark(ctx)
	}
	err := m.step(ctx, job, step)
	if err == nil || step.End > job.Done+1 {
		return err
	}
	diagnosis := m.driver.diagnose(err)
	if diagnosis.AlreadyDone && (diagnosis.Code != driver.NoSchema || job.File.Words(job.Done).Has("DROP", "RENAME", "CHANGE")) {
		return m.inTx(ctx, func() error { return job.Record(step.End) })
	}
	return err
}

func (m *migrator) isMark() driver.Cond {
	return driver.Cond{Op: driver.Eq, Column: m.ledger.Key[0], Value: value.Int(0)}
}

func (m *migrator) readMark(ctx context.Context) (found *mark, err error) {
	err = m.Select(ctx, driver.Query{Table: m.ledger, Where: m.isMark()}, func(row value.Row) {
		found = &mark{statement: row[markStatement].Text(), before: row[markBefore].Text()}
	})
	return found, err
}

func (m *migrator) writeMark(ctx context.Context, mark mark) error {
	row := make(value.Row, len(m.ledger.Columns))
	for i := range row {
		if !m.ledger.Columns[i].Nullable {
			row[i] = value.Int(0)
		}
	}
	row[markStatement], row[markBefore] = value.String(mark.statement), value.String(mark.before)
	if err := m.unmark(ctx); err != nil {
		return err
	}
	return m.Insert(ctx, m.ledger, []value.Row{row})
}

func (m *migrator) unmark(ctx context.Context) error {
	_, err := m.Delete(ctx, m.ledger, m.isMark())
	return err
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
