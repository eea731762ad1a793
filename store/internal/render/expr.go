package render

import (
	"fmt"
	"strconv"

	"github.com/isostore/isostore/store/driver"
)

// scope is the table whose columns a part of a statement names.
type scope struct {
	table     *driver.Table
	qualifier string // comes before each column
	depth     int    // of subqueries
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
		s.Write("EXISTS ")
		s.subquery(e.Link, func() { s.Write("1") })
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

func (s *Statement) relatedCount(e *driver.Expr) {
	distinct := func() {
		s.Write("DISTINCT ")
		for i, column := range e.Args {
			s.comma(i)
			s.Column(&e.Link.Table.Columns[column])
		}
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
	outer, seeks := s.scope, s.Seeks
	alias := "isostore_" + strconv.Itoa(outer.depth+1)
	inner := scope{link.Table, alias + ".", outer.depth + 1}
	s.scope, s.Seeks = inner, 0
	s.Write("(SELECT ")
	selected()
	s.Write(" FROM ")
	s.Name(link.Table.Name)
	s.Write(" AS " + alias + " WHERE ")
	for i, to := range link.To {
		if i > 0 {
			s.Write(" AND ")
		}
		s.Column(&link.Table.Columns[to])
		s.Write(" = ")
		s.scope = outer
		s.Column(&outer.table.Columns[link.From[i]])
		s.scope = inner
	}
	if !matchesAll(&link.Where) {
		s.Write(" AND (")
		s.Condition(link.Table, &link.Where)
		s.Write(")")
	}
	s.Write(")")
	s.scope, s.Seeks = outer, seeks
}
