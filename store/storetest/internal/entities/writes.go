package entities

import (
	"context"
	"fmt"
	"slices"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
)

func lifeCycle(ctx context.Context, t *subject) {
	e, a := t.entity, t.fresh()
	delete(t.make.Rows, e.Name) // so that no later state refers to the key that is replaced here
	for _, column := range e.ColumnsWhere(func(c *driver.Column) bool { return (c.Auto || c.Serial) && c.Valid == nil }) {
		a.Row[column] = kinds.Of(e.Columns[column].Kind).Zero
	}
	t.OK(t.repo.Create(ctx, a))
	t.holds(ctx, "after Create", a)

	for _, columns := range dynamic.Lookups(e.Table) {
		if hasNull(a.Row.Pick(columns)) || dynamic.LiveOnly(e.Table, columns) {
			continue
		}
		got, err := t.repo.Get(ctx, store.Lookup[dynamic.Aggregate]{
			Options: store.BaseGetOptions{IncludeDeleted: true}, Filters: dynamic.Filters(a.Row, columns),
		})
		t.OK(err)
		t.same(fmt.Sprint("Get by ", t.fields(columns)), []*dynamic.Aggregate{got}, []*dynamic.Aggregate{a})
	}

	kept := slices.Concat(e.Key, e.ColumnsWhere(func(c *driver.Column) bool { return c.Version }))
	for _, replace := range []func(context.Context, *dynamic.Aggregate) error{t.repo.Update, t.repo.Save, t.repo.Update} {
		next := t.make.Aggregate(e, t.make.Value)
		if dynamic.Assign(next.Row, kept, a.Row.Pick(kept)); dynamic.Clash(e, []*dynamic.Aggregate{next}) {
			clear(next.Owned)
		}
		a = next
		t.OK(replace(ctx, a))
		t.holds(ctx, "after it was replaced", a)
	}

	t.OK(t.repo.Delete(ctx, e.KeyOf(a)))
	t.holds(ctx, "after Delete")
	t.Is("Update after Delete", t.repo.Update(ctx, a), store.ErrNotFound)
	t.Is("a second Delete", t.repo.Delete(ctx, e.KeyOf(a)), store.ErrNotFound)
}

func badValues(ctx context.Context, t *subject) {
	e, good := t.entity, t.fresh()
	for column := range e.Columns {
		c := &e.Columns[column]
		for _, bad := range dynamic.Refused(c) {
			a := good.Clone()
			if a.Row[column] = bad; c.Auto && bad.Text() == "" && bad.Int() == 0 {
				continue // A zero auto key is filled in.
			}
			t.Blames("Create with "+c.Field+" = "+dynamic.Show(bad), t.repo.Create(ctx, a), store.ErrInvalid, c.Field)
			if dynamic.Comparable(c) {
				_, err := t.repo.Count(ctx, store.Listing[dynamic.Aggregate]{Where: dynamic.Field(column).Eq(bad)})
				if what := "Count where " + c.Field + " = " + dynamic.Show(bad); dynamic.Storable(c, bad) {
					t.Is(what, err, nil)
				} else {
					t.Blames(what, err, store.ErrInvalid, c.Field)
				}
			}
		}
	}
	t.holds(ctx, "after refused writes")
	t.Is("Create with no bad value", t.repo.Create(ctx, good), nil)
}

func duplicates(ctx context.Context, t *subject) {
	a := t.fresh()
	t.OK(t.repo.Create(ctx, a))
	t.Is("Create of the same row", t.repo.Create(ctx, a.Clone()), store.ErrDuplicateKey)
	for _, columns := range dynamic.Lookups(t.entity.Table) {
		if b := t.variant(a, columns); b != nil && !hasNull(a.Row.Pick(columns)) && !dynamic.LiveOnly(t.entity.Table, columns) {
			fields := t.fields(columns)
			t.Blames(fmt.Sprint("Create with the same ", fields), t.repo.Create(ctx, b), store.ErrDuplicateKey, fields...)
		}
	}
	t.holds(ctx, "after refused writes", a)
}

// references gives each foreign key a parent that nothing else refers to: first
// missing, then present, then deleted.
func references(ctx context.Context, t *subject) {
	e := t.entity
	for _, fk := range e.ForeignKeys {
		target, fields := t.make.Entity(fk.Table), t.fields(fk.Columns)
		known := t.make.Rows[target.Name]
		added := t.make.Add(target, 1, t.make.Plain)
		if len(added) == 0 {
			continue // Its key has so few values that all are taken.
		}
		t.make.Rows[target.Name] = known
		parent, child := added[0], t.make.Aggregate(e, t.make.Plain)
		for tries := 0; target == e && tries < 100 && dynamic.Clash(e, []*dynamic.Aggregate{parent, child}); tries++ {
			child = t.make.Aggregate(e, t.make.Plain)
		}
		if child == nil || !t.make.Refer(e, child, fk, target.KeyOf(parent)) {
			continue // It shares a column with a reference that must lead to a stored row.
		}
		clear(child.Owned)

		t.Is(fmt.Sprint("Create with a dangling ", fields), t.repo.Create(ctx, child), store.ErrForeignKey)
		parents := target.On(t.DB)
		t.OK(parents.Create(ctx, parent))
		t.OK(t.repo.Create(ctx, child))
		if !fk.Cascade {
			t.Is(fmt.Sprint("Delete of the row that ", fields, " refers to"), parents.Delete(ctx, target.KeyOf(parent)), store.ErrForeignKey)
			t.OK(t.repo.Delete(ctx, e.KeyOf(child)))
		}
		t.OK(parents.Delete(ctx, target.KeyOf(parent)))
		t.holds(ctx, fmt.Sprint("after the row that ", fields, " referred to was deleted"))
	}
}
