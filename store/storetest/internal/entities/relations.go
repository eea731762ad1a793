package entities

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

type (
	listing = store.Listing[dynamic.Aggregate]
	toMany  = store.ToMany[dynamic.Aggregate, dynamic.Aggregate]
)

// populateRelated creates rows of the other entities that the subject's relations lead to, and then their links.
func (t *subject) populateRelated(ctx context.Context) {
	t.Helper()
	for _, other := range t.make.Entities {
		n := 0
		for _, r := range t.entity.Relations {
			if r.Join != nil && r.Join.Through != nil && r.Join.Through.Table == other.Name {
				n = 24
			} else if r.Table == other.Name {
				n = max(n, 8)
			}
		}
		if other == t.entity || n == 0 {
			continue
		}
		for _, parent := range t.make.Parents(other) {
			if len(t.make.Rows[parent.Name]) == 0 {
				t.populate(ctx, parent, 4)
			}
		}
		t.populate(ctx, other, n)
	}
}

func (t *subject) hasLinkTable() bool {
	return slices.ContainsFunc(t.entity.Relations, func(r store.Relation) bool { return r.Join != nil && r.Join.Through != nil })
}

// visible returns copies of the subject's rows that a query sees, in key order.
func (t *subject) visible(includeDeleted bool) []*dynamic.Aggregate {
	rows := dynamic.CloneAll(dynamic.Order{}.Sorted(t.entity, t.make.Rows[t.entity.Name]))
	return slices.DeleteFunc(rows, func(a *dynamic.Aggregate) bool { return !includeDeleted && t.entity.Hidden(a) })
}

func (t *subject) lists(ctx context.Context, what string, query listing, want []*dynamic.Aggregate) {
	t.Helper()
	got, err := t.repo.List(ctx, query)
	t.Is(what, err, nil)
	t.same(what, got, want)
}

func preloads(ctx context.Context, t *subject) {
	t.populate(ctx, t.entity, 8)
	t.populateRelated(ctx)
	want := t.visible(true)
	for _, a := range want {
		for i := range t.entity.Relations {
			a.Related = append(a.Related, t.make.Follow(a.Row, t.entity.Join(i), true))
		}
	}
	t.lists(ctx, "the rows with their relations", listing{Options: store.BaseListOptions{Preload: true, IncludeDeleted: true}}, want)
}

func relations(ctx context.Context, t *subject) {
	t.populate(ctx, t.entity, 8)
	t.populateRelated(ctx)
	for i, target := range t.entity.Targets {
		for _, includeDeleted := range []bool{false, true} {
			join := t.entity.Join(i)
			r := relation{t, join, store.NewToMany[dynamic.Aggregate, dynamic.Aggregate](join), target, store.BaseListOptions{IncludeDeleted: includeDeleted}}
			r.filters(ctx)
			r.loads(ctx)
			if join.Through == nil && slices.Equal(join.To, target.Key) {
				r.sortsByField(ctx)
			} else {
				r.sortsByCount(ctx)
			}
		}
	}
}

// relation is a case on one relation of the subject, against plain Go.
type relation struct {
	*subject

	join    store.Join
	rel     toMany
	target  *dynamic.Entity
	options store.BaseListOptions
}

func (r relation) follow(a *dynamic.Aggregate, p dynamic.Predicate) []*dynamic.Aggregate {
	return slices.DeleteFunc(r.make.Follow(a.Row, r.join, r.options.IncludeDeleted), func(other *dynamic.Aggregate) bool { return !p.Holds(other.Row) })
}

func (r relation) filters(ctx context.Context) {
	for _, p := range []dynamic.Predicate{dynamic.Always(), r.make.Predicate(r.target, 2)} {
		has := func(a *dynamic.Aggregate) bool { return len(r.follow(a, p)) > 0 }
		r.splits(ctx, fmt.Sprintf("%s.Has(%s)", r.join.Name, p.Text), r.options, r.rel.Has(p.Spec), has)
	}
}

// splits checks a spec and its complement.
func (t *subject) splits(ctx context.Context, what string, options store.BaseListOptions, spec store.Spec[dynamic.Aggregate], holds func(*dynamic.Aggregate) bool) {
	t.Helper()
	fails := func(a *dynamic.Aggregate) bool { return !holds(a) }
	t.lists(ctx, what, listing{Options: options, Where: spec}, slices.DeleteFunc(t.visible(options.IncludeDeleted), fails))
	t.lists(ctx, what+".Not()", listing{Options: options, Where: spec.Not()}, slices.DeleteFunc(t.visible(options.IncludeDeleted), holds))
}

