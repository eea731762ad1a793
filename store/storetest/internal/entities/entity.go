// Package entities holds the cases that are made from a schema, for each of its entities.
package entities

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/value"
)

// Entity is an entity under test.
type Entity struct {
	*dynamic.Entity

	// These cases need the entity's Go type.
	roundTrip, documents func(context.Context, *subject)
}

// Of returns the entity that a mapping describes.
func Of[M, K any](mapping *store.Mapping[M, K], samples []*M) Entity {
	e := &dynamic.Entity{Table: mapping.Table, Relations: mapping.Relations}
	e.Encoded = func(n int64, text string) *dynamic.Aggregate { return madeUp(mapping, n, text) }
	for _, sample := range samples {
		e.Samples = append(e.Samples, dynamic.FromRecord(e.Table, mapping.Encode(sample)))
	}
	return Entity{e, func(ctx context.Context, t *subject) { modelsRoundTrip(ctx, t, mapping) }, documentsRoundTrip(mapping, samples)}
}

// Cases returns the cases that apply to e.
func (e Entity) Cases(schema *dynamic.Schema, seed uint64) []harness.Case {
	var cases []harness.Case
	add := func(name string, run func(context.Context, *subject)) {
		cases = append(cases, e.newCase("entities", name, schema, seed, run))
	}
	add("edge values are read back equal", edgesRoundTrip)
	add("models are read back equal", e.roundTrip)
	add("is created, found, replaced and deleted", lifeCycle)
	add("is upserted, and updated in a batch", upserts)
	add("refuses bad values by field", badValues)
	add("refuses duplicates by field", duplicates)
	add("sorts and pages by every field", orders)
	add("specs agree with Go", specs)
	add("selects, groups and measures every field", selections)
	if hasLiveIndex(e.Table) {
		add("lets deleted rows share what is unique among live ones", liveIndexes)
	}
	if len(foldedColumns(e.Table)) > 0 {
		add("matches and sorts by its fold indexes", foldedReads)
	}
	if slices.ContainsFunc(e.Indexes, isUniqueFold) {
		add("is unique and found whatever the case", foldedDuplicates)
	}
	if slices.ContainsFunc(e.Owned, func(owned *driver.Table) bool { return len(dynamic.Lookups(owned)) > 1 }) {
		add("refuses a repeated child, and reorders children", ownedDuplicates)
	}
	if hasJSON(e.Table) {
		add("json fields are read back equal", e.documents)
	}
	if len(e.ColumnsWhere(isTimeStamp)) > 0 {
		add("has its times set", times)
	}
	if len(e.ForeignKeys) > 0 {
		add("keeps its references", references)
	}
	if len(e.Relations) > 0 {
		add("preloads its relations", preloads)
		add("filters, sorts and loads through its relations", relations)
	}
	if len(e.Owned) > 0 {
		add("filters by its owned children", ownedRelations)
	}
	return cases
}

func (e Entity) newCase(area, name string, schema *dynamic.Schema, seed uint64, run func(context.Context, *subject)) harness.Case {
	return harness.Case{Area: area, Name: e.Table.Entity + " " + name, Run: func(ctx context.Context, t *harness.T) {
		run(ctx, newSubject(ctx, t, e.Entity, dynamic.NewMaker(schema, seed)))
	}}
}

// subject is a case on one entity, in a database that holds rows for it to refer to.
type subject struct {
	*harness.T

	entity *dynamic.Entity
	repo   dynamic.Repository
	make   *dynamic.Maker
}

func newSubject(ctx context.Context, t *harness.T, e *dynamic.Entity, maker *dynamic.Maker) *subject {
	s := &subject{t, e, e.On(t.DB), maker}
	for _, parent := range maker.Parents(e) {
		s.populate(ctx, parent, 8)
	}
	return s
}

// populate creates up to n rows of an entity.
func (t *subject) populate(ctx context.Context, e *dynamic.Entity, n int) []*dynamic.Aggregate {
	t.Helper()
	rows := t.make.Add(e, n, t.make.Value)
	t.OK(e.On(t.DB).BatchCreate(ctx, rows))
	return rows
}

// fresh returns an aggregate with no NULL that can be avoided, which is yet to be created.
func (t *subject) fresh() *dynamic.Aggregate {
	t.Helper()
	added := t.make.Add(t.entity, 1, t.make.Plain)
	if len(added) == 0 {
		t.Fatalf("could not make up a row of %s: give storetest.EntityOf samples of it and of what it refers to", t.entity.Entity)
	}
	return added[0]
}

// variant returns an aggregate that has the given columns of a, and that clashes
// with a known row nowhere else. It is nil if there is no such aggregate.
func (t *subject) variant(a *dynamic.Aggregate, columns []int) *dynamic.Aggregate {
	e := t.entity
	for range 100 {
		b := t.make.Aggregate(e, t.make.Plain)
		if b == nil {
			break
		}
		clear(b.Owned)
		dynamic.Assign(b.Row, columns, a.Row.Pick(columns))
		if !slices.ContainsFunc(dynamic.Uniques(e.Table), func(index driver.Index) bool {
			return !slices.Equal(index.Positions(), columns) && slices.ContainsFunc(t.make.Rows[e.Name], func(known *dynamic.Aggregate) bool {
				return slices.Equal(index.Pick(known.Row), index.Pick(b.Row))
			})
		}) {
			return b
		}
	}
	return nil
}

// holds fails the case unless the entity's table holds just the given aggregates.
func (t *subject) holds(ctx context.Context, when string, want ...*dynamic.Aggregate) {
	t.Helper()
	got, err := t.repo.List(ctx, dynamic.Everything())
	t.OK(err)
	t.same("the rows "+when, got, dynamic.Order{}.Sorted(t.entity, want))
}

func (t *subject) same(what string, got, want []*dynamic.Aggregate) {
	t.Helper()
	harness.Equal(t.T, what, dynamic.ShowAll(dynamic.Steady(t.entity.Table, got)), dynamic.ShowAll(dynamic.Steady(t.entity.Table, want)))
}

func (t *subject) fields(columns []int) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = t.entity.Columns[column].Field
	}
	return names
}

func hasNull(row value.Row) bool { return slices.Contains(row, value.Value{}) }

func isJSON(c *driver.Column) bool { return c.Kind == value.KindJSON }
