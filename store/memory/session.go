package memory

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// session runs statements on the state at head, and moves head past each write
// that succeeds.
type session struct {
	head     *atomic.Pointer[state]
	origin   *atomic.Pointer[state] // where a transaction's first statement finds its state
	readOnly bool
}

func (s session) current() *state {
	if s.head.Load() == nil {
		s.head.Store(s.origin.Load())
	}
	return s.head.Load()
}

func (s session) view(ctx context.Context, schema *driver.Table) (view, error) {
	if err := ctx.Err(); err != nil {
		return view{}, err
	}
	return s.current().view(schema)
}

func (s session) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	rows, ordered, err := s.rows(ctx, &query)
	if err != nil {
		return err
	}
	if !ordered {
		rows = slices.Values(slices.SortedFunc(rows, func(a, b value.Row) int { return driver.CompareRows(query.OrderBy, a, b) }))
	}
	skip, left, width := query.Offset, query.Limit, query.Width()
	for row := range rows {
		if skip > 0 {
			skip--
			continue
		}
		if query.Columns != nil {
			yield(row.Pick(query.Columns))
		} else {
			yield(row[:width:width])
		}
		if left--; left == 0 {
			break
		}
	}
	return nil
}

// rows returns the rows that meet the query's condition, and whether they come in its order.
func (s session) rows(ctx context.Context, query *driver.Query) (_ iter.Seq[value.Row], ordered bool, _ error) {
	if query.Groups != nil {
		groups, err := s.groups(ctx, query.Groups)
		return slices.Values(slices.DeleteFunc(groups, func(group value.Row) bool { return !query.Where.Match(group) })), false, err
	}
	t, err := s.view(ctx, query.Table)
	if err != nil {
		return nil, false, err
	}
	if query.Partition != nil {
		return t.firstOfEach(query), true, nil
	}
	rows, ordered := t.find(&query.Where, query.OrderBy)
	return rows, ordered, nil
}

func (s session) Count(ctx context.Context, schema *driver.Table, where driver.Cond) (int64, error) {
	t, err := s.view(ctx, schema)
	if err != nil {
		return 0, err
	}
	return count(t.matching(&where)), nil
}

func (s session) Insert(ctx context.Context, schema *driver.Table, rows []value.Row) error {
	return s.write(ctx, schema, func(d *draft, t *table) error {
		if err := t.assignKeys(rows); err != nil {
			return err
		}
		return d.insert(t, rows)
	})
}

func (s session) Update(ctx context.Context, schema *driver.Table, where driver.Cond, set []driver.Assignment) (n int64, err error) {
	if driver.ListedRows(set) == nil {
		return s.rewrite(ctx, schema, &where, func(d *draft, t *table, rows []value.Row) error { return d.update(t, rows, rows, set) })
	}
	err = s.write(ctx, schema, func(d *draft, t *table) (err error) {
		n, err = d.updateListed(t, set)
		return err
	})
	return n, err
}

func (s session) Delete(ctx context.Context, schema *driver.Table, where driver.Cond) (int64, error) {
	return s.rewrite(ctx, schema, &where, (*draft).delete)
}

// rewrite applies a change to the rows that match, and counts them.
func (s session) rewrite(ctx context.Context, schema *driver.Table, where *driver.Cond, change func(*draft, *table, []value.Row) error) (int64, error) {
	var rows []value.Row
	err := s.write(ctx, schema, func(d *draft, t *table) error {
		rows = slices.Collect(view{table: t}.matching(where))
		return change(d, t, rows)
	})
	if err != nil {
		return 0, err
	}
	return int64(len(rows)), nil
}

// write makes a statement atomic: it changes a draft, which is dropped if it fails.
func (s session) write(ctx context.Context, schema *driver.Table, change func(*draft, *table) error) error {
	if s.readOnly {
		return &refusalError{Code: driver.WriteInRead, Detail: "the transaction is read-only"}
	}
	if _, err := s.view(ctx, schema); err != nil {
		return err
	}
	d := s.current().draft()
	if err := change(d, d.edit(schema.Name)); err != nil {
		return err
	}
	s.head.Store(d.state)
	return nil
}
