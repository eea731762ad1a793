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
	s.derived = table
	for i := range query.Width() {
		s.comma(i)
		s.selected(query.Yields(i))
	}
	s.derived = nil
	if s.dialect.SeeksEach && s.Adopted.Table(table.Name) == nil && !partition.Distinct && seeksEach(query, partition.Columns) {
		s.firstOfEach(query)
		return
	}
	s.Write(" FROM (")
	s.rankedList(table, partition.Columns, query.OrderBy, partition.Distinct, func() { s.YieldedAs(query) })
	s.Table(table)
	s.Where(table, new(query.Matched()))
	s.Write(") AS ")
	s.TableName(table)
	s.Write(" WHERE isostore_rank <= ")
	s.value(value.KindInt, value.Int(partition.Limit))
	s.Write(" ORDER BY isostore_rank")
}

// firstOfEach follows the select list. It seeks the first keys of each group, and reads none of its other rows.
func (s *Statement) firstOfEach(query *driver.Query) {
	table, partition := query.Table, query.Partition
	s.Write(" FROM (SELECT DISTINCT ")
	s.aliased(table, partition.Columns)
	s.Write(" FROM ")
	s.Table(table)
	s.Where(table, &partition.Of)
	s.Write(") AS isostore_groups CROSS JOIN ")
	s.Table(table)
	s.Write(" ON (")
	s.columns(table, table.Key)
	s.Write(") IN (SELECT ")
	s.columns(table, table.Key)
	s.Write(" FROM ")
	s.Table(table)
	s.Write(" WHERE ")
	s.Narrowed(table, &query.Where, func() { s.tie(table, partition.Columns, func(i int) { s.alias(partition.Columns[i]) }) })
	s.Write(" ORDER BY ")
	s.Order(table, query.OrderBy)
	s.Write(" LIMIT " + s.dialect.Opaque)
	s.value(value.KindInt, value.Int(partition.Limit))
	s.Write(") ORDER BY ")
	s.Order(table, query.OrderBy)
}

// rankedList starts a query, as far as its FROM, for the list and each row's isostore_rank in its group.
func (s *Statement) rankedList(table *driver.Table, group []int, order []driver.Order, distinct bool, list func()) {
	start, rank := "SELECT ", "ROW_NUMBER"
	if distinct {
		start, rank = "SELECT DISTINCT ", "DENSE_RANK"
	}
	s.Write(start)
	list()
	s.Write(", " + rank + "() OVER (PARTITION BY ")
	s.columns(table, group)
	s.Write(" ORDER BY ")
	s.Order(table, order)
	s.Write(") AS isostore_rank FROM ")
}

// Yielded writes the columns that the query yields, as they are stored.
func (s *Statement) Yielded(query *driver.Query) {
	for i := range query.Width() {
		s.comma(i)
		s.Column(query.Yields(i))
	}
}

// YieldedAs is Yielded for a subquery, whose columns then have the model's names.
func (s *Statement) YieldedAs(query *driver.Query) {
	s.enter(query.Table)
	for i := range query.Width() {
		s.comma(i)
		if s.Column(query.Yields(i)); s.rules(query.Yields(i)) != nil {
			s.Write(" AS ")
			s.Name(query.Yields(i).Name)
		}
	}
}
