package dynamic

import (
	"slices"
	"strconv"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// adapted returns the nearest value to v that the column's conversion could have given.
func adapted(c *driver.Column, v value.Value) value.Value {
	if c.Reread == nil || !Storable(c, v) || c.Misread(v) == "" {
		return v
	}
	again := c.Reread(v)
	if again.Kind() == value.KindInvalid && c.Kind == value.KindBytes && !c.Long() {
		return value.Bytes(append(v.Bytes(), make([]byte, c.Size-len(v.Text()))...)) // An array has one length.
	}
	return again
}

// convertedValues returns what the columns' conversions make of made-up Go values, since
// no stored form could be guessed for one that encrypts.
func convertedValues(entities []*Entity, known []value.Value) map[*driver.Column][]value.Value {
	found := map[*driver.Column][]value.Value{}
	keep := func(table *driver.Table, row value.Row) {
		for i, v := range row {
			if c := &table.Columns[i]; c.Reread != nil {
				found[c] = append(found[c], v)
			}
		}
	}
	seeds := slices.Clone(known)
	for n := range 40 {
		seeds = append(seeds, value.Int(n))
	}
	for _, e := range entities {
		if e.Encoded == nil || !anyColumn(e.Table, func(c driver.Column) bool { return c.Reread != nil }) {
			continue
		}
		for _, seed := range seeds {
			text := seed.Text()
			if seed.Kind() == value.KindInt {
				text = strconv.FormatInt(seed.Int(), 36)
			}
			if a := e.Encoded(seed.Int(), text); a != nil {
				a.eachRow(e.Table, keep)
			}
		}
	}
	return found
}

func anyColumn(root *driver.Table, test func(driver.Column) bool) bool {
	return slices.ContainsFunc(driver.Flatten([]*driver.Table{root}), func(t *driver.Table) bool { return slices.ContainsFunc(t.Columns, test) })
}

func (a *Aggregate) eachRow(root *driver.Table, visit func(*driver.Table, value.Row)) {
	visit(root, a.Row)
	for i, children := range a.Owned {
		for _, child := range children {
			visit(root.Owned[i], child)
		}
	}
}

// WithValidObjects looks for valid parts for each value object of a, and returns a.
func (m *Maker) WithValidObjects(e *Entity, a *Aggregate, fill func(*driver.Column) value.Value) *Aggregate {
	a.eachRow(e.Table, func(table *driver.Table, row value.Row) {
		for _, object := range table.ValueObjects {
			for tries := 0; tries < 200 && !object.Valid(row); tries++ {
				for _, column := range object.Columns {
					c := &table.Columns[column]
					if row[column] = fill(c); len(m.pools[c].known) > 0 && m.OneIn(2) {
						row[column] = Pick(m, m.pools[c].known)
					}
				}
			}
		}
	})
	return a
}

// Steady returns the aggregates with one mark for each value that has another stored
// form whenever it is encoded, so that they can be compared.
func Steady(root *driver.Table, aggregates []*Aggregate) []*Aggregate {
	if !anyColumn(root, func(c driver.Column) bool { return c.MayVary }) {
		return aggregates
	}
	steady := make([]*Aggregate, len(aggregates))
	for i, a := range aggregates {
		if a == nil {
			continue
		}
		steady[i] = a.Clone()
		steady[i].Related = a.Related
		steady[i].eachRow(root, func(table *driver.Table, row value.Row) {
			for column, v := range row {
				if c := &table.Columns[column]; c.MayVary {
					if once, twice := c.Reread(v), c.Reread(v); once != twice {
						row[column] = value.String("(varies)")
					}
				}
			}
		})
	}
	return steady
}
