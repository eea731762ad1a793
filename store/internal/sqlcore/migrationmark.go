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
	sql := job.File.Statements[job.Done]
	fingerprint := func() (text string, err error) {
		err = m.with(ctx, func(*Conn) (err error) {
			text, err = engine.Fingerprint(ctx, sql)
			return err
		})
		return digest(text), err
	}
	record := func() error {
		if err := job.Record(job.Done + 1); err != nil {
			return err
		}
		return m.unmark(ctx)
	}
	cleanUp := func() error { return m.with(ctx, func(*Conn) error { return engine.CleanUp(ctx, sql) }) }
	finish := func(err error) error {
		if err != nil {
			return err
		}
		return cleanUp()
	}

	now := mark{statement: digest(fmt.Sprint(job.File.Version, job.Done, " ", sql))}
	found, err := m.readMark(ctx)
	resumed, version1 := found != nil && found.statement == now.statement, found != nil && found.statement == ""
	if err == nil && !resumed {
		err = cleanUp() // A kill may have come between an earlier statement's record and this.
	}
	if err == nil {
		now.before, err = fingerprint()
	}
	if err != nil {
		return err
	}
	if resumed && found.before != now.before {
		return finish(m.inTx(ctx, record))
	}
	if !resumed && !version1 {
		if err := m.inTx(ctx, func() error { return m.writeMark(ctx, now) }); err != nil {
			return err
		}
	}
	failure := m.with(ctx, func(*Conn) error { return engine.ExecAlone(ctx, sql) })
	if failure == nil {
		return finish(m.endTx(ctx, record()))
	}
	if _ = m.endTx(ctx, failure); m.lease.conn.broken {
		return failure
	}

	blocked := errors.Is(failure, migration.ErrBlocked)
	ran := version1 && m.failsAsIfRepeated(job.File.Words(job.Done), failure)
	if resumed || blocked {
		// It may have ended just as it was stopped, or the killed migrator's came late.
		after, err := fingerprint()
		if err != nil {
			return err
		}
		ran = after != now.before
	}
	if ran {
		return finish(m.inTx(ctx, record))
	}
	if version1 && blocked {
		return failure
	}
	_ = finish(m.inTx(ctx, func() error { return m.unmark(ctx) })) // A mark that stays misleads nobody.
	return failure
}

// failsAsIfRepeated is all that there is to go by after a mark of version 1.
func (m *migrator) failsAsIfRepeated(statement migration.Words, err error) bool {
	diagnosis := m.driver.diagnose(err)
	return diagnosis.AlreadyDone && (diagnosis.Code != driver.NoSchema || statement.Has("DROP", "RENAME", "CHANGE"))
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
