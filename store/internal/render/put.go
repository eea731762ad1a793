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
	// equate writes, for each column, its name and what stands for the inserted value.
	equate := func(columns []int, separator, before, after string) {
		for i, column := range columns {
			if i > 0 {
				s.Write(separator)
			}
			s.Name(table.Columns[column].Name)
			s.Write(before)
			s.Name(table.Columns[column].Name)
			s.Write(after)
		}
	}
	if s.dialect.OnDuplicate {
		// A later migration may have added a unique index. A clash there must fail, which setting the key to NULL does.
		s.Write(" ON DUPLICATE KEY UPDATE ")
		s.Name(table.Columns[table.Key[0]].Name)
		s.Write(" = IF(")
		equate(table.Key, " AND ", " = VALUES(", ")")
		s.Write(", ")
		s.Name(table.Columns[table.Key[0]].Name)
		if s.Write(", NULL)"); len(columns) > 0 {
			s.Write(", ")
		}
		equate(columns, ", ", " = VALUES(", ")")
		return
	}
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
	equate(columns, ", ", " = excluded.", "")
}
