package storetest

import (
	"context"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// grouping changes each query of groups.
func grouping(change func(*driver.Query, *driver.Groups)) tamper.Hooks {
	return querying(func(q *driver.Query) {
		if q.Groups != nil {
			groups := *q.Groups
			groups.Columns, q.Groups = slices.Clone(groups.Columns), &groups
			change(q, &groups)
		}
	})
}

// measuring changes each value that an aggregate yields.
func measuring(fn driver.Aggregate, change func(value.Value) value.Value) tamper.Hooks {
	return tamper.Hooks{Select: func(ctx context.Context, s driver.Session, q driver.Query, yield func(value.Row)) error {
		return s.Select(ctx, q, func(row value.Row) {
			row = slices.Clone(row)
			for i, column := range q.Columns {
				if q.Groups != nil && q.Groups.Columns[column].Func == fn {
					row[i] = change(row[i])
				}
			}
			yield(row)
		})
	}}
}

// computingTerms changes how each computed column of a Select's rows is made.
func computingTerms(change func(*driver.Expr)) tamper.Hooks {
	changed := func(of *driver.Table) *driver.Table {
		table := *of
		table.Columns = slices.Clone(table.Columns)
		for i := table.Stored(); i < len(table.Columns); i++ {
			table.Columns[i].Expr = new(*table.Columns[i].Expr)
			change(table.Columns[i].Expr)
		}
		return &table
	}
	return querying(func(q *driver.Query) {
		if q.Groups != nil {
			q.Groups = &driver.Groups{Table: changed(q.Groups.Table), Where: q.Groups.Where, Columns: q.Groups.Columns}
		} else if q.Columns != nil {
			q.Table = changed(q.Table)
		}
	})
}

// averageHalfUp asks for the sum and the count beside an average of decimals, and divides as most servers do.
func averageHalfUp(ctx context.Context, s driver.Session, q driver.Query, yield func(value.Row)) error {
	i := slices.IndexFunc(q.Columns, func(column int) bool { return q.Groups != nil && q.Groups.Columns[column].Func == driver.Avg })
	if i < 0 {
		return s.Select(ctx, q, yield)
	}
	table, groups, width := *q.Table, *q.Groups, len(q.Columns)
	q.Table, q.Groups, q.Columns = &table, &groups, slices.Concat(q.Columns, []int{len(table.Columns), len(table.Columns) + 1})
	table.Columns = slices.Concat(table.Columns, []driver.Column{{Name: "total", Kind: value.KindDecimal}, {Name: "n", Kind: value.KindInt}})
	groups.Columns = slices.Concat(groups.Columns, []driver.GroupColumn{{Func: driver.Sum, Of: groups.Columns[q.Columns[i]].Of}, {Func: driver.Count}})
	return s.Select(ctx, q, func(row value.Row) {
		row = slices.Clone(row)
		if total, n := row[width].Decimal(), decimal.NewFromInt(row[width+1].Int()); total.Abs().LessThan(n) { // Larger ones may have overflowed.
			row[i] = value.Decimal(total.DivRound(n, 9))
		}
		yield(row[:width])
	})
}

const (
	groupsRule     = "a measure makes groups of the plain terms, with NULLs as one, in a total order"
	noValuesRule   = "measures alone give one row, in which only counts and sums of no values are not NULL"
	intSumRule     = "a sum of integers is an exact int64, and overflows only if its total does"
	decimalSumRule = "a sum of decimals is exact, and overflows only if its total does"
	sampleSelects  = "Sample selects, groups and measures every field"
)

var selectFaults = []fault{
	{
		name: "groups that ignore case", backend: "sqlite", ddl: []string{`" TEXT NOT NULL`, `" TEXT COLLATE NOCASE NOT NULL`},
		rules: []string{"groups and Distinct tell case, accents and trailing spaces apart, however late they differ", sampleSelects},
	},
	{
		name: "no group of NULLs", backend: "memory", rules: []string{groupsRule, sampleSelects},
		hooks: grouping(func(_ *driver.Query, g *driver.Groups) {
			if g.Columns[0].Func == driver.Key {
				g.Where = driver.Cond{Op: driver.And, Conds: []driver.Cond{g.Where, {Op: driver.IsNotNull, Column: g.Columns[0].Of}}}
			}
		}),
	},
	{
		name: "groups that tie in no set order", backend: "memory", rules: []string{groupsRule},
		hooks: grouping(func(q *driver.Query, _ *driver.Groups) { q.OrderBy = q.OrderBy[:min(len(q.OrderBy), 1)] }),
	},
	{
		name: "no Having", backend: "memory", rules: []string{"Having filters groups by measures and plain terms, in two-valued logic"},
		hooks: grouping(func(q *driver.Query, _ *driver.Groups) { q.Where = driver.Cond{Op: driver.And} }),
	},
	{
		name: "a CountDistinct of rows", backend: "memory", rules: []string{noValuesRule, sampleSelects},
		hooks: grouping(func(_ *driver.Query, g *driver.Groups) {
			for i := range g.Columns {
				if g.Columns[i].Func == driver.CountDistinct {
					g.Columns[i].Func = driver.Count
				}
			}
		}),
	},
	{
		name: "an average of 0 over no values", backend: "memory", rules: []string{noValuesRule},
		hooks: measuring(driver.Avg, func(v value.Value) value.Value {
			if !v.Present() {
				return value.Decimal(decimal.Zero)
			}
			return v
		}),
	},
	{
		name: "sums through a float", backend: "memory", rules: []string{intSumRule, decimalSumRule},
		hooks: measuring(driver.Sum, func(v value.Value) value.Value {
			if v.Kind() == value.KindInt {
				return value.Int(int64(float64(v.Int())))
			}
			return value.Decimal(decimal.NewFromFloat(v.Decimal().InexactFloat64()))
		}),
	},
	{
		name: "sums that overflow in silence", backend: "memory",
		rules: []string{intSumRule, decimalSumRule, "a sum of floats overflows only if its total does, and an average never"},
		hooks: measuring(driver.SumOverflows, func(value.Value) value.Value { return value.Bool(false) }),
	},
	{
		name: "averages rounded half up", backend: "memory", hooks: tamper.Hooks{Select: averageHalfUp},
		rules: []string{"an average of decimals is rounded half to even, in Having and OrderBy too"},
	},
	{
		name: "products that overflow in silence", backend: "memory",
		rules: []string{"a product of integers is exact, or ErrInvalid where it is selected or measured"},
		hooks: measuring(driver.Max, func(v value.Value) value.Value {
			if v.Kind() == value.KindBool {
				return value.Bool(false)
			}
			return v
		}),
	},
	{
		name: "a year for a month", backend: "memory",
		rules: []string{"a time is cut in UTC, in any year", "a date is grouped and measured, and cut to its month or its year"},
		hooks: computingTerms(func(e *driver.Expr) {
			if e.Func == driver.Month {
				e.Func = driver.Year
			}
		}),
	},
	{
		name: "soft-deleted rows in terms", backend: "memory",
		rules: []string{"a term through relations is selected, grouped and measured, and NULL with no related row", "terms follow link tables and composite references"},
		hooks: computingTerms(func(e *driver.Expr) {
			if e.Link != nil && e.Func != driver.Exists {
				e.Link = &driver.Link{Table: e.Link.Table, From: e.Link.From, To: e.Link.To, Where: driver.Cond{Op: driver.And}}
			}
		}),
	},
}
