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

// upserts creates rows by Upsert, finds them by the key and by each unique index, and ends with a BatchUpdate.
func upserts(ctx context.Context, t *subject) {
	e := t.entity
	rows := t.make.Add(e, 4, t.make.Value)
	t.OK(t.repo.Upsert(ctx, rows, conflictOn(e.Key).Replace()))
	t.holds(ctx, "after an Upsert of new ones", rows...)

	for _, columns := range dynamic.Lookups(e.Table) {
		var found, others []*dynamic.Aggregate
		for _, a := range rows {
			if hasNull(a.Row.Pick(columns)) || e.Hidden(a) && hasLiveIndex(e.Table) {
				others = append(others, a)
			} else {
				found = append(found, a)
			}
		}
		what := fmt.Sprint("an Upsert on ", t.fields(columns))
		t.OK(t.repo.Upsert(ctx, t.changed(found, columns), conflictOn(columns).Ignore()))
		t.holds(ctx, "after "+what+" that ignores", rows...)

		found = t.changed(found, columns)
		t.OK(t.repo.Upsert(ctx, found, conflictOn(columns).Replace()))
		rows = slices.Concat(found, others)
		t.holds(ctx, "after "+what+" that replaces", rows...)
	}

	rows = t.changed(rows, e.Key)
	t.OK(t.repo.BatchUpdate(ctx, rows))
	t.holds(ctx, "after BatchUpdate", rows...)
}

func conflictOn(columns []int) store.ConflictTarget[dynamic.Aggregate] {
	fields := make([]store.AnyField[dynamic.Aggregate], len(columns))
	for i, column := range columns {
		fields[i] = dynamic.Field(column)
	}
	return store.On(fields...)
}

// changed returns copies that the target still finds. Each has a child fewer, and new
// values where no constraint or stamp applies. It lacks a key that the store must write back.
func (t *subject) changed(rows []*dynamic.Aggregate, target []int) []*dynamic.Aggregate {
	e := t.entity
	constrained := slices.Concat(dynamic.Lookups(e.Table)...)
	for _, fk := range e.ForeignKeys {
		constrained = append(constrained, fk.Columns...)
	}
	free := e.ColumnsWhere(func(c *driver.Column) bool { return !c.Version && !c.Deleted && !isTimeStamp(c) })
	rows = dynamic.CloneAll(rows)
	for _, a := range rows {
		for _, column := range free {
			switch c := &e.Columns[column]; {
			case !slices.Contains(constrained, column):
				a.Row[column] = t.make.Value(c)
			case (c.Auto || c.Serial) && c.Valid == nil && !slices.Contains(target, column):
				a.Row[column] = kinds.Of(c.Kind).Zero
			}
		}
		for i, children := range a.Owned {
			a.Owned[i] = children[min(1, len(children)):]
		}
	}
	return rows
}
