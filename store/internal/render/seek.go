package render

import (
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/value"
)

// hintPause is how long a database that lacked an index is sent no hints.
const hintPause = time.Minute

// IndexHints names indexes to an engine whose planner misses the one that plainly serves a query.
type IndexHints struct {
	// Spell returns what follows the table's name to force the path, or nothing to leave it.
	Spell func(table *driver.Table, path planner.Path) string

	// Unlimited asks for hints on queries that have no limit too.
	Unlimited bool

	resumeAt atomic.Pointer[time.Time]
}

// Pause follows a statement that was refused for its hint: the index is still being
// built, or has been dropped. The same query works without.
func (h *IndexHints) Pause() { h.resumeAt.Store(new(time.Now().Add(hintPause))) }

func (h *IndexHints) paused() bool {
	resumeAt := h.resumeAt.Load()
	return resumeAt != nil && time.Now().Before(*resumeAt)
}

// IndexHint returns the hint that follows the name of the query's table, which is usually none.
func (s *Statement) IndexHint(query *driver.Query) (hint string) {
	hints := s.dialect.Hints
	if hints == nil || query.Limit == 0 && !hints.Unlimited || hints.paused() || s.Adopted.Table(query.Table.Name) != nil { // An adopted table has other indexes.
		return ""
	}
	if path, found := planner.Best(query); found {
		hint = hints.Spell(query.Table, path)
	}
	s.Hinted = s.Hinted || hint != ""
	return hint
}

// seekable restates a query so that the engine reads only one page of an index for it.
func (s *Statement) seekable(query *driver.Query) *driver.Query {
	if query.Limit == 0 {
		return query
	}
	where, order := tightened(query.Where), query.OrderBy
	if s.dialect.SortsByFixed {
		order = planner.Unfixed(query.Table, &query.Where, order)
	}
	if len(where.Conds) == len(query.Where.Conds) && len(order) == len(query.OrderBy) {
		return query
	}
	restated := *query
	restated.Where, restated.OrderBy = where, order
	return &restated
}

// tightened drops each bound that another implies. Of a filter's and a cursor's on one
// column SQLite seeks by the first, so each page would pass over all the earlier ones.
func tightened(where driver.Cond) driver.Cond {
	conds := where.Conds
	for i := len(conds) - 1; i >= 0 && where.Op == driver.And; i-- {
		bound := &conds[i]
		side := planner.Side(bound)
		if side != 0 && slices.ContainsFunc(conds, func(other driver.Cond) bool {
			return other.Column == bound.Column && planner.Side(&other) == side && value.Compare(other.Value, bound.Value)*side > 0
		}) {
			conds = slices.Concat(conds[:i], conds[i+1:])
		}
	}
	where.Conds = conds
	return where
}

// hideOrder is for a query for all of an indexed range. SQLite takes any such range for a
// quarter of the table, and would read the whole of that to save sorting a few rows.
func (s *Statement) hideOrder(query *driver.Query) {
	if s.dialect.Opaque == "" || query.Limit > 0 || query.Groups != nil {
		return
	}
	paths := planner.Paths(query.Table, &query.Where, query.OrderBy)
	if slices.ContainsFunc(paths, func(p planner.Path) bool { return p.Narrows }) &&
		!slices.ContainsFunc(paths, func(p planner.Path) bool { return p.Exact || p.Narrows && p.Ordered }) {
		s.Write(s.dialect.Opaque)
	}
}

// noteSkew marks a statement whose test of the column an index could serve, for some values.
func (s *Statement) noteSkew(table *driver.Table, column int) {
	for i := 0; i < len(table.Indexes) && !s.Skewed; i++ {
		index := &table.Indexes[i]
		s.Skewed = index.Columns[0].Column == column && (!index.Unique || len(index.Columns) > 1)
	}
}

func pagesThroughRelation(query *driver.Query) bool {
	stored := query.Table.Stored()
	return query.Limit > 0 && query.Offset == 0 && query.Lock == driver.NoLock && query.Columns == nil &&
		slices.ContainsFunc(query.Table.Columns[stored:], func(c driver.Column) bool { return c.Expr.Link != nil }) &&
		!slices.ContainsFunc(query.OrderBy, func(term driver.Order) bool { return term.Column >= stored })
}

// roughlyLimited writes the query's rows as a table, up to a power of two that the planner can see, and returns what
// is left to do. Taking the limit for a tenth of the few rows that match, it would look for them in the whole table.
func (s *Statement) roughlyLimited(query *driver.Query) *driver.Query {
	inner, rest := *query, *query
	inner.Limit, rest.Where = 0, driver.Cond{}
	s.Write("(WITH isostore_rows AS MATERIALIZED (SELECT * FROM ")
	s.Table(query.Table)
	s.afterFrom(&inner)
	s.numbered(" LIMIT ", 1<<bits.Len64(uint64(query.Limit))) //nolint:gosec // It is positive.
	s.Write(") SELECT * FROM isostore_rows) AS ")
	s.Name(query.Table.Name)
	s.Skewed = true
	return &rest
}
