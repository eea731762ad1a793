package render

import (
	"fmt"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/value"
)

// Where writes a WHERE clause, unless every row matches and the engine needs none.
func (s *Statement) Where(table *driver.Table, cond *driver.Cond) {
	if !matchesAll(cond) || s.dialect.NeedsWhere {
		s.Write(" WHERE ")
		s.scanning = s.dialect.NoSemiJoins && table.Stored() < len(table.Columns) && !planner.Narrows(table, cond)
		s.Condition(table, cond)
	}
}

func matchesAll(cond *driver.Cond) bool { return cond.Op == driver.And && len(cond.Conds) == 0 }

// Condition writes a condition, with the meaning of [driver.Cond.Match].
func (s *Statement) Condition(table *driver.Table, cond *driver.Cond) {
	s.enter(table)
	switch cond.Op {
	case driver.And:
		s.junction(table, cond, " AND ", "1 = 1")
	case driver.Or:
		s.junction(table, cond, " OR ", "1 = 0")
	case driver.IsNull:
		s.nullTest(&table.Columns[cond.Column], " IS NULL")
	case driver.IsNotNull:
		s.nullTest(&table.Columns[cond.Column], " IS NOT NULL")
	case driver.Eq:
		s.comparison(table, cond, " = ")
	case driver.Ne:
		s.comparison(table, cond, " <> ")
	case driver.Lt:
		s.comparison(table, cond, " < ")
	case driver.Le:
		s.comparison(table, cond, " <= ")
	case driver.Gt:
		s.comparison(table, cond, " > ")
	case driver.Ge:
		s.comparison(table, cond, " >= ")
	case driver.In, driver.NotIn:
		s.noteSkew(table, cond.Column)
		for _, v := range cond.Values {
			s.Check(table.Columns[cond.Column].Kind, v)
		}
		if cond.Op == driver.NotIn {
			s.Write("NOT (")
			defer s.Write(")")
		}
		s.list(&table.Columns[cond.Column], cond.Values, cond.Op == driver.NotIn)
	case driver.Contains:
		s.expand(s.dialect.Contains, &table.Columns[cond.Column], cond.Value)
	case driver.HasSuffix:
		s.expand(s.dialect.HasSuffix, &table.Columns[cond.Column], cond.Value)
	case driver.ContainsFold:
		s.dialect.ContainsFold(s, &table.Columns[cond.Column], cond)
	case driver.NotContainsFold:
		s.negation(table, *cond, driver.ContainsFold)
	case driver.NotContains:
		s.negation(table, *cond, driver.Contains)
	case driver.NotHasSuffix:
		s.negation(table, *cond, driver.HasSuffix)
	default:
		s.Err = fmt.Errorf("a condition has the unknown operator %d", cond.Op)
	}
}

func (s *Statement) nullTest(column *driver.Column, test string) {
	if column.Expr == nil {
		s.stored(column)
	} else {
		s.Column(column)
	}
	s.Write(test)
}

func (s *Statement) junction(table *driver.Table, group *driver.Cond, separator, empty string) {
	if len(group.Conds) == 0 {
		s.Write(empty)
	}
	before, most := s.Seeks, s.Seeks
	for i := range group.Conds {
		if i > 0 {
			s.Write(separator)
		}
		if group.Op == driver.Or {
			s.Seeks = before
		}
		if cond := &group.Conds[i]; len(cond.Conds) > 0 {
			s.Write("(")
			s.Condition(table, cond)
			s.Write(")")
		} else {
			s.Condition(table, cond)
		}
		most = max(most, s.Seeks)
	}
	s.Seeks = most
}

func (s *Statement) comparison(table *driver.Table, cond *driver.Cond, operator string) {
	column := &table.Columns[cond.Column]
	// Planners turn EXISTS into a join only where it stands alone.
	if column.Expr != nil && column.Expr.Func == driver.Exists && cond.Value == value.Bool(true) && (cond.Op == driver.Eq || cond.Op == driver.Ne) {
		switch link := column.Expr.Link; {
		case cond.Op == driver.Ne:
			s.Write("NOT ")
		case s.scanning && s.depth == 0 && picksFew(link):
			s.listed(link)
			return
		}
		s.Column(column)
		return
	}
	if c := s.rules(column); c != nil && cond.Value.Present() {
		s.compareInPlace(c, column, cond, operator)
		return
	}
	s.Column(column)
	// A plan that is to serve any parameter cannot use the partial index of the live rows.
	if column.Deleted && cond.Op == driver.Ne && cond.Value == value.Bool(true) {
		s.Write(" = FALSE")
		return
	}
	s.Write(operator)
	if cond.Value.Present() {
		s.noteSkew(table, cond.Column)
		s.Write(s.dialect.Opaque)
		s.operand(column, cond.Value)
	} else {
		s.Column(&table.Columns[cond.Other])
	}
}

// negation is false of a NULL column too, as SQL's NOT of unknown is unknown.
func (s *Statement) negation(table *driver.Table, cond driver.Cond, positive driver.Op) {
	cond.Op = positive
	s.Write("NOT (")
	s.Condition(table, &cond)
	s.Write(")")
}
