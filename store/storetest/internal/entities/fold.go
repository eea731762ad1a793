package entities

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

func isUniqueFold(index driver.Index) bool { return index.Unique && len(index.Fold) > 0 }

func foldedColumns(table *driver.Table) (columns []int) {
	for column := range table.Columns {
		if table.IndexesFolded(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// foldedReads goes through each column that an index folds, with the edge values in it.
func foldedReads(ctx context.Context, t *subject) {
	e, rows := t.entity, t.createEdges(ctx)
	for _, column := range foldedColumns(e.Table) {
		name, field := e.Columns[column].Field, store.NewStringField[dynamic.Aggregate](column, func(v value.Value) value.Value { return v })
		query, text := dynamic.Everything(), strings.ToUpper(t.make.Operand(e, column).Text())
		query.Where = field.EqFold(text)
		got, err := t.repo.List(ctx, query)
		t.OK(err)
		t.same(name+".EqFold", got, dynamic.Order{}.Sorted(e, slices.DeleteFunc(slices.Clone(rows), func(a *dynamic.Aggregate) bool {
			return !a.Row[column].Present() || !strings.EqualFold(a.Row[column].Text(), text)
		})))

		query = dynamic.Everything()
		query.OrderBy, query.Options.Limit = []store.Order[dynamic.Aggregate]{field.AscFold()}, null.Uint64From(uint64(len(rows))/2+1)
		index, want := driver.Index{Columns: []driver.Order{{Column: column}}, Fold: []int{column}}, dynamic.Order{}.Sorted(e, rows)
		slices.SortStableFunc(want, func(a, b *dynamic.Aggregate) int { return value.Compare(index.Pick(a.Row)[0], index.Pick(b.Row)[0]) })
		t.same("two pages by "+name+".AscFold()", t.twoPages(ctx, query), want)
	}
}

// foldedDuplicates gives each unique fold index a row, and then its values in another case.
func foldedDuplicates(ctx context.Context, t *subject) {
	e := t.entity
	for _, index := range e.Indexes {
		if !isUniqueFold(index) {
			continue
		}
		columns := index.Positions()
		a, other := t.inTwoCases(index)
		if a == nil {
			continue // Its types accept no second spelling.
		}
		t.OK(t.repo.Create(ctx, a))
		fields := t.fields(columns)
		got, err := t.repo.Get(ctx, store.Lookup[dynamic.Aggregate]{Options: store.BaseGetOptions{OrFail: true}, Filters: dynamic.Filters(other.Row, columns)})
		t.OK(err)
		t.same(fmt.Sprint("Get by ", fields, " in another case"), []*dynamic.Aggregate{got}, []*dynamic.Aggregate{a})
		if twin := t.variant(other, columns); twin != nil {
			t.Blames(fmt.Sprint("Create with ", fields, " in another case"), t.repo.Create(ctx, e.Restore(twin)), store.ErrDuplicateKey, fields...)
		}
		t.holds(ctx, "after a refused write", t.make.Rows[e.Name]...)
	}
}

// inTwoCases returns a fresh live aggregate, and a copy that differs only in a case which the index ignores.
func (t *subject) inTwoCases(index driver.Index) (a, other *dynamic.Aggregate) {
	e := t.entity
	a = t.make.Fresh(e, func() *dynamic.Aggregate {
		proposed := t.make.Aggregate(e, t.make.Plain)
		if proposed == nil || hasNull(index.Pick(proposed.Row)) {
			return nil
		}
		other = e.Restore(proposed).Clone()
		for _, column := range index.Fold {
			other.Row[column] = dynamic.OtherCase(&e.Columns[column], other.Row[column])
		}
		if slices.Equal(other.Row, proposed.Row) {
			return nil
		}
		return proposed
	})
	return a, other
}
