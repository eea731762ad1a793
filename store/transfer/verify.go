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
	var differing int64
	err := j.to.ROTx(ctx, func(ctx context.Context) error {
		report, differing = Report{}, 0
		for _, table := range j.from.Tables() {
			total, err := count(ctx, j.from, table, driver.Cond{})
			if err != nil {
				return inSource(err)
			}
			result, err := j.compare(ctx, driver.Query{Table: table}, j.meter("verify", table, 0, total), nil)
			if err != nil {
				return err
			}
			report.Tables, differing = append(report.Tables, result), differing+result.Differing
		}
		return nil
	})
	switch {
	case err != nil:
		return Report{}, err
	case differing == 1:
		return report, fmt.Errorf("%w in 1 row", ErrDifferent)
	case differing > 1:
		return report, fmt.Errorf("%w in %d rows", ErrDifferent, differing)
	}
	return report, nil
}

// compare walks the source's rows that the query selects beside the target's whole
// table. The target may hold NULL in the columns that are not yet linked.
func (j *job) compare(ctx context.Context, query driver.Query, m *meter, unlinked map[int]bool) (TableReport, error) {
	table, order := query.Table, keyOrder(query.Table)
	source, target := newCursor(ctx, j.from, query, m), newCursor(ctx, j.to, driver.Query{Table: table}, nil)
	defer source.stop()
	defer target.stop()

	report := TableReport{Name: table.Name}
	note := func(kind string, row value.Row, columns []string) {
		if report.Differing++; len(report.First) < maxListed {
			report.First = append(report.First, Difference{Key: formatKey(table, row), Kind: kind, Columns: columns})
		}
	}
	for a, b := source.next(), target.next(); (a != nil || b != nil) && source.err == nil && target.err == nil; {
		switch {
		case b == nil || a != nil && driver.CompareRows(order, a, b) < 0:
			note(missing, a, nil)
			a = source.next()
		case a == nil || driver.CompareRows(order, a, b) > 0:
			note(extra, b, nil)
			b = target.next()
		default:
			if columns := changedColumns(table, a, b, unlinked); columns != nil {
				note(changed, a, columns)
			}
			a, b = source.next(), target.next()
		}
	}
	report.Source, report.Target = source.count, target.count
	return report, errors.Join(inSource(source.err), inTarget(target.err))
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
