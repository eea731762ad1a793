package transfer

import (
	"context"
	"errors"
	"fmt"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const maxListed = 10

// Verify compares every row of two databases that have the same schema. If any
// differs it returns the report along with [ErrDifferent]. It writes to neither.
func Verify(ctx context.Context, from, to *store.DB, options Options) (report Report, err error) {
	j, err := newJob(from, to, options)
	if err != nil {
		return Report{}, err
	}
	err = from.ROTx(ctx, func(ctx context.Context) (err error) {
		report, err = j.verify(ctx)
		return err
	})
	return report, err
}

// verify runs inside the source's snapshot.
func (j *job) verify(ctx context.Context) (Report, error) {
	var report Report
	err := j.to.ROTx(ctx, func(ctx context.Context) error {
		report = Report{}
		for _, table := range j.from.Tables() {
			total, err := count(ctx, j.from, table, driver.Cond{})
			if err != nil {
				return inSource(err)
			}
			result, err := j.compare(ctx, driver.Query{Table: table}, j.meter("verify", table, 0, total), nil)
			if err != nil {
				return err
			}
			report.Tables = append(report.Tables, result)
		}
		return nil
	})
	if err != nil {
		return Report{}, err
	}
	return report, report.verdict()
}

// verdict is ErrDifferent if any row differs.
func (r Report) verdict() error {
	var differing int64
	for _, table := range r.Tables {
		differing += table.Differing
	}
	switch {
	case differing == 1:
		return fmt.Errorf("%w in 1 row", ErrDifferent)
	case differing > 1:
		return fmt.Errorf("%w in %d rows", ErrDifferent, differing)
	}
	return nil
}

// compare walks the source's rows that the query selects beside the target's whole
// table. The target may hold NULL in the columns that are not yet linked.
func (j *job) compare(ctx context.Context, query driver.Query, m *meter, unlinked map[int]bool) (TableReport, error) {
	table := query.Table
	source, target := newCursor(batches(ctx, j.from, query), m), newCursor(batches(ctx, j.to, driver.Query{Table: table}), nil)
	report := TableReport{Name: table.Name}
	err := walk(table, source, target, func(a, b value.Row) error {
		report.note(table, a, b, unlinked)
		return nil
	})
	report.Source, report.Target = source.count, target.count
	return report, err
}

// walk calls visit with the two rows of each key, of which one may be nil.
func walk(table *driver.Table, source, target *cursor, visit func(source, target value.Row) error) (err error) {
	defer source.stop()
	defer target.stop()
	order := keyOrder(table)
	for a, b := source.next(), target.next(); (a != nil || b != nil) && source.err == nil && target.err == nil && err == nil; {
		switch {
		case b == nil || a != nil && driver.CompareRows(order, a, b) < 0:
			err, a = visit(a, nil), source.next()
		case a == nil || driver.CompareRows(order, a, b) > 0:
			err, b = visit(nil, b), target.next()
		default:
			err, a, b = visit(a, b), source.next(), target.next()
		}
	}
	return errors.Join(err, inSource(source.err), inTarget(target.err))
}

// note records how the two rows of a key differ, and reports whether they do.
func (r *TableReport) note(table *driver.Table, source, target value.Row, unlinked map[int]bool) bool {
	difference, row := Difference{Kind: changed}, source
	switch {
	case source == nil && target == nil:
		return false
	case target == nil:
		difference.Kind = missing
	case source == nil:
		difference.Kind, row = extra, target
	default:
		if difference.Columns = changedColumns(table, source, target, unlinked); difference.Columns == nil {
			return false
		}
	}
	if r.Differing++; len(r.First) < maxListed {
		difference.Key = formatKey(table, row)
		r.First = append(r.First, difference)
	}
	return true
}

func changedColumns(table *driver.Table, source, target value.Row, unlinked map[int]bool) []string {
	var columns []string
	for i, v := range source {
		// An invalid value keeps only why it is so, which two different ones may share.
		same := v == target[i] && v.Kind() != value.KindInvalid
		if !same && (target[i].Present() || !unlinked[i]) {
			columns = append(columns, table.Columns[i].Name)
		}
	}
	return columns
}

func inSource(err error) error { return blame("source", err) }
func inTarget(err error) error { return blame("target", err) }

func blame(database string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", database, err)
}
