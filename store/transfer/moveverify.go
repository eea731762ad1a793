package transfer

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// recheckInterval bounds how long a verification leaves the changes waiting.
const recheckInterval = time.Second

// pass is one step of a move over some tables.
type pass struct {
	step     string
	report   func(Progress)
	limiter  *rate.Limiter // or nil
	rows     map[*driver.Table]int64
	began    time.Time
	done, of int64 // done leaves out the present table
}

func (m *Move) newPass(ctx context.Context, source *side, step string, stages []*stage) (*pass, error) {
	p := &pass{step: step, report: m.options.Progress, rows: map[*driver.Table]int64{}}
	if n := m.options.RowsPerSecond; n > 0 {
		p.limiter = rate.NewLimiter(rate.Limit(n), min(batchRows, max(n/10, 1)))
	}
	for i := 0; p.report != nil && i < len(stages); i++ {
		n, err := count(ctx, source.db, stages[i].table, driver.Cond{})
		if err != nil {
			return nil, inSource(err)
		}
		p.rows[stages[i].table], p.of = n, p.of+n
	}
	p.began = time.Now()
	return p, nil
}

func (p *pass) meter(table *driver.Table) *meter {
	m := &meter{Progress: Progress{Step: p.step, Table: table.Name, Total: p.rows[table]}}
	if before := p.done; p.report != nil {
		m.report = func(at Progress) {
			at.Total = max(at.Total, at.Done) // It has grown since it was counted.
			if done := before + at.Done; done > 0 && done < p.of {
				at.Left = time.Duration(float64(time.Since(p.began)) * float64(p.of-done) / float64(done))
			}
			p.report(at)
		}
	}
	p.done += p.rows[table]
	m.advance(0)
	return m
}

// walk visits a table's rows on both sides, each read at a time of its own.
func (f *flow) walk(ctx context.Context, p *pass, table *driver.Table, report *TableReport, visit func(source, target value.Row) error) error {
	source, target := newCursor(pieces(ctx, f.source, table, p.limiter), p.meter(table)), newCursor(pieces(ctx, f.target, table, nil), nil)
	err := walk(table, source, target, visit)
	if report != nil {
		report.Source, report.Target = source.count, source.count+report.Target
	}
	return err
}

// verify compares every row while the source is in use. With mend it writes those that
// differ, and then compares their tables once more.
func (f *flow) verify(ctx context.Context, mend bool) (Report, error) {
	reports := map[*driver.Table]TableReport{}
	for stages := f.plan.stages; len(stages) > 0; mend = false {
		if err := f.catchUp(ctx); err != nil {
			return Report{}, err
		}
		p, err := f.newPass(ctx, f.source, "verify", stages)
		for i := 0; err == nil && i < len(stages); i++ {
			reports[stages[i].table], err = f.verifyTable(ctx, p, stages[i].table, mend)
		}
		if err != nil {
			return Report{}, err
		}
		stages = slices.DeleteFunc(slices.Clone(stages), func(s *stage) bool { return !mend || reports[s.table].Differing == 0 })
	}
	var report Report
	for _, table := range f.from.db.Tables() {
		report.Tables = append(report.Tables, reports[table])
	}
	err := report.verdict()
	if err != nil {
		if names, _ := ask(ctx, f.target, moving.Site.Triggers); names != nil { // It is only a hint.
			err = fmt.Errorf("%w; the target has the triggers %s, and %s", err, joinNames(names), triggerAdvice)
		}
	}
	return report, err
}

func (f *flow) verifyTable(ctx context.Context, p *pass, table *driver.Table, mend bool) (TableReport, error) {
	report := TableReport{Name: table.Name}
	var suspects []value.Row
	seen, rechecked := 0, time.Now()
	recheck := func() error {
		defer func() { suspects, rechecked = nil, time.Now() }()
		return f.recheck(ctx, table, suspects, &report, mend)
	}
	err := f.walk(ctx, p, table, &report, func(source, target value.Row) error {
		switch {
		case source == nil:
			suspects = append(suspects, target.Pick(table.Key))
		case target == nil || changedColumns(table, source, target, nil) != nil:
			suspects = append(suspects, source.Pick(table.Key))
		}
		if seen++; len(suspects) >= f.limit || seen%firstPiece == 0 && time.Since(rechecked) > recheckInterval {
			return recheck()
		}
		return nil
	})
	if err == nil && len(suspects) > 0 {
		err = recheck()
	}
	return report, err
}

// recheck tells the rows that differ from those whose changes were only on their way.
// It adds to the report's Target how many more rows that has than the source.
func (f *flow) recheck(ctx context.Context, table *driver.Table, keys []value.Row, report *TableReport, mend bool) error {
	if err := f.catchUp(ctx); err != nil || len(keys) == 0 {
		return err
	}
	return f.level(ctx, func(snapshot context.Context) error {
		p := f.newPatch(nil)
		pairs, err := p.load(snapshot, f.plan.byName[table.Name], keys)
		if err != nil {
			return err
		}
		found := *report
		var changes []moving.Change
		for _, pair := range pairs {
			if !found.note(table, pair.want, pair.have, nil) {
				continue
			}
			if pair.want == nil {
				found.Target++
			} else if pair.have == nil {
				found.Target--
			}
			if mend {
				changes = append(changes, moving.Change{Table: table.Name, Key: pair.key})
			}
		}
		// Even with no changes this writes, and so shows that no other mover came between.
		if err = f.apply(snapshot, changes, f.state); err == nil {
			*report = found
		}
		return err
	})
}
