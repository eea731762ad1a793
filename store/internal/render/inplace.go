package render

import (
	"cmp"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/value"
)

// This file writes the parts of a statement that differ on a table which isostore did not create.

// maxSeekArgs bounds the parameters that a statement spends on leading lists to their indexes.
const maxSeekArgs = 8192

// rules returns those of a column of the scope's table, or nil if it needs none.
func (s *Statement) rules(column *driver.Column) *inplace.Column {
	if s.Adopted == nil || s.table == nil || s.table == s.derived || column.Expr != nil {
		return nil
	}
	return s.Adopted.Table(s.table.Name).Column(column.Name)
}

// TableName adds the name that a table has in this database.
func (s *Statement) TableName(table *driver.Table) { s.Name(s.RealName(table)) }

// RealName returns that name.
func (s *Statement) RealName(table *driver.Table) string {
	if t := s.Adopted.Table(table.Name); t != nil {
		return t.Name
	}
	return table.Name
}

// ColumnName adds the name that a table's column has in this database.
func (s *Statement) ColumnName(table *driver.Table, position int) {
	name := table.Columns[position].Name
	if c := s.Adopted.Table(table.Name).Column(name); c != nil {
		name = c.Name
	}
	s.Name(name)
}

// stored adds a reference to a column as it is.
func (s *Statement) stored(column *driver.Column) {
	name := column.Name
	if c := s.rules(column); c != nil {
		name = c.Name
	}
	s.Write(s.qualifier)
	s.Name(name)
}

// fill writes one of a column's templates, with what operand writes as its {value}.
func (s *Statement) fill(template string, column *driver.Column, operand func()) {
	s.template(template, func(name string) bool {
		switch name {
		case "column":
			s.stored(column)
		case "value":
			operand()
		case "key":
			for i, position := range s.table.Key {
				s.comma(i)
				s.stored(&s.table.Columns[position])
			}
		default:
			return false
		}
		return true
	})
}

// ordered adds a column in the form that sorts and compares best.
func (s *Statement) ordered(column *driver.Column) {
	if c := s.rules(column); c != nil && c.Order != "" {
		s.fill(c.Order, column, nil)
	} else {
		s.Column(column)
	}
}

// converted adds a value as the column, or its Order, is compared with it.
func (s *Statement) converted(c *inplace.Column, column *driver.Column, v value.Value) {
	s.fill(cmp.Or(c.Operand, "{value}"), column, func() { s.operand(column, v) })
}

// compareInPlace writes a comparison with a value: a test that the index serves, if there
// is one, and then the one that decides.
func (s *Statement) compareInPlace(c *inplace.Column, column *driver.Column, cond *driver.Cond, operator string) {
	v := cond.Value
	equal := func() {
		s.stored(column)
		s.Write(" = ")
		s.converted(c, column, v)
	}
	switch eq := cond.Op == driver.Eq; {
	case eq && c.Operand != "" && !c.Holds(v): // The conversion could fail.
		s.Write("1 = 0")
		return
	case eq && c.Exact():
		equal()
		return
	case eq && c.Equal:
		s.seek(c, column, equal)
	case c.Around != nil && cond.Op != driver.Ne:
		low, high := c.Around(v)
		s.seekBetween(c, column, value.Optional(cond.Op != driver.Lt && cond.Op != driver.Le, low), value.Optional(cond.Op != driver.Gt && cond.Op != driver.Ge, high))
	default:
		s.Write("(")
	}
	s.ordered(column)
	if s.Write(operator); c.Order != "" {
		s.converted(c, column, v)
	} else {
		s.operand(column, v)
	}
	s.Write(")")
}

// seek opens a bracket, with a test that the rows which are wanted pass, and an AND.
func (s *Statement) seek(c *inplace.Column, column *driver.Column, test func()) {
	s.Write("((")
	if test(); c.Stray != "" {
		s.fill(" OR "+c.Stray, column, nil)
	}
	s.Write(") AND ")
}

// seekBetween is seek for a range, of which one end may be NULL.
func (s *Statement) seekBetween(c *inplace.Column, column *driver.Column, low, high value.Value) {
	s.seek(c, column, func() {
		if low.Present() {
			s.fill("{column} >= {value}", column, func() { s.value(low.Kind(), low) })
		}
		if low.Present() && high.Present() {
			s.Write(" AND ")
		}
		if high.Present() {
			s.fill("{column} <= {value}", column, func() { s.value(high.Kind(), high) })
		}
	})
}

