package memory

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// plan is one way to reach the rows that may meet a condition. It only narrows the
// search: Cond.Match has the last word on every row.
type plan struct {
	index     *index
	pinned    int         // how many leading terms the condition narrows to a list
	prefixes  []value.Row // that list
	low, high edge        // the range of the other terms, under each prefix
	ordered   bool        // the scan gives the order that was asked for
	backward  bool
}

func (v view) plan(where *driver.Cond, order []driver.Order) plan {
	best := v.newPlan(&v.indexes[0], where, order)
	for i := 1; i < len(v.indexes) && !best.exact(); i++ {
		if p := v.newPlan(&v.indexes[i], where, order); p.score() > best.score() {
			best = p
		}
	}
	return best
}

func (v view) newPlan(ix *index, where *driver.Cond, order []driver.Order) plan {
	p := plan{index: ix, prefixes: []value.Row{nil}}
	terms, columns := v.termsOf(ix)
	for p.pinned < len(columns) {
		prefixes, ok := where.Pins(columns[:p.pinned+1])
		if !ok {
			break
		}
		p.pinned, p.prefixes = p.pinned+1, prefixes
	}
	rest := terms[p.pinned:]
	reversed := reverse(rest)
	p.low, p.high = start(where, rest), start(where, reversed)
	p.high.past = !p.high.past // It was found from the other end.

	switch {
	case len(order) == 0:
		p.ordered = true
	case len(p.prefixes) == 1:
		order = slices.DeleteFunc(slices.Clone(order), func(term driver.Order) bool {
			return slices.Contains(columns[:p.pinned], term.Column)
		})
		n := min(len(order), len(rest))
		p.backward = slices.Equal(order[:n], reversed[:n])
		p.ordered = p.backward || slices.Equal(order[:n], rest[:n])
	}
	return p
}

// exact reports whether each prefix gives at most one row, apart from soft-deleted ones.
func (p *plan) exact() bool {
	unique := p.index.unique
	return unique > 0 && p.pinned >= unique && !slices.ContainsFunc(p.prefixes, func(prefix value.Row) bool { return !complete(prefix) })
}

// score ranks plans by their shape alone, with no statistics.
func (p *plan) score() int {
	score := p.pinned * 4
	if p.exact() {
		score += 1 << 16
	}
	if p.ordered {
		score += 2
	}
	if len(p.low.values)+len(p.high.values) > 0 {
		score++
	}
	return score
}

func (p *plan) scan(yield func(value.Row) bool) {
	for _, prefix := range p.prefixes {
		if !p.index.scan(p.low.under(prefix), p.high.under(prefix), p.backward, yield) {
			return
		}
	}
}

// under returns the same edge among the rows that start with prefix.
func (e *edge) under(prefix value.Row) edge {
	if len(e.values) == 0 {
		return edge{values: prefix, past: e.past}
	}
	return edge{values: slices.Concat(prefix, e.values), past: e.past}
}

// start returns an edge that, in the order of the terms, precedes every row that
// meets the condition. For the condition of a keyset page, that is the cursor.
func start(c *driver.Cond, terms []driver.Order) edge {
	if len(terms) == 0 {
		return edge{}
	}
	if c.Op != driver.And && c.Op != driver.Or {
		return leafStart(c, terms[0])
	}
	var best edge
	for i := range c.Conds {
		// Or starts with the earliest of its parts, and And with the latest.
		if e := start(&c.Conds[i], terms); i == 0 || e.before(terms, best) == (c.Op == driver.Or) {
			best = e
		}
	}
	if c.Op == driver.And && len(best.values) > 0 && !best.past {
		rest := start(c, terms[len(best.values):])
		return rest.under(best.values)
	}
	return best
}

func leafStart(c *driver.Cond, term driver.Order) edge {
	from, beyond := driver.Ge, driver.Gt
	if term.Desc {
		from, beyond = driver.Le, driver.Lt
	}
	switch {
	case c.Column != term.Column:
		return edge{}
	case c.Op == driver.IsNull:
		return edge{values: value.Row{{}}}
	case c.Op == driver.IsNotNull && !term.Desc:
		return edge{values: value.Row{{}}, past: true}
	case c.Value.Present() && (c.Op == driver.Eq || c.Op == from || c.Op == beyond):
		return edge{values: value.Row{c.Value}, past: c.Op == beyond}
	default:
		return edge{}
	}
}

func reverse(terms []driver.Order) []driver.Order {
	reversed := slices.Clone(terms)
	for i := range reversed {
		reversed[i].Desc = !reversed[i].Desc
	}
	return reversed
}
