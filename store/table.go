package store

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const noColumn = -1

// table is a driver's table with what the store works out about it once.
type table struct {
	*driver.Table

	version    int // a column, or noColumn
	created    int // likewise
	updated    int
	serial     int
	live       []driver.Cond // hides soft-deleted rows; empty if there can be none
	attributes []int         // what a replacement sets: all but the key and the created time
	keyOrder   []driver.Order
	lookups    [][]int // the columns of the key, and of each unique index
	identities [][]int // those lookups that tell soft-deleted rows apart too

	owned          []*table
	referrers      []reference
	deletesInSteps bool // see needsDeleteInSteps

	notFound error // the service's own, from WithNotFound
}

// reference is a foreign key, seen from the table that it points to.
type reference struct {
	driver.ForeignKey
	from *table
}

func newTable(source *driver.Table) *table {
	t := &table{Table: source, version: noColumn, created: noColumn, updated: noColumn, serial: source.SerialKey(), lookups: [][]int{source.Key}}
	t.identities = [][]int{source.Key}
	for i := range source.Columns {
		column := &source.Columns[i]
		switch {
		case column.Version:
			t.version = i
		case column.Created:
			t.created = i
		case column.Updated:
			t.updated = i
		case column.Deleted && column.Kind == value.KindBool:
			t.live = []driver.Cond{t.negate(equals(i, value.Bool(true)))}
		case column.Deleted:
			t.live = []driver.Cond{isNull(i)}
		}
		if !slices.Contains(source.Key, i) && !column.Created {
			t.attributes = append(t.attributes, i)
		}
	}
	for _, column := range source.Key {
		t.keyOrder = append(t.keyOrder, driver.Order{Column: column})
	}
	for i := range source.Indexes {
		if index := &source.Indexes[i]; index.Unique {
			t.lookups = append(t.lookups, index.Positions())
			if !index.Live {
				t.identities = append(t.identities, index.Positions())
			}
		}
	}
	for _, child := range source.Owned {
		t.owned = append(t.owned, newTable(child))
	}
	return t
}

// linkTables returns every table by name, each knowing what refers to it.
func linkTables(roots []*driver.Table) map[string]*table {
	var all []*table
	for _, root := range roots {
		t := newTable(root)
		all = append(append(all, t), t.owned...)
	}
	byName := make(map[string]*table, len(all))
	for _, t := range all {
		byName[t.Name] = t
	}
	for _, t := range all {
		for _, key := range t.ForeignKeys {
			if target := byName[key.Table]; target != nil {
				target.referrers = append(target.referrers, reference{key, t})
			}
		}
	}
	for _, t := range all {
		t.deletesInSteps = t.needsDeleteInSteps()
	}
	return byName
}

func (t *table) has(column int) bool { return column >= 0 && column < len(t.Columns) }

func (t *table) hasAll(columns []int) bool {
	return !slices.ContainsFunc(columns, func(column int) bool { return !t.has(column) })
}

func (t *table) fields(columns []int) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = t.Columns[column].Field
	}
	return names
}

// visible returns the conditions that a read must add to its own.
func (t *table) visible(includeDeleted bool) []driver.Cond {
	if includeDeleted {
		return nil
	}
	return t.live
}

// tuple identifies some values of a row, as a map key.
type tuple struct {
	first value.Value
	rest  string
}

func tupleOf(row value.Row, columns []int) tuple {
	var rest []byte
	for _, column := range columns[1:] {
		rest = appendValue(rest, row[column])
	}
	return tuple{row[columns[0]], string(rest)}
}