// list writes a test that a column holds one of the values. One that is negated has no use for an index.
func (s *Statement) list(column *driver.Column, values []value.Value, negated bool) {
	c := s.rules(column)
	if c == nil || negated {
		s.dialect.List(s, column, values)
		return
	}
	if c.Operand != "" {
		values = slices.DeleteFunc(slices.Clone(values), func(v value.Value) bool { return !c.Holds(v) })
	}
	asStored := func() {
		s.asStored = true
		s.dialect.List(s, column, values)
		s.asStored = false
	}
	switch {
	case len(values) == 0:
		s.Write("1 = 0")
		return
	case c.Exact() && c.Write == "":
		asStored()
		return
	case c.Equal && c.Operand == "":
		s.seek(c, column, asStored)
	case c.Equal && len(s.Args)+2*len(values) <= maxSeekArgs:
		s.seek(c, column, func() {
			s.stored(column)
			s.padded(values, func(v value.Value) { s.converted(c, column, v) })
		})
	case c.Around != nil:
		low, _ := c.Around(values[0])
		_, high := c.Around(values[len(values)-1])
		s.seekBetween(c, column, low, high)
	default:
		s.Write("(")
	}
	s.dialect.List(s, column, values)
	s.Write(")")
}

// joinTo writes a test that a column equals another expression, which has the contract's form.
func (s *Statement) joinTo(column *driver.Column, other func()) {
	c := s.rules(column)
	if c != nil && c.Order == inplace.Stored && c.Write == "" {
		s.fill("{column} = {value}", column, other)
		return
	}
	if c != nil && c.Equal {
		s.seek(c, column, func() { s.fill("{column} = "+cmp.Or(c.Operand, "{value}"), column, other) })
		defer s.Write(")")
	}
	s.Column(column)
	s.Write(" = ")
	other()
}

// join writes a test that a column equals one of the outer query. Where the two are
// alike they are compared as they are, so that the index of either can serve.
func (s *Statement) join(column *driver.Column, outer scope, from *driver.Column) {
	inner := s.scope
	outside := func(write func(*driver.Column)) {
		s.scope = outer
		write(from)
		s.scope = inner
	}
	var a, b *inplace.Column
	a = s.rules(column)
	outside(func(from *driver.Column) { b = s.rules(from) })
	plain := func(c *inplace.Column) bool { return c == nil || c.Order == inplace.Stored && c.Write == "" }
	alike := a != nil && b != nil && a.Equal && b.Equal && a.Stray+b.Stray == "" && a.Operand == b.Operand && a.Collation == b.Collation
	if !alike && (!plain(a) || !plain(b)) {
		s.joinTo(column, func() { outside(s.Column) })
		return
	}
	s.stored(column)
	s.Write(" = ")
	if outside(s.stored); alike && (!a.Exact() || !b.Exact()) {
		s.Write(" AND ")
		s.Column(column)
		s.Write(" = ")
		outside(s.Column)
	}
}

// Written adds what expression writes, as a value to store in a table's column.
func (s *Statement) Written(table *driver.Table, position int, expression func()) {
	if c := s.Adopted.Table(table.Name).Column(table.Columns[position].Name); c != nil && c.Write != "" {
		s.fill(c.Write, nil, expression)
	} else {
		expression()
	}
}

// written adds a value to store in a table's column.
func (s *Statement) written(table *driver.Table, position int, v value.Value) {
	if kind := table.Columns[position].Kind; s.Adopted == nil {
		s.value(kind, v)
	} else {
		s.Written(table, position, func() { s.value(kind, s.encoded(table, position, v)) })
	}
}

func (s *Statement) encoded(table *driver.Table, position int, v value.Value) value.Value {
	if c := s.Adopted.Table(table.Name).Column(table.Columns[position].Name); c != nil && c.Encode != nil && v.Kind() == table.Columns[position].Kind {
		return c.Encode(v)
	}
	return v
}

// encodeList leaves the keys as they are, since they are compared and not stored.
func (s *Statement) encodeList(list *RowList) {
	list.Rows = slices.Clone(list.Rows)
	for n, row := range list.Rows {
		list.Rows[n] = slices.Clone(row)
		for i := len(list.Table.Key); i < len(row); i++ {
			list.Rows[n][i] = s.encoded(list.Table, list.Columns[i], row[i])
		}
	}
}

// copied adds a column of the row itself as the value to store in another.
func (s *Statement) copied(table *driver.Table, to, from int) {
	if source := &table.Columns[from]; s.rules(source).SameType(s.rules(&table.Columns[to])) {
		s.stored(source)
	} else {
		s.Written(table, to, func() { s.Column(source) })
	}
}
