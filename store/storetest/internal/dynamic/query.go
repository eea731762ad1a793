package dynamic

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Predicate is a spec beside its meaning in plain Go, which owes nothing to the store.
type Predicate struct {
	Spec  store.Spec[Aggregate]
	Holds func(value.Row) bool
	Text  string
}

// Always returns the zero Spec.
func Always() Predicate {
	return Predicate{Holds: func(value.Row) bool { return true }, Text: "all"}
}

func identity(v value.Value) value.Value { return v }

// Field returns the field in a column, with the methods of an optional number.
func Field(column int) store.OptionalNumberField[Aggregate, value.Value] {
	return store.NewOptionalNumberField[Aggregate](column, identity)
}

// Predicate returns a spec on e with at most depth levels of And, Or and Not.
func (m *Maker) Predicate(e *Entity, depth int) Predicate {
	if depth == 0 || m.OneIn(3) {
		return m.leaf(e)
	}
	a := m.Predicate(e, depth-1)
	if m.OneIn(3) {
		return Predicate{a.Spec.Not(), func(r value.Row) bool { return !a.Holds(r) }, a.Text + ".Not()"}
	}
	b := m.Predicate(e, depth-1)
	if m.OneIn(2) {
		return Predicate{a.Spec.And(b.Spec), func(r value.Row) bool { return a.Holds(r) && b.Holds(r) }, a.Text + ".And(" + b.Text + ")"}
	}
	return Predicate{a.Spec.Or(b.Spec), func(r value.Row) bool { return a.Holds(r) || b.Holds(r) }, a.Text + ".Or(" + b.Text + ")"}
}

func (m *Maker) leaf(e *Entity) Predicate {
	column := Pick(m, e.ColumnsWhere(Comparable))
	return Pick(m, m.Leaves(e, column))
}

// Comparable reports whether a spec can test the column.
func Comparable(c *driver.Column) bool { return c.Kind != value.KindJSON }

// Sortable reports whether an order can name the column.
func Sortable(c *driver.Column) bool { return Comparable(c) && !c.Long() }

// ColumnsWhere returns the columns that pass the test.
func (e *Entity) ColumnsWhere(test func(*driver.Column) bool) (columns []int) {
	for i := range e.Columns {
		if test(&e.Columns[i]) {
			columns = append(columns, i)
		}
	}
	return columns
}

// Leaves returns a spec for each operator that applies to a column, which is not JSON.
func (m *Maker) Leaves(e *Entity, column int) []Predicate {
	c, f := &e.Columns[column], Field(column)
	var leaves []Predicate
	add := func(op, operand string, spec store.Spec[Aggregate], holds func(value.Row) bool) {
		leaves = append(leaves, Predicate{Spec: spec, Holds: holds, Text: fmt.Sprintf("%s.%s(%s)", c.Field, op, operand)})
	}
	if c.Nullable {
		add("IsNull", "", f.IsNull(), func(r value.Row) bool { return !r[column].Present() })
		add("IsNotNull", "", f.IsNotNull(), func(r value.Row) bool { return r[column].Present() })
	}
	v := m.Operand(e, column)
	if !v.Present() {
		return leaves
	}
	other := Pick(m, e.ColumnsWhere(func(o *driver.Column) bool { return o.Kind == c.Kind }))
	for _, op := range []struct {
		name      string
		withValue func(value.Value) store.Spec[Aggregate]
		withField func(store.Operand[Aggregate, value.Value]) store.Spec[Aggregate]
		orders    []int
	}{
		{"Eq", f.Eq, f.EqField, []int{0}},
		{"Ne", f.Ne, f.NeField, []int{-1, 1}},
		{"Lt", f.Lt, f.LtField, []int{-1}},
		{"Le", f.Le, f.LeField, []int{-1, 0}},
		{"Gt", f.Gt, f.GtField, []int{1}},
		{"Ge", f.Ge, f.GeField, []int{0, 1}},
	} {
		holds := func(a, b value.Value) bool {
			if !a.Present() || !b.Present() {
				return op.name == "Ne"
			}
			return slices.Contains(op.orders, value.Compare(a, b))
		}
		add(op.name, Show(v), op.withValue(v), func(r value.Row) bool { return holds(r[column], v) })
		if other != column || m.OneIn(4) {
			add(op.name+"Field", e.Columns[other].Field, op.withField(Field(other)), func(r value.Row) bool { return holds(r[column], r[other]) })
		}
	}
	list := make([]value.Value, m.IntN(5))
	for i := range list {
		list[i] = m.Operand(e, column)
	}
	add("In", join(list, ", ", Show), f.In(list...), func(r value.Row) bool { return slices.Contains(list, r[column]) })
	add("NotIn", join(list, ", ", Show), f.NotIn(list...), func(r value.Row) bool { return !slices.Contains(list, r[column]) })
	if c.Kind != value.KindString {
		return leaves
	}
	text, pattern := store.NewStringField[Aggregate](column, identity), m.pattern(v.Text())
	matches := func(match func(s, pattern string) bool) func(value.Row) bool {
		return func(r value.Row) bool { return r[column].Present() && match(r[column].Text(), pattern) }
	}
	add("HasPrefix", Show(value.String(pattern)), text.HasPrefix(pattern), matches(strings.HasPrefix))
	add("HasSuffix", Show(value.String(pattern)), text.HasSuffix(pattern), matches(strings.HasSuffix))
	add("Contains", Show(value.String(pattern)), text.Contains(pattern), matches(strings.Contains))
	return leaves
}

// pattern returns the start or the end of text, or something else altogether.
func (m *Maker) pattern(text string) string {
	runes := []rune(text)
	length := m.IntN(min(len(runes), 8) + 1)
	return Pick(m, []string{string(runes[:length]), string(runes[len(runes)-length:]), Pick(m, Patterns)})
}

// Order is the terms of an OrderBy.
type Order []driver.Order

// Order returns an order on up to three columns of e.
func (m *Maker) Order(e *Entity) Order {
	columns := e.ColumnsWhere(Sortable)
	m.Shuffle(len(columns), func(i, j int) { columns[i], columns[j] = columns[j], columns[i] })
	var order Order
	for _, column := range columns[:min(m.IntN(4), len(columns))] {
		order = append(order, driver.Order{Column: column, Desc: m.OneIn(2)})
	}
	return order
}

// Terms returns the order as a query takes it.
func (o Order) Terms() []store.Order[Aggregate] {
	terms := make([]store.Order[Aggregate], len(o))
	for i, term := range o {
		if terms[i] = Field(term.Column).Asc(); term.Desc {
			terms[i] = Field(term.Column).Desc()
		}
	}
	return terms
}

// Text spells the order.
func (o Order) Text(e *Entity) string {
	return join(o, ", ", func(term driver.Order) string {
		if term.Desc {
			return e.Columns[term.Column].Field + ".Desc()"
		}
		return e.Columns[term.Column].Field + ".Asc()"
	})
}

// Sorted returns the aggregates in the order, with the key breaking ties.
func (o Order) Sorted(e *Entity, aggregates []*Aggregate) []*Aggregate {
	total := slices.Clone(o)
	for _, column := range e.Key {
		total = append(total, driver.Order{Column: column})
	}
	return slices.SortedFunc(slices.Values(aggregates), func(a, b *Aggregate) int { return driver.CompareRows(total, a.Row, b.Row) })
}
