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
