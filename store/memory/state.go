package memory

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
)

// state is the whole database at one moment. Nothing changes a state once a
// session holds it.
type state struct {
	positions map[string]int // of each table, by name
	tables    []*table
}

// table holds the same rows in each of its indexes, the first of which is the key.
type table struct {
	schema    *driver.Table
	indexes   []index
	referrers []referrer
	lastKey   int64 // the highest serial key that a row has had
}

// referrer is a foreign key, seen from the table that it points to.
type referrer struct {
	table string
	key   driver.ForeignKey
}

func newState(schemas []*driver.Table) *state {
	s := &state{positions: make(map[string]int, len(schemas))}
	for i, schema := range schemas {
		key := make([]driver.Order, len(schema.Key))
		for j, column := range schema.Key {
			key[j].Column = column
		}
		t := &table{schema: schema, indexes: []index{newIndex(schema, driver.Index{Name: driver.PrimaryKey, Unique: true, Columns: key}, key)}}
		for _, declared := range schema.Indexes {
			t.indexes = append(t.indexes, newIndex(schema, declared, key))
		}
		s.positions[schema.Name] = i
		s.tables = append(s.tables, t)
	}
	for _, schema := range schemas {
		for _, key := range schema.ForeignKeys {
			if parent := s.table(key.Table); parent != nil {
				parent.referrers = append(parent.referrers, referrer{schema.Name, key})
			}
		}
	}
	return s
}

// table returns the named table, or nil.
func (s *state) table(name string) *table {
	position, ok := s.positions[name]
	if !ok {
		return nil
	}
	return s.tables[position]
}

// draft is the state that a statement is making. It shares with its base every
// table that it has not edited, and every tree node that it has not changed.
type draft struct {
	*state
	base *state
}

func (s *state) draft() *draft {
	return &draft{state: &state{positions: s.positions, tables: slices.Clone(s.tables)}, base: s}
}

// edit returns the draft's own copy of a table.
func (d *draft) edit(name string) *table {
	position := d.positions[name]
	if shared := d.base.tables[position]; d.tables[position] == shared {
		own := *shared
		own.indexes = slices.Clone(shared.indexes)
		for i := range own.indexes {
			own.indexes[i].tree = own.indexes[i].tree.Copy()
		}
		d.tables[position] = &own
	}
	return d.tables[position]
}
