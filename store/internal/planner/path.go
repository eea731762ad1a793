// Package planner works out what each index of a table can do for a query, from the
// query's shape alone. Index hints and index advice both rest on it.
package planner

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
)

// Path is the way to a query's rows through the key or one index.
type Path struct {
	Index *driver.Index // nil for the key

	// Seeks holds the leading terms that the condition restricts. Only the last may be
	// Bounded, and the first Fixed of them have one value.
	Seeks []driver.Order
	Fixed int

	Narrows  bool // it seeks by more than the soft-delete mark
	Exact    bool // it seeks by values, and not just by a range
	Unique   bool // each seek finds one row at most
	Ordered  bool // it gives the rows in the query's order
	Backward bool // if it is read from its end
}

// Paths returns one for the key, and one for each index that holds all the matching rows.
func Paths(table *driver.Table, where *driver.Cond, order []driver.Order) []Path {
	key := driver.Index{Unique: true, Columns: make([]driver.Order, len(table.Key))}
	for i, column := range table.Key {
		key.Columns[i].Column = column
	}
	order = Unfixed(table, where, order)
	paths := append(make([]Path, 0, 1+len(table.Indexes)), through(table, key.Columns, true, where, order))
	live := !eachConjunct(where, func(c *driver.Cond) bool { return !HidesDeleted(table, c) })
	for i := range table.Indexes {
		if index := &table.Indexes[i]; live || !index.Live {
			path := through(table, termsIn(table, index), index.Unique, where, order)
			path.Index = index
			paths = append(paths, path)
		}
	}
	return paths
}

func through(table *driver.Table, terms []driver.Order, unique bool, where *driver.Cond, order []driver.Order) Path {
	var p Path
	last := Fixed
	for i := 0; i < len(terms) && last > Bounded; i++ {
		if last = Restricts(table, where, terms[i].Column); last == Free {
			break
		}
		if p.Seeks = terms[:i+1]; last == Fixed && p.Fixed == i {
			p.Fixed++
		}
		if terms[i].Column >= 0 && !table.Columns[terms[i].Column].Deleted || last == Bounded {
			p.Narrows, p.Exact = true, p.Exact || last > Bounded
		}
	}
	p.Unique = unique && last > Bounded
	rest := Unfixed(table, where, terms)
	if unique {
		order = order[:min(len(order), len(rest))] // It leaves no ties to break.
	}
	if len(order) <= len(rest) {
		p.Backward = len(order) > 0 && order[0].Desc != rest[0].Desc
		p.Ordered = slices.EqualFunc(order, rest[:len(order)], func(a, b driver.Order) bool {
			return a.Column == b.Column && (a.Desc != b.Desc) == p.Backward
		})
	}
	return p
}

// Unfixed returns the terms of an order that can differ between the matching rows.
func Unfixed(table *driver.Table, where *driver.Cond, order []driver.Order) []driver.Order {
	fixed := func(term driver.Order) bool { return Restricts(table, where, term.Column) == Fixed }
	for len(order) > 0 && fixed(order[0]) {
		order = order[1:]
	}
	if slices.ContainsFunc(order, fixed) {
		return slices.DeleteFunc(slices.Clone(order), fixed)
	}
	return order
}

// termsIn returns an index's terms as a statement's table numbers them. A folded form that it does not compute is -1.
func termsIn(table *driver.Table, index *driver.Index) []driver.Order {
	if len(index.Fold) == 0 {
		return index.Columns
	}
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

// Narrows reports whether indexes lead to the matching rows: one, or one for each branch of an OR.
func Narrows(table *driver.Table, where *driver.Cond) bool {
	if slices.ContainsFunc(Paths(table, where, nil), func(p Path) bool { return p.Narrows }) {
		return true
	}
	for c := range Conjuncts(where) {
		if merges(table, where, c) {
			return true
		}
	}
	return false
}

// merges reports whether a conjunct of where is an OR with an index for each branch.
func merges(table *driver.Table, where, or *driver.Cond) bool {
	return or.Op == driver.Or && !slices.ContainsFunc(or.Conds, func(branch driver.Cond) bool {
		return !Narrows(table, new(Branch(table, where, branch)))
	})
}

// Branch returns one branch of an OR in where, with the rule for soft-deleted rows that where has.
func Branch(table *driver.Table, where *driver.Cond, branch driver.Cond) driver.Cond {
	for c := range Conjuncts(where) {
		if HidesDeleted(table, c) {
			return driver.Cond{Op: driver.And, Conds: []driver.Cond{branch, *c}}
		}
	}
	return branch
}
