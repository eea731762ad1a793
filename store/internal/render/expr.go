package render

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/value"
)

// scope is the table whose columns a part of a statement names.
type scope struct {
	table     *driver.Table
	qualifier string // comes before each column
	depth     int    // of subqueries
	scanning  bool   // the engine would run a subquery for every row of the table
}

// enter starts a clause on the table. Beside a subquery every column is qualified,
// so that neither the subquery's table nor its result can hide one.
func (s *Statement) enter(table *driver.Table) {
	if s.table = table; s.qualifier == "" && table.Stored() < len(table.Columns) {
		s.QualifyWith(table)
	}
}

// expr writes a computed column of the scope's table.
func (s *Statement) expr(column *driver.Column) {
	switch e := column.Expr; e.Func {
	case driver.Fold:
		s.fold(column)
	case driver.Exists:
		s.exists(e.Link)
	case driver.RelatedCount:
		s.relatedCount(e)
	case driver.Related:
		s.subquery(e.Link, func() { s.Column(&e.Link.Table.Columns[e.Args[0]]) })
	case driver.Hour, driver.Day, driver.Month, driver.Year, driver.Product, driver.ProductOverflows:
		s.function(e)
	default:
		s.Err = fmt.Errorf("a column has the unknown function %d", e.Func)
	}
}

func (s *Statement) exists(link *driver.Link) {
	if !s.dialect.NoSemiJoins || s.depth == 0 || slices.Equal(link.To, link.Table.Key) {
		s.Write("EXISTS ")
		s.subquery(link, func() { s.Write("1") })
		return
	}
	// Many rows may lead here, and each would search the same many again. A list is made once.
	s.Write("CASE WHEN ")
	s.listed(link)
	s.Write(" THEN TRUE ELSE FALSE END")
}

// listed writes that the row is among those that the link's rows lead back to. It may be NULL in place of false.
func (s *Statement) listed(link *driver.Link) {
	s.Write("(")
	s.columns(s.table, link.From)
	s.Write(") IN ")
	s.nested(link.Table, func() { s.columns(link.Table, link.To) }, func(scope) { s.Condition(link.Table, &link.Where) })
}

// picksFew reports whether a link asks for certain values, so that its rows are the better place to start.
func picksFew(link *driver.Link) bool {
	for c := range planner.Conjuncts(&link.Where) {
		if c.Op == driver.In || c.Op == driver.Eq && c.Value.Present() && c.Value.Kind() != value.KindBool {
			return true
		}
	}
	return false
}

func (s *Statement) columns(table *driver.Table, positions []int) {
	for i, position := range positions {
		s.comma(i)
		s.Column(&table.Columns[position])
	}
}

func (s *Statement) relatedCount(e *driver.Expr) {
	distinct := func() {
		s.Write("DISTINCT ")
		s.columns(e.Link.Table, e.Args)
	}
	switch {
	case len(e.Args) == 0:
		s.subquery(e.Link, func() { s.Write("COUNT(*)") })
	case len(e.Args) == 1 || s.dialect.CountsTuples:
		s.subquery(e.Link, func() {
			s.Write("COUNT(")
			distinct()
			s.Write(")")
		})
	default:
		s.Write("(SELECT COUNT(*) FROM ")
		s.subquery(e.Link, distinct)
		s.Write(" AS isostore_tuples)")
	}
}

// subquery writes a query on the rows that the link leads to, with what selected writes as its result.
func (s *Statement) subquery(link *driver.Link, selected func()) {
	s.nested(link.Table, selected, func(outer scope) {
		s.Narrowed(link.Table, &link.Where, func() {
			for i, to := range link.To {
				if i > 0 {
					s.Write(" AND ")
				}
				s.join(&link.Table.Columns[to], outer, &outer.table.Columns[link.From[i]])
			}
		})
	})
}

// maxJoinedSubqueries bounds a planner that would try every order of them, which takes a minute for twenty.
const maxJoinedSubqueries = 6

// nested writes a query in brackets, whose table has a scope of its own.
func (s *Statement) nested(table *driver.Table, selected func(), where func(outer scope)) {
	outer, seeks := s.scope, s.Seeks
	alias := "isostore_" + strconv.Itoa(outer.depth+1)
	s.scope, s.Seeks = scope{table: table, qualifier: alias + ".", depth: outer.depth + 1}, 0
	s.Write("(SELECT ")
	if s.subqueries++; s.subqueries > maxJoinedSubqueries {
		s.Write(s.dialect.Unjoined)
	}
	selected()
	s.Write(" FROM ")
	s.TableName(table)
	s.Write(" AS " + alias + " WHERE ")
	where(outer)
	s.Write(")")
	s.scope, s.Seeks = outer, seeks
}

// Narrowed writes the condition of a subquery: what ties it to the outer row, and then cond.
// If cond were tested for the other rows too, nested subqueries would cost the product of their tables.
func (s *Statement) Narrowed(table *driver.Table, cond *driver.Cond, tie func()) {
	switch {
	case matchesAll(cond):
		tie()
	case s.dialect.TestsAll:
		s.Write("IF(")
		tie()
		s.Write(", ")
		s.Condition(table, cond)
		s.Write(", FALSE)")
	default:
		tie()
		s.Write(" AND (")
		s.Condition(table, cond)
		s.Write(")")
	}
}
