package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// This file lends the repositories' rules to hand-written queries. Generated marshallers call it.

// Plan is a checked Get or List query, for a hand-written one to start from.
type Plan struct {
	driver.Query

	// After selects the rows beyond the query's cursor. It is not part of Where.
	After driver.Cond

	// Preload selects, for each of the mapping's Relations, the rows that may be
	// loaded. It is nil unless the query asks for them.
	Preload []driver.Query
}

// PlanGet checks a query as [BaseRepository.Get] does, and sends nothing. It refuses With.
func (mp *Mapping[M, K]) PlanGet(ctx context.Context, db *DB, query GetQuery[M]) (Plan, error) {
	c := mp.planning(ctx, db, "Get")
	if query == nil {
		return Plan{}, c.describe(invalidf("the query is nil"))
	}
	lookup := query.ToLookup()
	if len(lookup.With) > 0 {
		return Plan{}, c.describe(errHandWrittenLoad("With"))
	}
	plan, err := c.planLookup(lookup.Options, lookup.Filters)
	if err != nil {
		return Plan{}, c.describe(err)
	}
	return c.export(plan, mp.Relations)
}

// PlanList checks a query as [BaseRepository.List] does, and sends nothing. It refuses With.
func (mp *Mapping[M, K]) PlanList(ctx context.Context, db *DB, query ListQuery[M]) (Plan, error) {
	c := mp.planning(ctx, db, "List")
	if query == nil {
		return Plan{}, c.describe(invalidf("the query is nil"))
	}
	listing := query.ToListing()
	if len(listing.With) > 0 {
		return Plan{}, c.describe(errHandWrittenLoad("With"))
	}
	plan, err := planListing(c, listing)
	if err != nil {
		return Plan{}, c.describe(err)
	}
	return c.export(plan, mp.Relations)
}

func errHandWrittenLoad(what string) error {
	return invalidf("a hand-written query cannot load %s: pass this query to the standard method, or leave that out and use the relations of the row model", what)
}

// planning returns a call that nothing observes, since the executor's will be.
func (mp *Mapping[M, K]) planning(ctx context.Context, db *DB, op string) *call {
	return &call{db: db, table: NewBaseRepository(db, mp).table, op: op, scope: db.scopeOf(ctx)}
}

func (c *call) export(plan readPlan, relations []Relation) (Plan, error) {
	exported := Plan{Query: plan.Query}
	if plan.after != nil {
		exported.After = anyOf(plan.view.segmentsAfter(plan.OrderBy, plan.after)...)
	}
	loads, err := c.db.allLoads(c.table, &plan, relations)
	if err != nil {
		return Plan{}, c.describe(err)
	}
	for _, load := range loads {
		if load.join.Through != nil {
			return Plan{}, c.describe(errHandWrittenLoad("the many-to-many relation " + load.join.Name + " for Preload"))
		}
		exported.Preload = append(exported.Preload, driver.Query{Table: load.rows.Table, Where: load.rows.Where})
	}
	return exported, nil
}

// MarshalWrite is [Mapping.Marshal] for a write that goes past the repository. If m is
// new, as [BaseRepository.Save] tells that, the rows get an auto key and version 1.
// Unless its version says that it is stored, a created or updated time that is not set
// gets the system's. It does not change m.
func (mp *Mapping[M, K]) MarshalWrite(m *M) (Record, error) {
	stamped := *mp
	stamped.Encode = func(m *M) Record {
		record, t := mp.Encode(m), newTable(mp.Table)
		row := record.Row
		if len(row) != len(t.Columns) {
			return record
		}
		switch now := value.Time(time.Now()); {
		case t.isNew(row):
			t.fillKey(row)
			if t.version != noColumn {
				row[t.version] = value.Int(1)
			}
			fallthrough
		case t.version == noColumn:
			fillTime(row, t.created, now)
			fillTime(row, t.updated, now)
		}
		return record
	}
	return stamped.Marshal(m)
}

// LoadedRecord is a record with what was loaded beside it. Its children's rows are
// complete, and in any order.
type LoadedRecord struct {
	Record

	// Related has an element for each of the mapping's Relations up to the last that row
	// models can load, or none if the model is to have no ReadonlyReference.
	Related []RelatedRecords
}

