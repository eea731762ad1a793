package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// Start captures the source's changes, copies it while it stays in use, and returns once
// the target is verified. First it looks for what would stop it, and then changes nothing.
//
// Run again, it compares the two and writes only the rows that differ. So it resumes a
// copy, and it mends a target, or a capture, that has been tampered with.
func (m *Move) Start(ctx context.Context) (Report, error) {
	ctx = store.AllowStale(ctx, 0)
	from, to, err := m.interrupt(ctx)
	if err != nil {
		return Report{}, err
	}
	j := &job{from: m.from.db, to: m.to.db, options: Options{DropUnmodelled: m.options.DropUnmodelled}}
	if err := j.checkMigrations(ctx); err != nil {
		return Report{}, err
	}
	if err := m.from.checkProject(ctx); err != nil {
		return Report{}, err
	}
	switch {
	case paired(from, to) && from.state.Role == moving.Primary && to.state.Follows():
	case paired(from, to) && from.state.Follows():
		return Report{}, fmt.Errorf("%w: the target takes the writes, so the two must change places", store.ErrInvalid)
	case from.state.Role == moving.Retired:
		return Report{}, fmt.Errorf("%w: the source was left behind by an earlier move", store.ErrInvalid)
	case from.state.Active():
		return Report{}, fmt.Errorf("%w: the source is in another move, or one that is being finished: run `isostore move finish` for that", store.ErrInvalid)
	case to.state.Active() && (to.state.Role != moving.Filling || to.state.Turn > 1):
		return Report{}, fmt.Errorf("%w: the target is in another move", store.ErrInvalid)
	default:
		if err := m.begin(ctx, j, from.state, to.state); err != nil {
			return Report{}, err
		}
	}
	if err := m.warnOfTriggers(ctx); err != nil {
		return Report{}, err
	}
	f, err := m.install(ctx)
	if err != nil {
		return Report{}, err
	}
	return f.fill(ctx)
}

// triggerAdvice is for a database whose own triggers would act on a mover's writes a second time.
var triggerAdvice = fmt.Sprintf("a side's own triggers also fire for the changes that it is given while it is not in use; "+
	"one that writes a column of the model must do nothing if EXISTS (SELECT 1 FROM %s WHERE name = '%s')", moving.Ledger, moving.Applying)

func (m *Move) warnOfTriggers(ctx context.Context) error {
	for _, s := range []*side{m.from, m.to} {
		names, err := ask(ctx, s, moving.Site.Triggers)
		if err != nil {
			return err
		}
		if names != nil && m.options.Logger != nil {
			m.options.Logger.LogAttrs(ctx, slog.LevelWarn, triggerAdvice, slog.String("side", s.name), slog.String("triggers", joinNames(names)))
		}
	}
	return nil
}

// begin checks both sides, and then records the move in each.
func (m *Move) begin(ctx context.Context, j *job, from, to moving.State) error {
	if err := m.preflight(ctx, j); err != nil {
		return err
	}
	if to.Role != moving.None {
		if err := m.to.Clear(ctx); err != nil {
			return inTarget(err)
		}
	}
	if err := j.migrateEmpty(ctx); err != nil {
		return err
	}
	id := rand.Text()
	if err := m.to.Replace(ctx, moving.State{}, moving.State{Role: moving.Filling, ID: id, Turn: 1}); err != nil {
		return inTarget(err)
	}
	if err := m.from.Replace(ctx, from, moving.State{Role: moving.Primary, ID: id, Turn: from.Turn + 1}); err != nil {
		return inSource(err)
	}
	// A migration that began before that is waited for, and noticed.
	if err := m.from.db.Migrate(ctx); err != nil {
		return inSource(err)
	}
	return j.checkMigrations(ctx)
}

