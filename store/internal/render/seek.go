package render

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
)

// asOneRange restates a deep page of a filtered list so that MySQL seeks to its start. Given
// a = 1 AND b < 5 ORDER BY b, and an index on (a, b), it may read from the first row with a = 1.
// It cannot, given a >= 1 AND a <= 1 AND b < 5 ORDER BY a, b. Any other query is returned as it is.
func asOneRange(query *driver.Query) *driver.Query {
	if query.Limit == 0 || query.Columns != nil || len(query.OrderBy) == 0 || query.Where.Op != driver.And {
		return query
	}
	first := query.OrderBy[0]
	if testOf(query, first.Column, driver.Lt) < 0 && testOf(query, first.Column, driver.Gt) < 0 {
		return query
	}
	for _, index := range query.Table.Indexes {
		n := slices.IndexFunc(index.Columns, func(term driver.Order) bool { return testOf(query, term.Column, driver.Eq) < 0 })
		if n < 1 || index.Columns[n] != first || index.Fold != nil {
			continue
		}
		conds := slices.Clone(query.Where.Conds)
		for _, leader := range index.Columns[:n] {
			i := testOf(query, leader.Column, driver.Eq)
			conds[i].Op = driver.Le
			conds = append(conds, driver.Cond{Op: driver.Ge, Column: leader.Column, Value: conds[i].Value})
		}
		restated := *query
		restated.Where.Conds, restated.OrderBy = conds, slices.Concat(index.Columns[:n], query.OrderBy)
		return &restated
	}
	return query
}

// testOf returns which of the conditions that the query joins by AND compares the column with a value by op, or -1.
func testOf(query *driver.Query, column int, op driver.Op) int {
	return slices.IndexFunc(query.Where.Conds, func(c driver.Cond) bool { return c.Op == op && c.Column == column && c.Value.Present() })
}
