package render

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
)

// asOneRange restates a deep page of a filtered list so that MySQL seeks to its start. Given
// a = 1 AND b < 5 ORDER BY b, and an index on (a, b), it may read from the first row with a = 1.
// It cannot, given a >= 1 AND a <= 1 AND b < 5 ORDER BY a, b. Any other query is returned as it is.
func asOneRange(query *driver.Query) *driver.Query {
	if query.Limit == 0 || query.Groups != nil || len(query.OrderBy) == 0 || query.Where.Op != driver.And {
		return query
	}
	first := query.OrderBy[0]
	if testOf(query, first.Column, driver.Lt) < 0 && testOf(query, first.Column, driver.Gt) < 0 {
		return query
	}
	for _, index := range query.Table.Indexes {
		terms := termsIn(query.Table, &index)
		n := slices.IndexFunc(terms, func(term driver.Order) bool { return testOf(query, term.Column, driver.Eq) < 0 })
		if n < 1 || terms[n] != first {
			continue
		}
		conds := slices.Clone(query.Where.Conds)
		for _, leader := range terms[:n] {
			i := testOf(query, leader.Column, driver.Eq)
			conds[i].Op = driver.Le
			conds = append(conds, driver.Cond{Op: driver.Ge, Column: leader.Column, Value: conds[i].Value})
		}
		restated := *query
		restated.Where.Conds, restated.OrderBy = conds, slices.Concat(terms[:n], query.OrderBy)
		return &restated
	}
	return query
}

// termsIn returns an index's terms as a statement's table numbers them. A folded form that it does not compute is -1.
func termsIn(table *driver.Table, index *driver.Index) []driver.Order {
	terms := slices.Clone(index.Columns)
	for i, term := range terms {
		if index.Folds(term.Column) {
			terms[i].Column = slices.IndexFunc(table.Columns, func(c driver.Column) bool {
				return c.Expr != nil && c.Expr.Func == driver.Fold && c.Expr.Args[0] == term.Column
			})
		}
	}
	return terms
}

// testOf returns which of the conditions that the query joins by AND compares the column with a value by op, or -1.
func testOf(query *driver.Query, column int, op driver.Op) int {
	return slices.IndexFunc(query.Where.Conds, func(c driver.Cond) bool { return c.Op == op && c.Column == column && c.Value.Present() })
}
