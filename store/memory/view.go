package memory

import (
	"fmt"
	"iter"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// view reads a table with the computed columns of one statement.
type view struct {
	*table

	columns  []driver.Column
	computed []func(value.Row) value.Value // each is given the columns before it
}

func (s *state) view(schema *driver.Table) (view, error) {
	v := view{table: s.table(schema.Name), columns: schema.Columns}
	if v.table == nil {
		return v, &refusalError{Code: driver.NoSchema, Detail: "there is no table " + schema.Name}
	}
	for _, column := range schema.Columns[schema.Stored():] {
		compute, err := s.function(&column)
		if err != nil {
			return v, err
		}
		v.computed = append(v.computed, compute)
	}
	return v, nil
}

// matching returns the rows that meet the condition, in no particular order.
func (v view) matching(where *driver.Cond) iter.Seq[value.Row] {
	rows, _ := v.find(where, nil)
	return rows
}

// find returns the rows that meet the condition, and whether they come in the order.
func (v view) find(where *driver.Cond, order []driver.Order) (rows iter.Seq[value.Row], ordered bool) {
	p := v.plan(where, order)
	return func(yield func(value.Row) bool) {
		p.scan(func(row value.Row) bool {
			row = v.extend(row)
			return !where.Match(row) || yield(row)
		})
	}, p.ordered
}

func (v view) extend(stored value.Row) value.Row {
	if len(v.computed) == 0 {
		return stored
	}
	row := append(make(value.Row, 0, len(stored)+len(v.computed)), stored...)
	for _, compute := range v.computed {
		row = append(row, compute(row))
	}
	return row
}

func (s *state) function(column *driver.Column) (func(value.Row) value.Value, error) {
	e := column.Expr
	switch e.Func {
	case driver.Fold:
		return foldOf(e.Args[0], column.Size), nil
	case driver.Exists:
		return s.follow(e.Link, func(rows iter.Seq[value.Row]) value.Value { return value.Bool(first(rows) != nil) })
	case driver.RelatedCount:
		return s.follow(e.Link, func(rows iter.Seq[value.Row]) value.Value {
			if len(e.Args) > 0 {
				return value.Int(countDistinct(rows, e.Args))
			}
			return value.Int(count(rows))
		})
	case driver.Related:
		return s.follow(e.Link, func(rows iter.Seq[value.Row]) value.Value {
			if row := first(rows); row != nil {
				return row[e.Args[0]]
			}
			return value.Value{}
		})
	case driver.Hour, driver.Day, driver.Month, driver.Year:
		return func(row value.Row) value.Value { return cut(row[e.Args[0]], e.Func) }, nil
	case driver.Product, driver.ProductOverflows:
		return func(row value.Row) value.Value {
			result, overflows := product(row[e.Args[0]], row[e.Args[1]])
			if e.Func == driver.ProductOverflows {
				return value.Bool(overflows)
			}
			return result
		}, nil
	}
	return nil, &refusalError{Code: driver.BadStatement, Detail: fmt.Sprintf("a column has the unknown function %d", e.Func)}
}

// follow returns the function that sums up the rows that a link leads to. It seeks them
// in an index, once for all the rows that lead to the same ones.
func (s *state) follow(link *driver.Link, summary func(iter.Seq[value.Row]) value.Value) (func(value.Row) value.Value, error) {
	target, err := s.view(link.Table)
	if err != nil {
		return nil, err
	}
	ix := target.indexLedBy(link.To)
	if ix == nil {
		return nil, &refusalError{Code: driver.BadStatement, Detail: "no index of " + link.Table.Name + " serves a relation"}
	}
	from := make([]int, len(link.From)) // in the order of the index
	for i := range from {
		from[i] = link.From[slices.Index(link.To, ix.columns[i])]
	}
	var known memo
	return func(row value.Row) value.Value {
		values := row.Pick(from)
		return known.at(values, func() value.Value {
			return summary(func(yield func(value.Row) bool) {
				if complete(values) {
					ix.scan(edge{values: values}, edge{values: values, past: true}, false, func(related value.Row) bool {
						related = target.extend(related)
						return !link.Where.Match(related) || yield(related)
					})
				}
			})
		})
	}, nil
}

// indexLedBy returns an index that starts with the columns, in any order, or nil.
func (t *table) indexLedBy(columns []int) *index {
	for i := range t.indexes {
		ix := &t.indexes[i]
		if len(ix.columns) >= len(columns) &&
			!slices.ContainsFunc(ix.columns[:len(columns)], func(column int) bool { return !slices.Contains(columns, column) }) {
			return ix
		}
	}
	return nil
}

// memo holds a result for each tuple of values, as a tree with a level for each part.
type memo struct {
	next   map[value.Value]*memo
	result value.Value
	known  bool
}

func (m *memo) at(values value.Row, compute func() value.Value) value.Value {
	for _, v := range values {
		if m.next == nil {
			m.next = map[value.Value]*memo{}
		}
		if m.next[v] == nil {
			m.next[v] = &memo{}
		}
		m = m.next[v]
	}
	if !m.known {
		m.result, m.known = compute(), true
	}
	return m.result
}

func first(rows iter.Seq[value.Row]) value.Row {
	for row := range rows {
		return row
	}
	return nil
}

func count(rows iter.Seq[value.Row]) (n int64) {
	for range rows {
		n++
	}
	return n
}

func countDistinct(rows iter.Seq[value.Row], columns []int) (n int64) {
	var seen memo
	for row := range rows {
		seen.at(row.Pick(columns), func() value.Value {
			n++
			return value.Value{}
		})
	}
	return n
}
