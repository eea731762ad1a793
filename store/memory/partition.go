package memory

import (
	"iter"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// firstOfEach returns the rows of a query with a partition, a group at a time.
func (v view) firstOfEach(query *driver.Query) iter.Seq[value.Row] {
	partition := query.Partition
	var group []driver.Order
	for _, column := range partition.Columns {
		group = append(group, driver.Order{Column: column})
	}
	order := slices.Concat(group, query.OrderBy)
	rows := slices.SortedFunc(v.matching(new(query.Matched())), func(a, b value.Row) int { return driver.CompareRows(order, a, b) })
	return func(yield func(value.Row) bool) {
		var rank int64
		for i, row := range rows {
			switch {
			case i == 0 || driver.CompareRows(group, rows[i-1], row) != 0:
				rank = 0
			case partition.Distinct && driver.CompareRows(query.OrderBy, rows[i-1], row) == 0:
				continue
			}
			if rank++; rank <= partition.Limit && !yield(row) {
				return
			}
		}
	}
}