// RelatedRecords are the rows that one relation of one record leads to.
type RelatedRecords struct {
	Table   *driver.Table
	Records []Record // nil if the relation was not loaded
}

// UnmarshalLoaded is [Mapping.Unmarshal] for records that bring their children and their
// relations. Rows that are given for an owned table replace those that the records bring.
func (mp *Mapping[M, K]) UnmarshalLoaded(loaded []LoadedRecord, owned ...[]value.Row) ([]*M, error) {
	models, err := mp.unmarshalLoaded(loaded, owned)
	return models, describe(err, mp.Table, "Unmarshal")
}

func (mp *Mapping[M, K]) unmarshalLoaded(loaded []LoadedRecord, owned [][]value.Row) ([]*M, error) {
	records := make([]Record, len(loaded))
	for i := range loaded {
		records[i] = loaded[i].Record
	}
	if err := arrange(mp.Table, records); err != nil {
		return nil, err
	}
	if err := attachAllChildren(mp.Table, records, owned); err != nil {
		return nil, err
	}
	models, err := decodeAll(mp.Table, records, mp.Decode)
	for i := 0; err == nil && i < len(models); i++ {
		err = mp.attach(models[i], loaded[i].Related)
	}
	if err != nil {
		return nil, err
	}
	return models, nil
}

func (mp *Mapping[M, K]) attach(m *M, loaded []RelatedRecords) error {
	if len(loaded) == 0 {
		return nil
	}
	direct := func(r Relation) bool { return r.Join == nil || r.Join.Through == nil }
	if len(loaded) > len(mp.Relations) || slices.ContainsFunc(mp.Relations[len(loaded):], direct) {
		return invalidf("got rows for %d relations, want %d", len(loaded), len(mp.Relations))
	}
	// The records are this model's alone, so they all go under one key.
	related := &Related{row: make(value.Row, 1), relations: make(map[int]*loadedRelation, len(loaded))}
	for i, relation := range loaded {
		if relation.Records == nil {
			continue
		}
		if err := arrange(relation.Table, relation.Records); err != nil {
			return err
		}
		related.relations[i] = &loadedRelation{table: relation.Table, from: []int{0}, records: map[tuple][]Record{{}: relation.Records}}
	}
	return mp.Attach(m, related)
}

// arrange checks the shape of records that were made outside the store, and puts their children in order.
func arrange(table *driver.Table, records []Record) error {
	for r := range records {
		record := &records[r]
		if record.Owned == nil {
			record.Owned = make([][]value.Row, len(table.Owned))
		}
		if err := cmp.Or(checkWidths(table, record.Row), checkOwnedWidths(table, record.Owned)); err != nil {
			return err
		}
		for _, children := range record.Owned {
			slices.SortFunc(children, func(a, b value.Row) int { return value.Compare(a[len(a)-1], b[len(b)-1]) })
		}
	}
	return nil
}

// attachAllChildren gives the records the children that are listed for each owned table, if any are.
func attachAllChildren(table *driver.Table, records []Record, owned [][]value.Row) error {
	if err := checkOwnedWidths(table, owned); err != nil {
		return err
	}
	for i, children := range owned {
		if len(children) > 0 {
			attachChildren(table, i, records, slices.Clone(children))
		}
	}
	return nil
}

func checkOwnedWidths(table *driver.Table, owned [][]value.Row) error {
	if len(owned) != len(table.Owned) {
		return invalidf("got children for %d owned tables, want %d", len(owned), len(table.Owned))
	}
	for i, children := range owned {
		if err := checkWidths(table.Owned[i], children...); err != nil {
			return err
		}
	}
	return nil
}

func checkWidths(table *driver.Table, rows ...value.Row) error {
	for _, row := range rows {
		switch {
		case row == nil:
			return invalidf("a row of %s is nil", table.Name)
		case len(row) != len(table.Columns):
			return invalidf("a row of %s has %d values, want %d", table.Name, len(row), len(table.Columns))
		}
	}
	return nil
}
