package planner

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
)

// Best returns the path that no statistics could better: it seeks by all that any other
// does and, if the query has a limit, it can stop there. Otherwise the choice is the engine's.
func Best(query *driver.Query) (_ Path, found bool) {
	table, where := query.Table, &query.Where
	if query.Groups != nil || slices.ContainsFunc(table.Columns[table.Stored():], func(c driver.Column) bool { return c.Expr.Link != nil }) {
		return Path{}, false // A join may start from its other side.
	}
	paths := Paths(table, where, query.OrderBy)
	best := slices.MaxFunc(paths, func(a, b Path) int { return a.rank() - b.rank() })
	switch {
	case best.Unique:
		return best, best.Fixed == len(best.Seeks) || !best.hasRival(table, where, paths)
	case query.Limit == 0:
		found = best.Exact // A range may be most of the table.
	case best.Narrows:
		found = best.Ordered
	default:
		found = best.Ordered && !best.Backward && len(query.OrderBy) > 0 && !Filters(table, where)
	}
	return best, found && !best.hasRival(table, where, paths)
}

func (p *Path) rank() int {
	rank := 4 * len(p.Seeks)
	if p.Unique {
		rank += 1 << 16
	}
	if p.Ordered && p.Backward {
		rank++
	} else if p.Ordered {
		rank += 2
	}
	return rank
}

// hasRival reports whether a part of the condition that p only filters by could be sought.
func (p *Path) hasRival(table *driver.Table, where *driver.Cond, paths []Path) bool {
	unsought := func(term driver.Order) bool {
		return !slices.ContainsFunc(p.Seeks, func(own driver.Order) bool { return own.Column == term.Column })
	}
	if slices.ContainsFunc(paths, func(other Path) bool { return other.Narrows && slices.ContainsFunc(other.Seeks, unsought) }) {
		return true
	}
	for c := range Conjuncts(where) {
		sought := func(own driver.Order) bool { return Restricts(table, c, own.Column) != Free }
		if c.Op == driver.Or && !slices.ContainsFunc(p.Seeks, sought) && merges(table, where, c) {
			return true
		}
	}
	return false
}
