package spanner

import (
	"strconv"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// writePartitioned takes the first rows of each group in a subquery, since Spanner has no window functions.
func writePartitioned(s *render.Statement, query *driver.Query) {
	table, partition := query.Table, query.Partition
	groups, _ := partition.Of.Pins(partition.Columns)
	shape := &driver.Table{}
	for _, column := range partition.Columns {
		shape.Columns = append(shape.Columns, table.Columns[column])
	}
	s.Write("SELECT ")
	s.Yielded(query)
	s.Write(" FROM UNNEST(")
	s.Param(rowsParam(shape, groups))
	s.Write(") AS isostore_group, UNNEST(ARRAY(SELECT AS STRUCT ")
	s.YieldedAs(query)
	s.Write(" FROM ")
	s.HintedTable(table, s.IndexHint(&driver.Query{
		Table: table, Where: planner.Within(partition.Columns, query.Where), OrderBy: query.OrderBy, Limit: partition.Limit,
	}))
	s.Write(" WHERE ")
	s.Narrowed(table, &query.Where, func() {
		for i := range shape.Columns {
			if i > 0 {
				s.Write(" AND ")
			}
			s.Column(&shape.Columns[i])
			s.Write(" = isostore_group.c" + strconv.Itoa(i))
		}
	})
	if partition.Distinct {
		s.Write(" GROUP BY ")
		s.Yielded(query)
	}
	s.Write(" ORDER BY ")
	s.Order(table, query.OrderBy)
	s.Write(" LIMIT ")
	s.Param(scalarParam(value.KindInt, value.Int(partition.Limit)))
	s.Write(")) AS " + s.Dialect().Alias + " WITH OFFSET AS isostore_rank ORDER BY isostore_rank")
}
