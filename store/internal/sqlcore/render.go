package sqlcore

import (
	"cmp"
	"unicode/utf8"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// tableText is the part of a table's statements that never changes.
type tableText struct {
	selectFrom, insertInto string
}

func (s *Statement) tableText(table *driver.Table) (text tableText) {
	s.Write("SELECT ")
	for i := range table.Columns {
		template := cmp.Or(s.traits.Select[table.Columns[i].Kind], "{}")
		s.comma(i)
		rest := s.upToOperand(template)
		s.Name(table.Columns[i].Name)
		s.Write(rest)
	}
	s.Write(" FROM ")
	s.Name(table.Name)
	text.selectFrom = string(s.text)
	s.reset()

	s.Write("INSERT INTO ")
	s.Name(table.Name)
	s.Write(" (")
	for i := range table.Columns {
		s.comma(i)
		s.Name(table.Columns[i].Name)
	}
	s.Write(") ")
	text.insertInto = string(s.text)
	s.reset()
	return text
}

// noLimit stands in where an engine has no OFFSET without a LIMIT.
const noLimit = 1 << 61

func (s *Statement) selectRows(text tableText, query *driver.Query) {
	s.Write(text.selectFrom)
	s.where(query.Table, &query.Where)
	for i, term := range query.OrderBy {
		if i == 0 {
			s.Write(" ORDER BY ")
		}
		s.comma(i)
		s.orderTerm(&query.Table.Columns[term.Column], term.Desc)
	}
	if limit := query.Limit; limit > 0 || query.Offset > 0 {
		if limit == 0 {
			limit = noLimit
		}
		s.Write(" LIMIT ")
		s.Param(limit)
	}
	if query.Offset > 0 {
		s.Write(" OFFSET ")
		s.Param(query.Offset)
	}
	if query.Lock != driver.NoLock {
		s.Write(s.traits.Locks[query.Lock])
	}
}

func (s *Statement) orderTerm(column *driver.Column, desc bool) {
	s.Name(column.Name)
	switch placeNulls := s.traits.NullsLargest && column.Nullable; {
	case placeNulls && desc:
		s.Write(" DESC NULLS LAST")
	case placeNulls:
		s.Write(" NULLS FIRST")
	case desc:
		s.Write(" DESC")
	}
}

func (s *Statement) count(table *driver.Table, where *driver.Cond) {
	s.Write("SELECT COUNT(*) FROM ")
	s.Name(table.Name)
	s.where(table, where)
}

func (s *Statement) update(table *driver.Table, where *driver.Cond, set []driver.Assignment) {
	s.Write("UPDATE ")
	s.Name(table.Name)
	s.Write(" SET ")
	for i, assignment := range set {
		column := &table.Columns[assignment.Column]
		s.comma(i)
		s.Name(column.Name)
		s.Write(" = ")
		if !assignment.Add {
			s.value(assignment.Value)
			continue
		}
		template := "{} + {}"
		if column.Kind == value.KindDecimal {
			template = s.traits.AddDecimal
		}
		template = s.upToOperand(template)
		s.Name(column.Name)
		template = s.upToOperand(template)
		s.operand(assignment.Value)
		s.Write(template)
	}
	s.where(table, where)
}

func (s *Statement) delete(table *driver.Table, where *driver.Cond) {
	s.Write("DELETE FROM ")
	s.Name(table.Name)
	s.where(table, where)
}

func (s *Statement) where(table *driver.Table, cond *driver.Cond) {
	if cond.Op != driver.And || len(cond.Conds) > 0 {
		s.Write(" WHERE ")
		s.condition(table, cond)
	}
}

func (s *Statement) condition(table *driver.Table, cond *driver.Cond) {
	switch cond.Op {
	case driver.And:
		s.junction(table, cond, " AND ", "1 = 1")
	case driver.Or:
		s.junction(table, cond, " OR ", "1 = 0")
	case driver.NotIn, driver.NotContains, driver.NotHasSuffix:
		s.Write("NOT (")
		s.test(&table.Columns[cond.Column], cond)
		s.Write(")")
	case driver.In, driver.Contains, driver.HasSuffix:
		s.test(&table.Columns[cond.Column], cond)
	default:
		s.Name(table.Columns[cond.Column].Name)
		s.Write(operator(cond.Op))
		switch {
		case cond.Op == driver.IsNull, cond.Op == driver.IsNotNull:
		case cond.Value.Present():
			s.operand(cond.Value)
		default:
			s.Name(table.Columns[cond.Other].Name)
		}
	}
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
			s.condition(table, cond)
			s.Write(")")
		} else {
			s.condition(table, cond)
		}
		most = max(most, s.Seeks)
	}
	s.Seeks = most
}

// test writes a list or a text match, without its Not. LIKE is no use for the
// latter: its case rule and its escapes differ in every engine.
func (s *Statement) test(column *driver.Column, cond *driver.Cond) {
	if cond.Op == driver.In || cond.Op == driver.NotIn {
		s.dialect.WriteList(s, column, cond.Values)
		return
	}
	suffix := cond.Op == driver.HasSuffix || cond.Op == driver.NotHasSuffix
	template := s.traits.Contains
	if suffix {
		template = s.traits.HasSuffix
	}
	template = s.upToOperand(template)
	s.Name(column.Name)
	if suffix {
		template = s.upToOperand(template)
		s.Param(int64(utf8.RuneCountInString(cond.Value.Text())))
	}
	template = s.upToOperand(template)
	s.value(cond.Value)
	s.Write(template)
}

func operator(op driver.Op) string {
	return [...]string{
		driver.IsNull: " IS NULL", driver.IsNotNull: " IS NOT NULL",
		driver.Eq: " = ", driver.Ne: " <> ", driver.Lt: " < ", driver.Le: " <= ", driver.Gt: " > ", driver.Ge: " >= ",
	}[op]
}
