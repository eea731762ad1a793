package planner

import (
	"iter"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Restriction is how far a condition narrows one column, in a way that an index can seek.
type Restriction uint8

// The restrictions, from the weakest.
const (
	Free    Restriction = iota
	Bounded             // to ranges
	Listed              // to a few values
	Fixed               // to one value, which may be NULL
)

// Restricts returns what holds of the column in every row that meets the condition.
func Restricts(table *driver.Table, c *driver.Cond, column int) Restriction {
	switch {
	case c.Op == driver.And:
		strongest := Free
		for i := range c.Conds {
			strongest = max(strongest, Restricts(table, &c.Conds[i], column))
		}
		return strongest
	case c.Op == driver.Or:
		weakest := Listed
		for i := 0; i < len(c.Conds) && weakest > Free; i++ {
			weakest = min(weakest, Restricts(table, &c.Conds[i], column))
		}
		return weakest
	case c.Column != column:
		return Free
	case c.Op == driver.IsNull, c.Op == driver.Eq && c.Value.Present(), HidesDeleted(table, c):
		return Fixed
	case c.Op == driver.In:
		return Listed
	case c.Op == driver.IsNotNull, Side(c) != 0:
		return Bounded
	}
	return Free
}

// Side is 1 for a test that gives its column a lower bound, -1 for an upper one, and 0 for any other.
func Side(c *driver.Cond) int {
	switch {
	case !c.Value.Present():
		return 0
	case c.Op == driver.Gt, c.Op == driver.Ge:
		return 1
	case c.Op == driver.Lt, c.Op == driver.Le:
		return -1
	}
	return 0
}

// HidesDeleted reports whether the condition is the one that the store adds for soft deletes.
func HidesDeleted(table *driver.Table, c *driver.Cond) bool {
	return (c.Op == driver.IsNull || c.Op == driver.Ne && c.Value == value.Bool(true)) && table.Columns[c.Column].Deleted
}

// Conjuncts returns the conditions that c joins by AND.
func Conjuncts(c *driver.Cond) iter.Seq[*driver.Cond] {
	return func(yield func(*driver.Cond) bool) { eachConjunct(c, yield) }
}

func eachConjunct(c *driver.Cond, yield func(*driver.Cond) bool) bool {
	if c.Op != driver.And {
		return yield(c)
	}
	for i := range c.Conds {
		if !eachConjunct(&c.Conds[i], yield) {
			return false
		}
	}
	return true
}

// Filters reports whether the condition does more than hide soft-deleted rows.
func Filters(table *driver.Table, where *driver.Cond) bool {
	return !eachConjunct(where, func(c *driver.Cond) bool { return HidesDeleted(table, c) })
}

// Within returns the condition on the rows that also have some one value in each of the
// columns, as those of one parent do. It is for planning, and must not be sent.
func Within(columns []int, where driver.Cond) driver.Cond {
	conds := []driver.Cond{where}
	for _, column := range columns {
		conds = append(conds, driver.Cond{Op: driver.IsNull, Column: column})
	}
	return driver.Cond{Op: driver.And, Conds: conds}
}
