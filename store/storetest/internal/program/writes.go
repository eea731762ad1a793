package program

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

// fresh returns a valid aggregate that clashes with no known one, or nil if it finds none.
func (g *generator) fresh(e *dynamic.Entity) *model {
	return g.Fresh(e, func() *model { return g.Link(e, g.WithValidObjects(e, g.Unlinked(e, g.Value), g.Value)) })
}

// aggregate returns something to write, which once in oneIn times has a flaw: a
// value taken from another row, a dangling reference or a forbidden value.
func (g *generator) aggregate(e *dynamic.Entity, oneIn int) *oracle.Record {
	a := g.fresh(e)
	if a == nil {
		return recordOf(g.Unlinked(e, g.Value))
	}
	a = a.Clone()
	for i, c := range e.Columns {
		if c.Created && g.OneIn(2) {
			a.Row[i] = value.Optional(!c.Nullable, value.Time(time.Time{}))
		}
	}
	column := g.IntN(len(e.Columns))
	switch {
	case !g.OneIn(oneIn):
	case g.OneIn(2):
		g.borrow(e, a.Row, pick(g, dynamic.Lookups(e.Table)...))
	case g.OneIn(3) && !e.Columns[column].Auto && !e.Columns[column].Serial:
		a.Row[column] = pick(g, append(dynamic.Refused(&e.Columns[column]), a.Row[column])...)
	default:
		a = g.Unlinked(e, g.Value)
	}
	return recordOf(a)
}

// borrow gives a row the values that a known one has in the columns.
func (g *generator) borrow(e *dynamic.Entity, row value.Row, columns []int) {
	dynamic.Assign(row, columns, g.alike(e, g.known(e).Row).Pick(columns))
}

// replacement returns a new state for a known row, now and then with a stale version.
func (g *generator) replacement(e *dynamic.Entity, old *model, flawOneIn int) *oracle.Record {
	if g.OneIn(8) {
		return recordOf(old)
	}
	rows := g.Rows[e.Name]
	r := g.aggregate(e, flawOneIn)
	g.Rows[e.Name] = rows
	dynamic.Assign(r.Row, e.Key, e.KeyOf(old))
	if version := e.VersionColumn(); version >= 0 {
		if r.Row[version] = old.Row[version]; g.OneIn(flawOneIn + 2) {
			r.Row[version] = value.Int(g.IntN(4))
		}
	}
	return r
}

func (g *generator) create(e *dynamic.Entity) step {
	return write(e, "Create", database.Create, g.aggregate(e, 3))
}

func (g *generator) update(e *dynamic.Entity) step {
	return write(e, "Update", database.Update, g.replacement(e, g.known(e), 4))
}

func (g *generator) save(e *dynamic.Entity) step {
	if g.OneIn(2) {
		return write(e, "Save", database.Save, g.aggregate(e, 3))
	}
	return write(e, "Save", database.Save, g.replacement(e, g.known(e), 4))
}

func write(e *dynamic.Entity, name string, method func(database, *driver.Table, *oracle.Record) (*oracle.Record, error), r *oracle.Record) step {
	return step{text: e.Entity + "." + name + " " + showRecord(r), call: func(m *machine, _ []step) (string, error) {
		written, err := method(m.db, e.Table, r)
		return showRecord(written), err
	}}
}

// createKeyless returns a step that creates a row with no key, and deletes it by the key that
// it got, which no two backends share. The oracle is given one that nothing else has.
func (g *generator) createKeyless(e *dynamic.Entity) step {
	key := &e.Columns[e.Key[0]]
	blank, spare := keysFor(key)
	// A narrow serial key would run out, and a reference might happen to hold the new key.
	if len(e.Key) > 1 || !key.Auto && !key.Serial || key.Valid != nil || key.Reread != nil || key.Max != 0 && key.Max < math.MaxInt32 ||
		slices.Contains(g.Parents(e), e) || slices.ContainsFunc(g.relations.all[e.Table], func(r *oracle.Relation) bool { return r.Table == e.Table }) {
		return g.create(e)
	}
	r := g.aggregate(e, 6)
	keyed := func(r *oracle.Record, v value.Value) *oracle.Record {
		a := modelOf(r)
		a.Row[e.Key[0]] = v
		return recordOf(a)
	}
	return step{text: e.Entity + ".Create, then Delete " + showRecord(keyed(r, blank)), call: func(m *machine, _ []step) (string, error) {
		given := keyed(r, blank)
		if _, isOracle := m.db.(*oracle.DB); isOracle {
			given = keyed(r, spare)
		}
		written, err := m.db.Create(e.Table, given)
		if err == nil {
			err = m.db.Delete(e.Table, written.Row.Pick(e.Key))
		}
		return showRecord(keyed(written, blank)), err
	}}
}

