package oracle

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// view is the database as one query sees it.
type view struct {
	*DB

	includeDeleted bool
}

// subject is what terms and conditions are about: a row, or a group of them.
type subject struct {
	row     value.Row
	child   value.Row // in a Select from an owned slice
	members []subject // of a group, whose row is that of any one
}

func columnWhere(t *driver.Table, test func(driver.Column) bool) int {
	return slices.IndexFunc(t.Columns, test)
}

func deleted(t *driver.Table, row value.Row) bool {
	mark := columnWhere(t, func(c driver.Column) bool { return c.Deleted })
	return mark >= 0 && row[mark].Present() && row[mark] != value.Bool(false)
}

func kept[T any](items []T, test func(T) bool) (passed []T) {
	for _, item := range items {
		if test(item) {
			passed = append(passed, item)
		}
	}
	return passed
}

func (v view) visible(t *driver.Table) []*Record {
	return kept(v.Records(t), func(r *Record) bool { return v.includeDeleted || !deleted(t, r.Row) })
}

// tied reports whether the columns of two rows are equal, and not NULL.
func tied(a value.Row, from []int, b value.Row, to []int) bool {
	for i := range from {
		if !a[from[i]].Present() || a[from[i]] != b[to[i]] {
			return false
		}
	}
	return true
}

// follow returns the visible rows that a relation leads to, in key order.
func (v view) follow(r *Relation, s subject) []*Record {
	switch {
	case r.Each:
		return []*Record{{Row: s.child}}
	case r.Through == nil:
		return kept(v.visible(r.Table), func(other *Record) bool { return tied(s.row, r.From, other.Row, r.To) })
	}
	links := kept(v.visible(r.Through.Table), func(link *Record) bool { return tied(s.row, r.From, link.Row, r.Through.From) })
	return kept(v.visible(r.Table), func(other *Record) bool {
		return slices.ContainsFunc(links, func(link *Record) bool { return tied(link.Row, r.Through.To, other.Row, r.To) })
	})
}

// Value returns what a term that is no measure is for a row, and for one of its children.
func (db *DB) Value(t Term, row, child value.Row) value.Value {
	return view{DB: db}.evaluate(t, subject{row: row, child: child}).Value
}

func (v view) evaluate(t Term, s subject) result {
	switch t.Func {
	case Field:
		return result{Value: s.row[t.Column]}
	case Via:
		if related := v.follow(t.Relation, s); len(related) > 0 {
			return v.evaluate(t.Args[0], subject{row: related[0].Row})
		}
		return result{}
	case Count:
		return result{Value: value.Int(len(v.follow(t.Relation, s)))}
	case Fold:
		return result{Value: foldedStart(v.evaluate(t.Args[0], s).Value)}
	case Hour, Day, Month, Year:
		return result{Value: cut(v.evaluate(t.Args[0], s).Value, t.Func)}
	case Times:
		return multiply(v.evaluate(t.Args[0], s).Value, v.evaluate(t.Args[1], s).Value)
	case Rows:
		return result{Value: value.Int(len(s.members))}
	case Sum, Avg, Min, Max, CountDistinct:
	}
	return v.measure(t, s.members)
}

func (v view) measure(t Term, members []subject) (r result) {
	var values []value.Value
	for _, member := range members {
		if one := v.evaluate(t.Args[0], member); one.Present() {
			values, r.overflows = append(values, one.Value), r.overflows || one.overflows
		}
	}
	slices.SortFunc(values, compare)
	switch {
	case t.Func == Sum:
		sum := bounded(t.Kind(), total(values))
		return result{sum.Value, sum.overflows || r.overflows}
	case t.Func == CountDistinct:
		r.Value = value.Int(len(slices.Compact(values)))
	case len(values) == 0:
	case t.Func == Avg:
		r.Value = average(values)
	case t.Func == Min:
		r.Value = values[0]
	default:
		r.Value = values[len(values)-1]
	}
	return r
}

func (v view) holds(c Cond, s subject) bool {
	holds := func(part Cond) bool { return v.holds(part, s) }
	switch c.Op { //nolint:exhaustive // The others test a term.
	case All:
		return true
	case And:
		return len(kept(c.Parts, holds)) == len(c.Parts)
	case Or:
		return slices.ContainsFunc(c.Parts, holds)
	case Not:
		return !holds(c.Parts[0])
	case Has:
		return slices.ContainsFunc(v.follow(c.Relation, s), func(r *Record) bool { return v.holds(c.Parts[0], subject{row: r.Row}) })
	}
	operands := c.Values
	if c.Other != nil {
		operands = []value.Value{v.evaluate(*c.Other, s).Value}
	}
	return passes(c.Op, v.evaluate(c.Term, s).Value, operands)
}

func passes(op Op, a value.Value, operands []value.Value) bool {
	switch op { //nolint:exhaustive // The others take one operand.
	case IsNull, IsNotNull:
		return a.Present() == (op == IsNotNull)
	case In, NotIn:
		return slices.Contains(operands, a) == (op == In)
	}
	b := operands[0]
	if !a.Present() || !b.Present() {
		return op == Ne
	}
	if plain, ok := strings.CutSuffix(string(op), "Fold"); ok {
		op, a, b = Op(plain), fold(a), fold(b)
	}
	switch op { //nolint:exhaustive // The others compare.
	case HasPrefix:
		return strings.HasPrefix(a.Text(), b.Text())
	case HasSuffix:
		return strings.HasSuffix(a.Text(), b.Text())
	case Contains:
		return strings.Contains(a.Text(), b.Text())
	}
	order := compare(a, b)
	return order < 0 && (op == Lt || op == Le || op == Ne) || order == 0 && (op == Eq || op == Le || op == Ge) || order > 0 && (op == Gt || op == Ge || op == Ne)
}

// position returns a subject's values in an order.
func (v view) position(order []Order, s subject) value.Row {
	position := make(value.Row, len(order))
	for i, o := range order {
		position[i] = v.evaluate(o.Term, s).Value
	}
	return position
}

func comparePositions(order []Order, a, b value.Row) int {
	for i, o := range order {
		if c := compare(a[i], b[i]); c != 0 && o.Desc {
			return -c
		} else if c != 0 {
			return c
		}
	}
	return 0
}

// sorted leaves ties as they were.
func sorted[T any](v view, order []Order, items []T, of func(T) subject) []T {
	return slices.SortedStableFunc(slices.Values(items), func(a, b T) int {
		return comparePositions(order, v.position(order, of(a)), v.position(order, of(b)))
	})
}

func rowOf(r *Record) subject { return subject{row: r.Row} }

func keyOrder(t *driver.Table) (order []Order) {
	for _, column := range t.Key {
		order = append(order, Order{Term: Term{Table: t, Column: column}})
	}
	return order
}

// window skips offset items, and keeps limit of the others, or all if that is zero.
func window[T any](items []T, offset, limit uint64) []T {
	if items = items[min(offset, uint64(len(items))):]; limit > 0 {
		items = items[:min(limit, uint64(len(items)))]
	}
	return items
}
