// Package dynamic makes up, stores and queries the rows of any schema, with no
// knowledge of the Go types behind it.
package dynamic

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Aggregate stands in for the model of any entity.
type Aggregate struct {
	Row     value.Row
	Owned   [][]value.Row  // the children's own fields, for each owned table
	Related [][]*Aggregate // what Preload or With found, for each relation
}

// Repository is the repository of any entity. Its keys are rows.
type Repository struct {
	store.BaseRepository[Aggregate, value.Row]

	db      *store.DB
	shadows []Shadow
}

// Shadow is told of each Get and List, and fails it with any error that it returns.
type Shadow struct {
	Get  func(context.Context, *store.DB, store.Lookup[Aggregate]) error
	List func(context.Context, *store.DB, store.Listing[Aggregate]) error
}

// Get is the standard one, after the shadows'.
func (r Repository) Get(ctx context.Context, query store.GetQuery[Aggregate]) (*Aggregate, error) {
	for _, shadow := range r.shadows {
		if err := shadow.Get(ctx, r.db, query.ToLookup()); err != nil {
			return nil, err
		}
	}
	return r.BaseRepository.Get(ctx, query)
}

// List is the standard one, after the shadows'.
func (r Repository) List(ctx context.Context, query store.ListQuery[Aggregate]) ([]*Aggregate, error) {
	for _, shadow := range r.shadows {
		if err := shadow.List(ctx, r.db, query.ToListing()); err != nil {
			return nil, err
		}
	}
	return r.BaseRepository.List(ctx, query)
}

// Entity is what is known of an entity without its Go type.
type Entity struct {
	*driver.Table
	Relations []store.Relation
	Targets   []*Entity           // of the Relations; NewSchema sets them
	Samples   []*Aggregate        // given by the user
	Shadows   map[string][]Shadow // by backend

	// Encoded returns the stored form of a model whose exported fields are made from the
	// number and the text, or nil if there is none.
	Encoded func(n int64, text string) *Aggregate
}

// On returns the entity's repository in db.
func (e *Entity) On(db *store.DB) Repository {
	return Repository{db: db, shadows: e.Shadows[db.Backend()], BaseRepository: store.NewBaseRepository(db, &store.Mapping[Aggregate, value.Row]{
		Table:  e.Table,
		Key:    slices.Clone[value.Row],
		Encode: (*Aggregate).Record,
		Decode: decoder(e.Table),
		Stamp:  e.stamp,
		SetKey: func(a *Aggregate, row value.Row) error {
			Assign(a.Row, e.Key, row.Pick(e.Key))
			return nil
		},
		Relations: e.Relations,
		Attach:    e.attach,
	})}
}

func (e *Entity) stamp(a *Aggregate, row value.Row) error {
	for i := range e.Columns {
		if c := &e.Columns[i]; c.Auto || c.Serial || c.Version || c.Created || c.Updated {
			a.Row[i] = row[i]
		}
	}
	return nil
}

// KeyOf returns the key of a.
func (e *Entity) KeyOf(a *Aggregate) value.Row { return a.Row.Pick(e.Key) }

// VersionColumn returns the column of the optimistic lock, or -1.
func (e *Entity) VersionColumn() int {
	return slices.IndexFunc(e.Columns, func(c driver.Column) bool { return c.Version })
}

// Hidden reports whether a is soft-deleted.
func (e *Entity) Hidden(a *Aggregate) bool {
	i := slices.IndexFunc(e.Columns, func(c driver.Column) bool { return c.Deleted })
	return i >= 0 && a.Row[i].Present() && a.Row[i] != value.Bool(false)
}

// Restore clears the soft-delete mark of a, if it has one, and returns a.
func (e *Entity) Restore(a *Aggregate) *Aggregate {
	if mark := e.Mark(); mark >= 0 {
		a.Row[mark] = value.Optional(!e.Columns[mark].Nullable, value.Bool(false))
	}
	return a
}

// LiveOnly reports whether the columns, one of the [Lookups], identify a row only among the live ones.
func LiveOnly(table *driver.Table, columns []int) bool {
	within := func(some []int) bool {
		return !slices.ContainsFunc(some, func(column int) bool { return !slices.Contains(columns, column) })
	}
	return !within(table.Key) &&
		!slices.ContainsFunc(table.Indexes, func(index driver.Index) bool { return index.Unique && !index.Live && within(index.Positions()) })
}

// Uniques returns what two rows can clash on: the key, as an index, and then each unique index.
func Uniques(table *driver.Table) []driver.Index {
	key := driver.Index{Unique: true}
	for _, column := range table.Key {
		key.Columns = append(key.Columns, driver.Order{Column: column})
	}
	return slices.DeleteFunc(append([]driver.Index{key}, table.Indexes...), func(index driver.Index) bool { return !index.Unique })
}

// Lookups returns the columns of each of the [Uniques].
func Lookups(table *driver.Table) (lookups [][]int) {
	for _, index := range Uniques(table) {
		lookups = append(lookups, index.Positions())
	}
	return lookups
}

// Everything lists every row, soft-deleted or not.
func Everything() store.Listing[Aggregate] {
	return store.Listing[Aggregate]{Options: store.BaseListOptions{IncludeDeleted: true}}
}

// Filters requires the columns to be as they are in row.
func Filters(row value.Row, columns []int) []store.Filter {
	filters := make([]store.Filter, len(columns))
	for i, column := range columns {
		filters[i] = store.Filter{Column: column, Value: row[column]}
	}
	return filters
}

func decoder(table *driver.Table) func(store.Record) (*Aggregate, error) {
	return func(record store.Record) (*Aggregate, error) { return FromRecord(table, record), nil }
}

// FromRecord returns a copy of a record of the table.
func FromRecord(table *driver.Table, record store.Record) *Aggregate {
	a := &Aggregate{Row: slices.Clone(record.Row), Owned: make([][]value.Row, len(table.Owned))}
	for i, children := range record.Owned {
		for _, child := range children {
			a.Owned[i] = append(a.Owned[i], slices.Clone(child[:ownFields(table.Owned[i])]))
		}
	}
	return a
}

// ownFields counts the columns of an owned table that come before its key.
func ownFields(owned *driver.Table) int { return len(owned.Columns) - len(owned.Key) }

// Record returns a copy of a in stored form.
func (a *Aggregate) Record() store.Record {
	record := store.Record{Row: slices.Clone(a.Row), Owned: make([][]value.Row, len(a.Owned))}
	for i, children := range a.Owned {
		for _, child := range children {
			record.Owned[i] = append(record.Owned[i], slices.Clone(child))
		}
	}
	return record
}

// Clone returns a copy of a that a write may change.
func (a *Aggregate) Clone() *Aggregate {
	record := a.Record()
	return &Aggregate{Row: record.Row, Owned: record.Owned}
}

// CloneAll clones each aggregate.
func CloneAll(aggregates []*Aggregate) []*Aggregate {
	clones := make([]*Aggregate, len(aggregates))
	for i, a := range aggregates {
		clones[i] = a.Clone()
	}
	return clones
}
