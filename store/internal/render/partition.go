package render

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// partitioned writes a query with a [driver.Partition]. The ranked rows go by the name
// of their table, so that they are selected just as its own are.
func (s *Statement) partitioned(query *driver.Query) {
	if s.dialect.Partitioned != nil {
		s.dialect.Partitioned(s, query)
		return
	}
	table, partition := query.Table, query.Partition
	s.enter(table)
	s.Write("SELECT ")
	for i := range query.Width() {
		s.comma(i)
		s.selected(query.Yields(i))
	}
	s.Write(" FROM (SELECT ")
	rank := "ROW_NUMBER"
	if partition.Distinct {
		s.Write("DISTINCT ")
		rank = "DENSE_RANK"
	}
	s.Yielded(query)
	s.Write(", " + rank + "() OVER (PARTITION BY ")
	for i, column := range partition.Columns {
		s.comma(i)
		s.Column(&table.Columns[column])
	}
	s.Write(" ORDER BY ")
	s.Order(table, query.OrderBy)
	s.Write(") AS isostore_rank FROM ")
	s.Table(table)
	s.Where(table, new(query.Matched()))
	s.Write(") AS ")
	s.Name(table.Name)
	s.Write(" WHERE isostore_rank <= ")
	s.value(value.KindInt, value.Int(partition.Limit))
	s.Write(" ORDER BY isostore_rank")
}

// Yielded writes the columns that the query yields, as they are stored.
func (s *Statement) Yielded(query *driver.Query) {
	for i := range query.Width() {
		s.comma(i)
		s.Column(query.Yields(i))
	}
}
