package program

import (
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

func (g *generator) selection(e *dynamic.Entity) step {
	q := oracle.Selection{Limit: value.Deref(g.maybe(3, 6)), Offset: value.Deref(g.maybe(6, 4)), IncludeDeleted: g.OneIn(3)}
	s := source{Table: e.Table}
	if owned := g.relations.owned[e.Table]; len(owned) > 0 && g.OneIn(2) {
		q.From = pick(g, owned...)
		s.each = new(*q.From)
		s.each.Each = true
	}
	plain := func() oracle.Term { return g.term(s, 2) }
	switch g.IntN(4) {
	case 0:
		q.Terms, q.OrderBy = append(several(g.IntN(3), plain), g.field(e.Table, func(*driver.Column) bool { return true })), g.orders(plain)
	case 1:
		q.Terms, q.Distinct = several(1+g.IntN(2), plain), true
		g.judgeGroups(s, &q)
	default:
		q.Terms = append(several(g.IntN(3), plain), several(1+g.IntN(3), func() oracle.Term { return g.measure(s) })...)
		g.Shuffle(len(q.Terms), func(i, j int) { q.Terms[i], q.Terms[j] = q.Terms[j], q.Terms[i] })
		g.judgeGroups(s, &q)
	}
	if g.OneIn(2) {
		q.Where = g.where(s, 2)
	}
	return selection(e.Table, q)
}

func several[T any](n int, draw func() T) (items []T) {
	for range n {
		items = append(items, draw())
	}
	return items
}

// judgeGroups adds a Having and an order, on what has one value in each group.
func (g *generator) judgeGroups(s source, q *oracle.Selection) {
	draw := func() oracle.Term {
		if g.OneIn(4) {
			return g.measure(s)
		}
		return pick(g, q.Terms...)
	}
	if q.OrderBy = g.orders(draw); g.OneIn(3) {
		q.Having = g.cond(1, func() oracle.Cond { return g.comparison(s, draw()) })
	}
}

func selection(t *driver.Table, q oracle.Selection) step {
	return step{
		text: t.Entity + ".Select " + showFields(selectionOf(q)),
		call: func(m *machine, _ []step) (string, error) {
			rows, err := m.db.Select(t, q)
			return strings.Join(each(rows, dynamic.ShowRow), "\n"), err
		},
		simpler: func() (steps []step) {
			add := func(change func(*oracle.Selection)) {
				simpler := q
				change(&simpler)
				steps = append(steps, selection(t, simpler))
			}
			for _, where := range simplerConds(q.Where) {
				add(func(q *oracle.Selection) { q.Where = where })
			}
			for _, having := range simplerConds(q.Having) {
				add(func(q *oracle.Selection) { q.Having = having })
			}
			for _, order := range shorter(q.OrderBy) {
				add(func(q *oracle.Selection) { q.OrderBy = order })
			}
			// Having and the order may need a term, or groups.
			for _, terms := range shorter(q.Terms) {
				if len(terms) > 0 && q.Having.Op == oracle.All && len(q.OrderBy) == 0 {
					add(func(q *oracle.Selection) { q.Terms = terms })
				}
			}
			return steps
		},
	}
}
