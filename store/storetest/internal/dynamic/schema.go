package dynamic

import (
	"fmt"
	"slices"

	"github.com/isostore/isostore/internal/schema/tableorder"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// plainCount is how many unremarkable values a column has to choose from.
const plainCount = 200

// Schema is a set of entities, with the values that each of their columns can hold.
type Schema struct {
	// Entities has each entity after those that it must refer to.
	Entities []*Entity

	pools map[*driver.Column]pool
}

// pool holds values that fit a column. Neither list is empty or holds NULL,
// unless NULL is all that the column is known to accept.
type pool struct {
	edges, plain []value.Value
	known        []value.Value // of the constants, the guesses and the samples; it may be empty
}

// NewSchema finds values for every column. A column with a Valid method or a conversion
// takes what it accepts of the constants and of the samples' values too.
func NewSchema(entities []*Entity, constants []value.Value) (*Schema, error) {
	s := &Schema{pools: map[*driver.Column]pool{}}
	known := slices.Concat(constants, guesses)
	roots := make([]*driver.Table, len(entities))
	for i, e := range entities {
		roots[i] = e.Table
		for _, sample := range e.Samples {
			known = slices.Concat(append(slices.Concat(sample.Owned...), known, sample.Row)...)
		}
	}
	converted := convertedValues(entities, slices.Concat(constants, guesses))
	for _, table := range driver.Flatten(roots) {
		for i := range table.Columns {
			c := &table.Columns[i]
			if s.pools[c] = newPool(c, slices.Contains(table.Key, i), known, converted[c]); len(s.pools[c].edges) == 0 {
				return nil, fmt.Errorf("found no value of %s.%s that its type accepts: give storetest.EntityOf a sample", table.Entity, c.Field)
			}
		}
	}
	for _, root := range tableorder.ParentsFirst(roots) {
		s.Entities = append(s.Entities, entities[slices.Index(roots, root)])
	}
	for _, e := range entities {
		e.Targets = nil
		for _, relation := range e.Relations {
			e.Targets = append(e.Targets, s.Entity(relation.Table))
		}
	}
	return s, nil
}

func newPool(c *driver.Column, inKey bool, known, converted []value.Value) pool {
	usable := func(values []value.Value) (kept []value.Value) {
		for _, v := range values {
			if v = adapted(c, v); fits(c, v) && (!inKey || !blank(c, v)) && (!c.Serial || givenKey(c, v)) && !slices.Contains(kept, v) {
				kept = append(kept, v)
			}
		}
		return kept
	}
	p := pool{edges: edges(c), plain: converted, known: usable(known)}
	for n := range plainCount {
		p.plain = append(p.plain, plain(c, n+1))
	}
	if picky(c) {
		p.edges = append(p.edges, p.known...)
	}
	p.edges, p.plain = usable(p.edges), usable(p.plain)
	if len(p.edges) == 0 {
		p.edges = p.plain
	}
	if len(p.edges) == 0 && c.Nullable {
		p.edges = []value.Value{{}}
	}
	if len(p.plain) == 0 {
		p.plain = p.edges
	}
	return p
}

// Edges returns the edge values that fit the column, with NULL if it is optional.
func (s *Schema) Edges(c *driver.Column) []value.Value {
	if c.Nullable {
		return append([]value.Value{{}}, s.pools[c].edges...)
	}
	return s.pools[c].edges
}

// Entity returns the entity whose table has the given name.
func (s *Schema) Entity(table string) *Entity {
	return s.Entities[slices.IndexFunc(s.Entities, func(e *Entity) bool { return e.Name == table })]
}

// Parents returns the other entities that e refers to, directly or not, each
// after those that it must refer to.
func (s *Schema) Parents(e *Entity) []*Entity {
	reached := []*Entity{e}
	for i := 0; i < len(reached); i++ {
		for _, table := range driver.Flatten([]*driver.Table{reached[i].Table}) {
			for _, fk := range table.ForeignKeys {
				if parent := s.Entity(fk.Table); !slices.Contains(reached, parent) {
					reached = append(reached, parent)
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(s.Entities), func(other *Entity) bool { return !slices.Contains(reached[1:], other) })
}
