package entities

import (
	"context"
	"slices"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

// createEdges creates rows that between them hold each edge value of each column,
// as far as the key and the unique indexes allow.
func (t *subject) createEdges(ctx context.Context) []*dynamic.Aggregate {
	t.Helper()
	e, most := t.entity, 0
	for _, table := range driver.Flatten([]*driver.Table{e.Table}) {
		for i := range table.Columns {
			most = max(most, len(t.make.Edges(&table.Columns[i])))
		}
	}
	for n := range most {
		tries := 0
		t.make.Fresh(e, func() *dynamic.Aggregate {
			tries++
			return t.make.Aggregate(e, func(c *driver.Column) value.Value {
				if edges := t.make.Edges(c); n < len(edges) && (tries < 10 || t.make.OneIn(2)) {
					return edges[n]
				}
				return t.make.Value(c)
			})
		})
	}
	if len(t.make.Rows[e.Name]) == 0 {
		t.fresh()
	}
	t.OK(t.repo.BatchCreate(ctx, t.make.Rows[e.Name]))
	return t.make.Rows[e.Name]
}

func edgesRoundTrip(ctx context.Context, t *subject) {
	rows := t.createEdges(ctx)
	t.holds(ctx, "after BatchCreate", rows...)

	keys := make([]value.Row, len(rows))
	for i, a := range rows {
		keys[i] = t.entity.KeyOf(a)
	}
	got, err := t.repo.BatchGet(ctx, keys)
	t.OK(err)
	t.same("BatchGet", got, slices.DeleteFunc(slices.Clone(rows), t.entity.Hidden))
}

func orders(ctx context.Context, t *subject) {
	rows := t.createEdges(ctx)
	for _, column := range t.entity.ColumnsWhere(dynamic.Sortable) {
		for _, desc := range []bool{false, true} {
			order := dynamic.Order{{Column: column, Desc: desc}}
			query := dynamic.Everything()
			query.OrderBy, query.Options.Limit = order.Terms(), null.Uint64From(uint64(len(rows))/2+1)
			t.same("two pages by "+order.Text(t.entity), t.twoPages(ctx, query), order.Sorted(t.entity, rows))
		}
	}
}

// twoPages returns a query's first page, and then the one after its cursor.
func (t *subject) twoPages(ctx context.Context, query store.Listing[dynamic.Aggregate]) []*dynamic.Aggregate {
	t.Helper()
	first, next, err := t.repo.ListPage(ctx, query)
	t.OK(err)
	if query.Options.After = next; next == "" {
		return first
	}
	second, err := t.repo.List(ctx, query)
	t.OK(err)
	return append(first, second...)
}

func specs(ctx context.Context, t *subject) {
	e, rows := t.entity, t.createEdges(ctx)
	var predicates []dynamic.Predicate
	for _, column := range e.ColumnsWhere(dynamic.Comparable) {
		leaves := t.make.Leaves(e, column)
		predicates = append(predicates, dynamic.Pick(t.make, leaves), dynamic.Pick(t.make, leaves), t.make.Predicate(e, 3))
	}
	for _, p := range predicates {
		got, err := t.repo.List(ctx, store.Listing[dynamic.Aggregate]{Where: p.Spec})
		t.Is(p.Text, err, nil)
		want := slices.DeleteFunc(slices.Clone(rows), func(a *dynamic.Aggregate) bool { return e.Hidden(a) || !p.Holds(a.Row) })
		t.same(p.Text, got, dynamic.Order{}.Sorted(e, want))
	}
}
