package program

import (
	"slices"
	"strings"
	"unicode"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

// This file makes up terms, conditions and orders.

// source is the rows that a term is about: those of a table, each with one child if each is set.
type source struct {
	*driver.Table

	each *oracle.Relation
}

func pick[T any](g *generator, items ...T) T { return dynamic.Pick(g.Maker, items) }

func (g *generator) field(t *driver.Table, test func(*driver.Column) bool) oracle.Term {
	// The key passes every test that is used here.
	return oracle.Term{Table: t, Column: pick(g, (&dynamic.Entity{Table: t}).ColumnsWhere(test)...)}
}

// term returns a term that can be sorted, and is no measure.
func (g *generator) term(s source, depth int) oracle.Term {
	if s.each != nil && g.OneIn(2) {
		return oracle.Term{Func: oracle.Via, Relation: s.each, Args: []oracle.Term{g.term(source{Table: s.each.Table}, depth)}}
	}
	if depth > 0 {
		if t, ok := g.computed(s, depth-1); ok {
			return t
		}
	}
	return g.field(s.Table, dynamic.Sortable)
}

func (g *generator) computed(s source, depth int) (oracle.Term, bool) {
	switch g.IntN(8) {
	case 0, 1:
		if r := g.relation(s.Table, leadsToOne); r != nil {
			return oracle.Term{Func: oracle.Via, Relation: r, Args: []oracle.Term{g.term(source{Table: r.Table}, depth)}}, true
		}
	case 2:
		r := g.relation(s.Table, func(r *oracle.Relation) bool { return !leadsToOne(r) })
		return oracle.Term{Func: oracle.Count, Relation: r}, r != nil
	case 3:
		unit, kinds := pick(g, oracle.Hour, oracle.Day, oracle.Month, oracle.Year), []value.Kind{value.KindTime}
		if unit == oracle.Month || unit == oracle.Year {
			kinds = append(kinds, value.KindDate)
		}
		t, ok := g.termOfKind(s, depth, kinds...)
		return oracle.Term{Func: unit, Args: []oracle.Term{t}}, ok
	case 4:
		a, found := g.termOfKind(s, depth, value.KindInt, value.KindDecimal, value.KindFloat)
		b, both := g.termOfKind(s, depth, value.KindInt, a.Kind())
		return oracle.Term{Func: oracle.Times, Args: []oracle.Term{a, b}}, found && both && !isProduct(a) && !isProduct(b)
	}
	return oracle.Term{}, false
}

func isProduct(t oracle.Term) bool {
	return t.Func == oracle.Times || slices.ContainsFunc(t.Args, isProduct)
}

func (g *generator) termOfKind(s source, depth int, kinds ...value.Kind) (t oracle.Term, found bool) {
	for range 12 {
		hops := g.hops
		if t = g.term(s, depth); slices.Contains(kinds, t.Kind()) {
			return t, true
		}
		g.hops = hops
	}
	return g.field(s.Table, dynamic.Sortable), false
}

func (g *generator) measure(s source) oracle.Term {
	if g.OneIn(5) {
		return oracle.Term{Func: oracle.Rows}
	}
	if g.OneIn(2) {
		if t, ok := g.termOfKind(s, 2, value.KindInt, value.KindDecimal); ok {
			return oracle.Term{Func: pick(g, oracle.Sum, oracle.Avg), Args: []oracle.Term{t}}
		}
	}
	return oracle.Term{Func: pick(g, oracle.Min, oracle.Max, oracle.CountDistinct), Args: []oracle.Term{g.term(s, 1)}}
}

// operand returns a value to compare a term with, often one that some row has. It is
// NULL only if the term's column is known to accept nothing else.
func (g *generator) operand(s source, t oracle.Term) value.Value {
	switch {
	case t.Func == oracle.Rows, t.Func == oracle.CountDistinct, t.Func == oracle.Count:
		return value.Int(g.IntN(4))
	case t.Func == oracle.Avg && t.Args[0].Kind() == value.KindInt:
		return value.Decimal(decimal.NewFromInt(g.operand(s, t.Args[0]).Int()))
	case t.IsMeasure():
		return g.operand(s, t.Args[0])
	case t.Func == oracle.Via:
		return g.operand(source{Table: t.Relation.Table}, t.Args[0])
	}
	if rows := g.db.Records(s.Table); len(rows) > 0 && s.each == nil && !g.OneIn(3) {
		if v := g.db.Value(t, pick(g, rows...).Row, nil); v.Present() {
			return v
		}
	}
	if t.Func != oracle.Field {
		return g.operand(s, t.Args[0])
	}
	edges := g.Edges(t.Describe())
	return edges[len(edges)-1-g.IntN(max(len(edges)-1, 1))] // NULL, if any, is the first.
}

// cond returns a condition with at most depth levels of And, Or and Not around its leaves.
func (g *generator) cond(depth int, leaf func() oracle.Cond) oracle.Cond {
	switch {
	case depth == 0 || g.OneIn(3):
		return leaf()
	case g.OneIn(3):
		return oracle.Cond{Op: oracle.Not, Parts: []oracle.Cond{g.cond(depth-1, leaf)}}
	}
	return oracle.Cond{Op: pick(g, oracle.And, oracle.Or), Parts: []oracle.Cond{g.cond(depth-1, leaf), g.cond(depth-1, leaf)}}
}

func (g *generator) where(s source, depth int) oracle.Cond {
	return g.cond(depth, func() oracle.Cond { return g.leaf(s) })
}

// maybeWhere is now and then the zero Spec.
func (g *generator) maybeWhere(s source, depth int) oracle.Cond {
	if g.OneIn(3) {
		return oracle.Cond{}
	}
	return g.where(s, depth)
}

func (g *generator) leaf(s source) oracle.Cond {
	r := s.each
	if r == nil || g.OneIn(2) {
		if r = nil; g.OneIn(5) {
			r = g.relation(s.Table, func(*oracle.Relation) bool { return true })
		}
	}
	switch {
	case r != nil:
		return oracle.Cond{Op: oracle.Has, Relation: r, Parts: []oracle.Cond{g.maybeWhere(source{Table: r.Table}, 1)}}
	case g.OneIn(5):
		return g.comparison(s, g.term(s, 2))
	}
	field := g.field(s.Table, dynamic.Comparable)
	c := g.comparison(s, field)
	switch {
	case len(c.Values) == 0:
	case field.Kind() == value.KindString && g.OneIn(2):
		c.Op = pick(g, oracle.HasPrefix, oracle.HasSuffix, oracle.Contains, oracle.EqFold, oracle.HasPrefixFold, oracle.HasSuffixFold, oracle.ContainsFold)
		c.Values[0] = value.String(g.pattern(c.Op, c.Values[0].Text()))
	case g.OneIn(5):
		other := g.field(s.Table, func(o *driver.Column) bool { return o.Kind == field.Kind() })
		c.Other, c.Values = &other, nil
	case g.OneIn(4):
		c.Op, c.Values = pick(g, oracle.In, oracle.NotIn), make([]value.Value, g.IntN(5))
		for i := range c.Values {
			c.Values[i] = g.operand(s, field)
		}
	}
	return c
}

func (g *generator) comparison(s source, t oracle.Term) oracle.Cond {
	v := g.operand(s, t)
	if !v.Present() || (t.Func != oracle.Field || t.Describe().Nullable) && g.OneIn(6) {
		return oracle.Cond{Op: pick(g, oracle.IsNull, oracle.IsNotNull), Term: t}
	}
	return oracle.Cond{Op: pick(g, oracle.Eq, oracle.Ne, oracle.Lt, oracle.Le, oracle.Gt, oracle.Ge), Term: t, Values: []value.Value{v}}
}

// pattern returns a part of text, perhaps in another case, or something else altogether.
func (g *generator) pattern(op oracle.Op, text string) string {
	runes := []rune(text)
	length := g.IntN(min(len(runes), 8) + 1)
	if op == oracle.EqFold {
		length = min(len(runes), store.MaxFoldLength)
	}
	part := pick(g, string(runes[:length]), string(runes[len(runes)-length:]), pick(g, dynamic.Patterns...))
	return pick(g, part, g.recased(part))
}

// recased swaps letters for others that fold alike: k may become K, or the Kelvin sign.
func (g *generator) recased(text string) string {
	return strings.Map(func(r rune) rune {
		for range g.IntN(3) {
			r = unicode.SimpleFold(r)
		}
		return r
	}, text)
}

// orders returns an order on up to three of the terms that draw gives.
func (g *generator) orders(draw func() oracle.Term) (orders []oracle.Order) {
	for range g.IntN(4) {
		t := draw()
		if g.OneIn(3) {
			t = folded(t)
		}
		orders = append(orders, oracle.Order{Term: t, Desc: g.OneIn(2)})
	}
	return orders
}

// folded returns a term that ignores case, if t is a string.
func folded(t oracle.Term) oracle.Term {
	switch {
	case t.Func == oracle.Via:
		t.Args = []oracle.Term{folded(t.Args[0])}
	case t.Func == oracle.Field && t.Kind() == value.KindString:
		return oracle.Term{Func: oracle.Fold, Args: []oracle.Term{t}}
	}
	return t
}
