package store

import (
	"context"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// scan yields the rows of a plan, and with peek one more. Those then also hold what the order computes.
func (s session) scan(ctx context.Context, plan *readPlan, yield func(value.Row)) error {
	t, query := plan.view, plan.Query
	query.Lock = s.lockFor(t, query.Lock)
	if plan.peek {
		query.Limit++
		query.Columns = t.columnsFor(plan.OrderBy)
	}
	if plan.after == nil {
		return s.Select(ctx, query, yield)
	}
	limit, seen := query.Limit, int64(0)
	for _, segment := range t.segmentsAfter(plan.OrderBy, plan.after) {
		query.Where = allOf(plan.Where, segment)
		if limit > 0 {
			query.Limit = limit - seen
		}
		err := s.Select(ctx, query, func(row value.Row) {
			seen++
			yield(row)
		})
		if err != nil || limit > 0 && seen == limit {
			return err
		}
	}
	return nil
}

// columnsFor returns the columns as far as the last that the order computes, or nil if it computes none.
func (t *table) columnsFor(order []driver.Order) []int {
	width := 0
	for _, term := range order {
		width = max(width, term.Column+1)
	}
	if width <= t.Stored() {
		return nil
	}
	columns := make([]int, width)
	for i := range columns {
		columns[i] = i
	}
	return columns
}

// segmentsAfter returns conditions that select, one after another, the rows beyond
// a position in an order. Each is one range of an index on the first term. Joined
// by OR they would be one query, but PostgreSQL and SQLite would scan for its start.
func (t *table) segmentsAfter(order []driver.Order, position value.Row) []driver.Cond {
	column, v := order[0].Column, position[0]
	var segments []driver.Cond
	if len(order) > 1 {
		segments = append(segments, allOf(equals(column, v), anyOf(t.segmentsAfter(order[1:], position[1:])...)))
	}
	switch desc := order[0].Desc; {
	case !desc && v.Present():
		segments = append(segments, compare(column, driver.Gt, v))
	case !desc:
		segments = append(segments, driver.Cond{Op: driver.IsNotNull, Column: column})
	case v.Present():
		segments = append(segments, compare(column, driver.Lt, v))
		if t.Columns[column].Nullable {
			segments = append(segments, isNull(column))
		}
	}
	return segments
}

func positionOf(row value.Row, order []driver.Order) value.Row {
	position := make(value.Row, len(order))
	for i, term := range order {
		position[i] = row[term.Column]
	}
	return position
}
