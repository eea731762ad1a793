package dynamic

import (
	"math/rand/v2"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Maker makes up values and aggregates. The same seed makes the same ones.
type Maker struct {
	*rand.Rand
	*Schema

	// Rows holds, by table name, the aggregates that new ones may refer to.
	Rows map[string][]*Aggregate
}

// NewMaker returns a maker for an empty database.
func NewMaker(schema *Schema, seed uint64) *Maker {
	random := rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // Test data must be repeatable.
	return &Maker{Rand: random, Schema: schema, Rows: map[string][]*Aggregate{}}
}

// OneIn reports true once in n calls.
func (m *Maker) OneIn(n int) bool { return m.IntN(n) == 0 }

// Pick returns one of the items, of which there is at least one.
func Pick[T any](m *Maker, items []T) T { return items[m.IntN(len(items))] }

// Value returns a value that fits the column. Most are edge values.
func (m *Maker) Value(c *driver.Column) value.Value {
	switch {
	case c.Nullable && m.OneIn(4):
		return value.Value{}
	case m.OneIn(3):
		return Pick(m, m.pools[c].plain)
	default:
		return Pick(m, m.pools[c].edges)
	}
}

// Plain returns an unremarkable value that fits the column.
func (m *Maker) Plain(c *driver.Column) value.Value { return Pick(m, m.pools[c].plain) }

// Operand returns a value to look for in a column: often one that some row holds.
func (m *Maker) Operand(e *Entity, column int) value.Value {
	if rows := m.Rows[e.Name]; len(rows) > 0 && !m.OneIn(3) {
		if v := Pick(m, rows).Row[column]; v.Present() {
			return v
		}
	}
	return Pick(m, m.pools[&e.Columns[column]].edges)
}

// Aggregate returns an aggregate whose values come from fill, as [Maker.Link] leaves it.
func (m *Maker) Aggregate(e *Entity, fill func(*driver.Column) value.Value) *Aggregate {
	return m.Link(e, m.Unlinked(e, fill))
}

// Unlinked returns an aggregate whose values all come from fill, references too.
func (m *Maker) Unlinked(e *Entity, fill func(*driver.Column) value.Value) *Aggregate {
	a := &Aggregate{Row: m.row(e.Columns, fill), Owned: make([][]value.Row, len(e.Owned))}
	for i, owned := range e.Owned {
		for range m.IntN(4) {
			a.Owned[i] = append(a.Owned[i], m.row(owned.Columns[:ownFields(owned)], fill))
		}
	}
	return a
}

func (m *Maker) row(columns []driver.Column, fill func(*driver.Column) value.Value) value.Row {
	row := make(value.Row, len(columns))
	for i := range row {
		switch c := &columns[i]; {
		case c.Version:
			row[i] = value.Int(0)
		case c.Updated: // As it will be stored, since an index may be unique in it.
			row[i] = value.Time(Now())
		case c.Deleted && !m.OneIn(5):
			row[i] = value.Optional(!c.Nullable, value.Bool(false))
		default:
			row[i] = fill(c)
		}
	}
	return row
}

// Link points the references of a at known rows, and returns it. A child that has
// nothing to refer to is dropped; if the root has nothing, the result is nil.
func (m *Maker) Link(e *Entity, a *Aggregate) *Aggregate {
	for i, owned := range e.Owned {
		a.Owned[i] = slices.DeleteFunc(a.Owned[i], func(child value.Row) bool { return !m.link(owned, child, nil) })
	}
	if !m.link(e.Table, a.Row, nil) {
		return nil
	}
	return a
}

// Refer points one reference of a at the key, and mends those that share a column with it.
// It reports false if no known row fits one of them.
func (m *Maker) Refer(e *Entity, a *Aggregate, fk driver.ForeignKey, key value.Row) bool {
	Assign(a.Row, fk.Columns, key)
	others := *e.Table
	others.ForeignKeys = slices.DeleteFunc(slices.Clone(e.ForeignKeys), func(other driver.ForeignKey) bool {
		return other.Name == fk.Name || !slices.ContainsFunc(other.Columns, func(column int) bool { return slices.Contains(fk.Columns, column) })
	})
	return m.link(&others, a.Row, fk.Columns)
}

// link leaves the settled columns alone. References may share a column, so the widest settles first.
func (m *Maker) link(table *driver.Table, row value.Row, settled []int) bool {
	widestFirst := func(a, b driver.ForeignKey) int { return len(b.Columns) - len(a.Columns) }
	isSettled := func(column int) bool { return slices.Contains(settled, column) }
	for _, fk := range slices.SortedStableFunc(slices.Values(table.ForeignKeys), widestFirst) {
		if fk.Columns[0] >= len(row) {
			continue // The store ties a child to its root.
		}
		var keys []value.Row
		for _, parent := range m.Rows[fk.Table] {
			key := m.Entity(fk.Table).KeyOf(parent)
			if !slices.ContainsFunc(fk.Columns, func(c int) bool { return isSettled(c) && row[c] != key[slices.Index(fk.Columns, c)] }) {
				keys = append(keys, key)
			}
		}
		optional := table.OptionalPart(fk)
		clearable := len(optional) > 0 && !slices.ContainsFunc(optional, func(c int) bool { return isSettled(c) && row[c].Present() })
		switch {
		case clearable && (len(keys) == 0 || !row[optional[0]].Present()):
			Assign(row, optional, make(value.Row, len(optional)))
			settled = slices.Concat(settled, optional)
		case len(keys) > 0:
			Assign(row, fk.Columns, Pick(m, keys))
			settled = slices.Concat(settled, fk.Columns)
		default:
			return false
		}
	}
	return true
}

// Assign sets the columns of row to the values.
func Assign(row value.Row, columns []int, values value.Row) {
	for i, column := range columns {
		row[column] = values[i]
	}
}

// Fresh calls propose until it gives an aggregate that can be created beside the
// known rows, and adds that to them. It gives up with nil, since a key of few
// values soon has none left.
func (m *Maker) Fresh(e *Entity, propose func() *Aggregate) *Aggregate {
	for range 100 {
		if a := propose(); a != nil && !Clash(e, append(slices.Clone(m.Rows[e.Name]), a)) {
			m.Rows[e.Name] = append(m.Rows[e.Name], a)
			return a
		}
	}
	return nil
}

// Add makes up to n fresh aggregates whose values come from fill.
func (m *Maker) Add(e *Entity, n int, fill func(*driver.Column) value.Value) (added []*Aggregate) {
	for range n {
		if a := m.Fresh(e, func() *Aggregate { return m.Aggregate(e, fill) }); a != nil {
			added = append(added, a)
		}
	}
	return added
}

// Clash reports whether the aggregates, or their children, break a key or a unique index.
func Clash(e *Entity, aggregates []*Aggregate) bool {
	var roots []value.Row
	children := make([][]value.Row, len(e.Owned))
	for _, a := range aggregates {
		roots = append(roots, a.Row)
		for i := range children {
			for position, child := range a.Owned[i] {
				children[i] = append(children[i], slices.Concat(child, e.KeyOf(a), value.Row{value.Int(position)}))
			}
		}
	}
	for i, rows := range children {
		if clash(e.Owned[i], rows) {
			return true
		}
	}
	return clash(e.Table, roots)
}

func clash(table *driver.Table, rows []value.Row) bool {
	for _, index := range Uniques(table) {
		var held []value.Row
		for _, row := range rows {
			entry := index.Pick(row)
			if slices.Contains(entry, value.Value{}) || index.Live && table.IsDeleted(row) {
				continue
			}
			if slices.ContainsFunc(held, func(earlier value.Row) bool { return slices.Equal(earlier, entry) }) {
				return true
			}
			held = append(held, entry)
		}
	}
	return false
}