func keysFor(c *driver.Column) (blank, spare value.Value) {
	switch c.Kind { //nolint:exhaustive // No other is filled in.
	case value.KindInt:
		return value.Int(0), value.Int(math.MaxInt32 - 7)
	case value.KindUUID:
		return value.UUID([16]byte{}), value.UUID([16]byte{7})
	}
	return value.String(""), value.String("spare")
}

// batchOf returns a step that writes some models, and that shrinks to fewer.
func batchOf(text string, batch []*oracle.Record, write func(database, []*oracle.Record) ([]*oracle.Record, error)) step {
	return step{
		text: text + "\n" + showRecords(batch),
		call: func(m *machine, _ []step) (string, error) { return listed(write(m.db, batch)) },
		simpler: func() []step {
			return each(shorter(batch), func(fewer []*oracle.Record) step { return batchOf(text, fewer, write) })
		},
	}
}

func (g *generator) batchCreate(e *dynamic.Entity) step {
	batch := several(g.IntN(6), func() *oracle.Record { return g.aggregate(e, 7) })
	g.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
	return batchCreate(e, batch)
}

func batchCreate(e *dynamic.Entity, batch []*oracle.Record) step {
	return batchOf(e.Entity+".BatchCreate", batch, func(db database, batch []*oracle.Record) ([]*oracle.Record, error) {
		return db.BatchCreate(e.Table, batch)
	})
}

// someKnown returns up to n different rows, and now and then one more that may be missing or repeated.
func (g *generator) someKnown(e *dynamic.Entity, n int) []*model {
	rows := g.Rows[e.Name]
	some := each(g.Perm(len(rows))[:min(len(rows), n)], func(i int) *model { return rows[i] })
	if g.OneIn(8) {
		some = append(some, g.known(e))
	}
	return some
}

func (g *generator) batchUpdate(e *dynamic.Entity) step {
	batch := each(g.someKnown(e, g.IntN(5)), func(old *model) *oracle.Record { return g.replacement(e, old, 10) })
	return batchOf(e.Entity+".BatchUpdate", batch, func(db database, batch []*oracle.Record) ([]*oracle.Record, error) {
		return db.BatchUpdate(e.Table, batch)
	})
}

func (g *generator) upsert(e *dynamic.Entity) step {
	on := oracle.Conflict{On: pick(g, dynamic.Lookups(e.Table)...)}
	var batch []*oracle.Record
	for _, old := range g.someKnown(e, g.IntN(4)) {
		r := g.aggregate(e, 12)
		dynamic.Assign(r.Row, on.On, g.alike(e, old.Row).Pick(on.On))
		batch = append(batch, r)
	}
	batch = append(batch, several(g.IntN(3), func() *oracle.Record { return g.aggregate(e, 8) })...)
	g.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
	switch g.IntN(4) {
	case 0:
		on.Replace = true
	case 1:
		on.Ignore = true
	default:
		on.Update = g.columnsToSet(e)
	}
	if g.OneIn(24) {
		on.On = []int{g.IntN(len(e.Columns))}
	}
	return batchOf(fmt.Sprint(e.Entity, ".Upsert ", conflictOf(e.Table, on)), batch, func(db database, batch []*oracle.Record) ([]*oracle.Record, error) {
		return db.Upsert(e.Table, batch, on)
	})
}

func (g *generator) delete(e *dynamic.Entity) step {
	key := e.KeyOf(g.known(e))
	return step{text: e.Entity + ".Delete" + dynamic.ShowRow(key), call: func(m *machine, _ []step) (string, error) {
		return "", m.db.Delete(e.Table, key)
	}}
}
