package entities

import (
	"context"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

// liveIndexes gives each live index a live row, and deleted ones with its values.
func liveIndexes(ctx context.Context, t *subject) {
	e := t.entity
	for _, columns := range dynamic.Lookups(e.Table) {
		if !dynamic.LiveOnly(e.Table, columns) {
			continue
		}
		live, fields := e.Restore(t.fresh()), t.fields(columns)
		t.OK(t.repo.Create(ctx, live))
		for range 2 {
			twin := t.variant(live, columns)
			if twin == nil || hasNull(live.Row.Pick(columns)) {
				break
			}
			t.Blames(fmt.Sprint("Create with the same ", fields), t.repo.Create(ctx, e.Restore(twin.Clone())), store.ErrDuplicateKey, fields...)
			twin.Row[e.Mark()] = t.deletedMark()
			t.Is(fmt.Sprint("Create of a deleted row with the same ", fields), t.repo.Create(ctx, twin), nil)
			t.make.Rows[e.Name] = append(t.make.Rows[e.Name], twin)
			t.Blames("Update that restores it", t.repo.Update(ctx, e.Restore(twin.Clone())), store.ErrDuplicateKey, fields...)

			query := store.Lookup[dynamic.Aggregate]{Options: store.BaseGetOptions{OrFail: true}, Filters: dynamic.Filters(live.Row, columns)}
			got, err := t.repo.Get(ctx, query)
			t.OK(err)
			t.same(fmt.Sprint("Get by ", fields), []*dynamic.Aggregate{got}, []*dynamic.Aggregate{live})
			query.Options.IncludeDeleted = true
			_, err = t.repo.Get(ctx, query)
			t.Is(fmt.Sprint("Get by ", fields, " with IncludeDeleted"), err, store.ErrInvalid)
		}
		t.holds(ctx, "after refused writes", t.make.Rows[e.Name]...)
		// The next index starts afresh, as its values may be few. A row refers only to earlier ones.
		for _, a := range slices.Backward(t.make.Rows[e.Name]) {
			t.OK(t.repo.Delete(ctx, e.KeyOf(a)))
		}
		delete(t.make.Rows, e.Name)
	}
}

// deletedMark returns a value of the mark that hides a row.
func (t *subject) deletedMark() value.Value {
	if mark := &t.entity.Columns[t.entity.Mark()]; mark.Kind != value.KindBool {
		return t.make.Plain(mark)
	}
	return value.Bool(true)
}

// ownedDuplicates reverses the children of one aggregate, and then repeats one in each slice.
func ownedDuplicates(ctx context.Context, t *subject) {
	e, a := t.entity, t.fresh()
	for range 20 {
		more := t.make.Aggregate(e, t.make.Plain)
		for i := 0; more != nil && i < len(e.Owned); i++ {
			longer := a.Clone()
			if longer.Owned[i] = append(longer.Owned[i], more.Owned[i]...); len(a.Owned[i]) < 2 && !dynamic.Clash(e, []*dynamic.Aggregate{longer}) {
				a.Owned[i] = longer.Owned[i]
			}
		}
	}
	t.OK(t.repo.Create(ctx, a))
	for _, children := range a.Owned {
		slices.Reverse(children)
	}
	t.Is("Update with the children reversed", t.repo.Update(ctx, a), nil)

	for i, owned := range e.Owned {
		if repeated := a.Clone(); len(a.Owned[i]) > 0 {
			repeated.Owned[i] = append(repeated.Owned[i], slices.Clone(a.Owned[i][0]))
			if dynamic.Clash(e, []*dynamic.Aggregate{repeated}) {
				t.Is("Update that repeats a child of "+owned.Entity, t.repo.Update(ctx, repeated), store.ErrDuplicateKey)
			}
		}
	}
	t.holds(ctx, "after refused writes", a)
}

func hasLiveIndex(table *driver.Table) bool {
	return slices.ContainsFunc(table.Indexes, func(index driver.Index) bool { return index.Live })
}
