package render

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/value"
)

// ExceptStored follows a query for the children in the i-th owned table, and leaves those that are not yet stored.
func (s *Statement) ExceptStored(aggregate *onetrip.Aggregate, i int) {
	child := aggregate.Table.Owned[i]
	s.Write(" EXCEPT DISTINCT SELECT ")
	s.Yielded(&driver.Query{Table: child})
	s.Write(" FROM ")
	s.Table(child)
	s.Where(child, new(aggregate.Stored(i)))
}

// Same writes MySQL's test that a column holds the value, which may be NULL.
func (s *Statement) Same(column *driver.Column, v value.Value) {
	s.expand("{column} <=> {value}", column, v)
}

// OrUpdate follows an INSERT. A row whose key is taken gives the stored one its values in the columns.
func (s *Statement) OrUpdate(table *driver.Table, columns []int) {
	before, after := " = excluded.", ""
	if s.dialect.OnDuplicate {
		s.Write(" ON DUPLICATE KEY UPDATE ")
		if before, after = " = VALUES(", ")"; len(columns) == 0 {
			before, after, columns = " = ", "", table.Key[:1]
		}
	} else {
		s.Write(" ON CONFLICT (")
		for i, column := range table.Key {
			s.comma(i)
			s.Name(table.Columns[column].Name)
		}
		if len(columns) == 0 {
			s.Write(") DO NOTHING")
			return
		}
		s.Write(") DO UPDATE SET ")
	}
	for i, column := range columns {
		s.comma(i)
		s.Name(table.Columns[column].Name)
		s.Write(before)
		s.Name(table.Columns[column].Name)
		s.Write(after)
	}
}