func (r relation) loads(ctx context.Context) {
	for _, limit := range []int{0, 1 + r.make.IntN(2)} {
		p, order := dynamic.Always(), r.make.Order(r.target)
		if r.make.OneIn(2) {
			p = r.make.Predicate(r.target, 1)
		}
		want := r.visible(r.options.IncludeDeleted)
		for _, a := range want {
			related := order.Sorted(r.target, r.follow(a, p))
			a.Related = make([][]*dynamic.Aggregate, len(r.entity.Relations))
			a.Related[r.join.Position] = related[:min(cmp.Or(limit, len(related)), len(related))]
		}
		load := r.rel.Load(listing{Where: p.Spec, OrderBy: order.Terms(), Options: store.BaseListOptions{Limit: null.Uint64From(uint64(limit))}}) //nolint:gosec // It is 0 to 2.
		what := fmt.Sprintf("%s.Load of %d where %s by %s", r.join.Name, limit, p.Text, order.Text(r.target))
		r.lists(ctx, what, listing{Options: r.options, With: []store.Load[dynamic.Aggregate]{load}}, want)
	}
}

func (r relation) sortsByField(ctx context.Context) {
	column := dynamic.Pick(r.make, r.target.ColumnsWhere(dynamic.Sortable))
	order := store.NewToOne[dynamic.Aggregate, dynamic.Aggregate](r.join).By(dynamic.Field(column).Desc())
	r.pagesDown(ctx, order, func(related []*dynamic.Aggregate) value.Value {
		if len(related) == 0 {
			return value.Value{}
		}
		return related[0].Row[column]
	})
}

func (r relation) sortsByCount(ctx context.Context) {
	r.pagesDown(ctx, r.rel.Count().Desc(), func(related []*dynamic.Aggregate) value.Value { return value.Int(len(related)) })
}

// pagesDown reads two pages in a descending order, whose value comes from each row's related ones.
func (r relation) pagesDown(ctx context.Context, order store.Order[dynamic.Aggregate], of func(related []*dynamic.Aggregate) value.Value) {
	want := r.visible(r.options.IncludeDeleted)
	slices.SortStableFunc(want, func(a, b *dynamic.Aggregate) int {
		return value.Compare(of(r.follow(b, dynamic.Always())), of(r.follow(a, dynamic.Always())))
	})
	query := listing{Options: r.options, OrderBy: []store.Order[dynamic.Aggregate]{order}}
	query.Options.Limit = null.Uint64From(3)
	first, next, err := r.repo.ListPage(ctx, query)
	r.OK(err)
	r.same("the first page by "+order.String(), first, want[:min(3, len(want))])
	if query.Options.Limit, query.Options.After = (null.Uint64{}), next; len(want) > 3 {
		r.lists(ctx, "the rest by "+order.String(), query, want[3:])
	}
}

func ownedRelations(ctx context.Context, t *subject) {
	t.populate(ctx, t.entity, 8)
	for i, owned := range t.entity.Owned {
		root := len(owned.Key) - 1
		rel := store.NewOwned[dynamic.Aggregate, dynamic.Aggregate](store.Join{Name: owned.Entity, Table: owned.Name, From: t.entity.Key, To: owned.Key[:root]})
		t.splits(ctx, owned.Entity+".Count().Ge(2)", store.BaseListOptions{}, rel.Count().Ge(2), func(a *dynamic.Aggregate) bool { return len(a.Owned[i]) >= 2 })

		children := &dynamic.Entity{Table: &driver.Table{Columns: owned.Columns[:len(owned.Columns)-len(owned.Key)]}}
		p := dynamic.Always()
		if len(children.ColumnsWhere(dynamic.Comparable)) > 0 {
			p = t.make.Predicate(children, 1)
		}
		t.splits(ctx, owned.Entity+".Has("+p.Text+")", store.BaseListOptions{}, rel.Has(p.Spec), func(a *dynamic.Aggregate) bool {
			return slices.ContainsFunc(a.Owned[i], p.Holds)
		})
	}
}