func (m *Move) preflight(ctx context.Context, j *job) error {
	if err := j.checkUnmodelled(ctx); err != nil {
		return err
	}
	if err := j.checkEmpty(ctx); err != nil {
		return err
	}
	var problems []error
	for i, s := range []*side{m.from, m.to} {
		obstacles, err := ask(ctx, s, moving.Site.Probe)
		if err == nil && obstacles != nil {
			err = fmt.Errorf("%w: %s", store.ErrInvalid, strings.Join(obstacles, "; "))
		}
		problems = append(problems, []func(error) error{inSource, inTarget}[i](err))
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	pass, err := m.newPass(ctx, m.from, "check", m.plan.stages)
	for i := 0; err == nil && i < len(m.plan.stages); i++ {
		err = m.checkRows(ctx, pass, m.plan.stages[i].table)
	}
	return err
}

// checkRows finds a row that no target would take.
func (m *Move) checkRows(ctx context.Context, pass *pass, table *driver.Table) error {
	check, meter := checker(table), pass.meter(table)
	for rows, err := range pieces(ctx, m.from, table, pass.limiter) {
		if err != nil {
			return inSource(err)
		}
		for _, row := range rows {
			if err := check(row); err != nil {
				return refused(table, row, err)
			}
		}
		if err := m.checkReferences(ctx, table, rows); err != nil {
			return err
		}
		meter.advance(len(rows))
	}
	return nil
}

// checkReferences finds a row that refers to nothing, as one may where references were never enforced.
func (m *Move) checkReferences(ctx context.Context, table *driver.Table, rows []value.Row) error {
	for _, key := range table.ForeignKeys {
		parent, linked := m.plan.byName[key.Table].table, *table
		link := &driver.Link{Table: parent, From: key.Columns, To: parent.Key}
		linked.Columns = append(slices.Clip(table.Columns), driver.Column{Name: "has parent", Kind: value.KindBool, Expr: &driver.Expr{Func: driver.Exists, Link: link}})
		where := driver.Cond{Conds: []driver.Cond{
			beyond(table, rows[0], driver.Gt, driver.Ge), beyond(table, rows[len(rows)-1], driver.Lt, driver.Le),
			{Op: driver.Eq, Column: len(table.Columns), Value: value.Bool(false)},
		}}
		for _, column := range key.Columns {
			where.Conds = append(where.Conds, driver.Cond{Op: driver.IsNotNull, Column: column})
		}
		orphans, err := m.from.find(ctx, driver.Query{Table: &linked, Where: where, Limit: 1})
		if err != nil {
			return inSource(err)
		}
		if len(orphans) > 0 {
			return refused(table, orphans[0], fmt.Errorf("%w: it refers to a row that %s lacks", store.ErrForeignKey, key.Table))
		}
	}
	return nil
}

// install fences the target and captures the source, from a moment before any row is read.
func (m *Move) install(ctx context.Context) (*flow, error) {
	if err := tell(ctx, m.to, moving.Site.Install); err != nil {
		return nil, inTarget(err)
	}
	f, err := m.newFlow(ctx, m.from, m.to)
	if err != nil {
		return nil, err
	}
	if err := f.persist(ctx, func() error { return f.write(ctx, f.state.As(moving.Filling), gate(m.to, false)) }); err != nil {
		return nil, inTarget(err)
	}
	if _, err := m.to.Align(ctx); err != nil {
		return nil, inTarget(err)
	}
	if err := tell(ctx, m.from, moving.Site.Install); err != nil {
		return nil, inSource(err)
	}
	return f, f.persist(ctx, func() (err error) {
		next := f.state
		if next.At, err = ask(ctx, m.from, moving.Site.Now); err != nil {
			return inSource(err)
		}
		return f.write(ctx, next, nil)
	})
}

func gate(s *side, open bool) func(context.Context) error {
	return func(ctx context.Context) error {
		return tell(ctx, s, func(site moving.Site, ctx context.Context) error { return site.Gate(ctx, open) })
	}
}

// fill gives the target the rows that it lacks, and then mends it until it is verified.
// The first verification also sets the references that had to wait.
func (f *flow) fill(ctx context.Context) (Report, error) {
	pass, err := f.newPass(ctx, f.source, "copy", f.plan.stages)
	for i := 0; err == nil && i < len(f.plan.stages); i++ {
		err = f.copyTable(ctx, pass, f.plan.stages[i])
	}
	if err != nil {
		return Report{}, err
	}
	report, err := f.verify(ctx, true)
	if err != nil {
		return report, err
	}
	return report, f.persist(ctx, func() error { return f.write(ctx, f.state.As(moving.Standby), nil) })
}

func (f *flow) copyTable(ctx context.Context, pass *pass, s *stage) error {
	var lacking []value.Row
	size, check, most := 0, checker(s.table), min(batchRows, f.target.db.Driver().BatchRows(s.table))
	flush := func() error {
		defer func() { lacking, size = nil, 0 }()
		return f.insert(ctx, s, lacking)
	}
	err := f.walk(ctx, pass, s.table, nil, func(source, target value.Row) error {
		if target != nil {
			return nil
		}
		if err := check(source); err != nil {
			return refused(s.table, source, err)
		}
		s.unlink(source)
		if lacking, size = append(lacking, source), size+sizeOf(source); len(lacking) < most && size < batchBytes {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}

// insert stores rows that were read a moment ago. No change has been applied since the copy
// began, so those that they have missed still wait. If the rows do not fit the ones
// copied at another time, they are read again, with those.
func (f *flow) insert(ctx context.Context, s *stage, rows []value.Row) error {
	if len(rows) == 0 {
		return nil
	}
	err := f.write(ctx, f.state, f.running([]step{insertStep(s.table, rows)}))
	if !errors.Is(err, moving.ErrOvertaken) && !isAny(err, store.ErrForeignKey, store.ErrDuplicateKey, store.ErrInvalid, store.ErrLimit) {
		return inTarget(err)
	}
	return f.persist(ctx, func() error {
		return f.inSnapshot(ctx, func(snapshot context.Context) error { return f.apply(snapshot, changesOf(s.table, rows), f.state) })
	})
}
