package entities

import (
	"context"
	"errors"
	"fmt"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/value"
)

// RowModel is the hand-written way to an entity, on one backend.
type RowModel struct {
	Table *driver.Table

	agrees func(context.Context, *subject)
}

// RowModelOf returns the row model that the functions use.
func RowModelOf[M, K any](mapping *store.Mapping[M, K],
	insert func(context.Context, *store.DB, *M) (*M, error),
	list func(context.Context, *store.DB, store.ListQuery[M]) ([]*M, error),
) RowModel {
	return RowModel{mapping.Table, func(ctx context.Context, t *subject) {
		w := twoWays[M, K]{t, mapping, store.NewBaseRepository(t.DB, mapping), insert, list}
		w.writeByTurns(ctx)
		w.refuseAlike(ctx)
		t.populateRelated(ctx)
		w.readAlike(ctx)
	}}
}

// Case returns the case for r, which is the row model of e.
func (r RowModel) Case(e Entity, schema *dynamic.Schema, seed uint64) harness.Case {
	return e.newCase("rowmodels", "agrees with its row models", schema, seed, r.agrees)
}

// twoWays holds the row models against the repository.
type twoWays[M, K any] struct {
	*subject

	mapping  *store.Mapping[M, K]
	standard store.BaseRepository[M, K]
	insert   func(context.Context, *store.DB, *M) (*M, error)
	list     func(context.Context, *store.DB, store.ListQuery[M]) ([]*M, error)
}

// writeByTurns stores every other model through the row models, and reads all both ways.
func (t twoWays[M, K]) writeByTurns(ctx context.Context) {
	e := t.entity
	byRowModel := false
	created, _ := createModels(t.subject, t.mapping, 12, func(m *M) *M {
		if byRowModel = !byRowModel; !byRowModel {
			t.OK(t.standard.Create(ctx, m))
			return m
		}
		m = t.keyless(m)
		want := storedAll(t.mapping, []*M{m})
		found, err := t.insert(ctx, t.DB, m)
		t.OK(err)
		if version := e.VersionColumn(); version >= 0 && want[0].Row[version].Int() == 0 {
			want[0].Row[version] = value.Int(1)
		}
		got := storedAll(t.mapping, []*M{found})
		for _, column := range e.ColumnsWhere(func(c *driver.Column) bool { return c.Auto }) {
			if want[0].Row[column] == value.Int(0) {
				want[0].Row[column] = got[0].Row[column]
			}
		}
		t.adoptStamps(want[0], got[0])
		t.same("the row that was inserted, and then found by its key", got, want)
		t.OK(t.standard.Save(ctx, found))
		return found
	})
	if t.make.Rows[e.Name] = created; len(created) == 0 {
		t.Logf(noValidModel, e.Entity)
	}
	t.holds(ctx, "that the repository reads", created...)
	got, err := t.list(ctx, t.DB, listingOf[M](dynamic.Everything()))
	t.OK(err)
	t.same("the rows that the row models read", storedAll(t.mapping, got), dynamic.Order{}.Sorted(e, created))
}

// refuseAlike gives the marshaller each value that the repository refuses.
func (t twoWays[M, K]) refuseAlike(ctx context.Context) {
	e := t.entity
	for _, good := range t.make.Rows[e.Name][:min(len(t.make.Rows[e.Name]), 1)] {
		for _, column := range e.ColumnsWhere(func(c *driver.Column) bool { return !c.Auto && !c.Version }) {
			for _, bad := range dynamic.Refused(&e.Columns[column]) {
				state := good.Clone()
				state.Row[column] = bad
				m, err := t.mapping.Decode(state.Record())
				if err != nil || m == nil {
					continue
				}
				// The Go type cannot hold every bad value, and may have made a good one of it.
				_, err = t.mapping.Marshal(m)
				if want, ok := errors.AsType[*store.Error](err); ok {
					_, err := t.insert(ctx, t.DB, m)
					t.Blames("the marshaller, given "+dynamic.Show(bad), err, kindsOf(want)[0], want.Fields...)
				}
			}
		}
	}
}

// readAlike starts hand-written queries from standard ones.
func (t twoWays[M, K]) readAlike(ctx context.Context) {
	e := t.entity
	compare := func(ctx context.Context, what string, query store.Listing[dynamic.Aggregate]) {
		t.Helper()
		typed := listingOf[M](query)
		if err := compareReads(t.mapping,
			func() ([]*M, error) { return t.standard.List(ctx, typed) },
			func() ([]*M, error) { return t.list(ctx, t.DB, typed) },
		); err != nil {
			t.Errorf("a hand-written query from the list %s: %v", what, err)
		}
	}
	two := null.Uint64From(2)
	for _, options := range []store.BaseListOptions{
		{}, {Preload: true}, {Preload: true, IncludeDeleted: true}, {Offset: two}, {Page: two, Limit: two},
		{Page: two}, {ForUpdate: true}, {After: "damaged"},
	} {
		if options.Preload && t.hasLinkTable() {
			_, err := t.list(ctx, t.DB, store.Listing[M]{Options: options})
			t.Is("a hand-written query with Preload of a many-to-many relation", err, store.ErrInvalid)
			continue
		}
		compare(ctx, fmt.Sprintf("%+v", options), store.Listing[dynamic.Aggregate]{Options: options})
	}
	for i, target := range e.Targets {
		rel, p := store.NewToMany[dynamic.Aggregate, dynamic.Aggregate](e.Join(i)), t.make.Predicate(target, 1)
		compare(ctx, "through a relation, where "+p.Text, listing{Where: rel.Has(p.Spec), OrderBy: []store.Order[dynamic.Aggregate]{rel.Count().Desc()}})
		_, err := t.list(ctx, t.DB, store.Listing[M]{With: []store.Load[M]{store.Load[M](rel.Load(listing{}))}})
		t.Is("a hand-written query with With", err, store.ErrInvalid)
	}
	t.OK(t.DB.RWTx(ctx, func(ctx context.Context) error {
		compare(ctx, "for update", store.Listing[dynamic.Aggregate]{Options: store.BaseListOptions{ForUpdate: true, SkipLocked: true, Limit: two}})
		return nil
	}))
	for range 6 {
		query, order, p := dynamic.Everything(), t.make.Order(e), t.make.Predicate(e, 2)
		query.OrderBy, query.Options.Limit = order.Terms(), null.Uint64From(4)
		_, next, err := t.repo.ListPage(ctx, query)
		t.OK(err)
		query.Options.After = next
		compare(ctx, "after a cursor, by "+order.Text(e), query)
		compare(ctx, "where "+p.Text, store.Listing[dynamic.Aggregate]{Where: p.Spec, OrderBy: query.OrderBy})
	}
}
