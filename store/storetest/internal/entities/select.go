package entities

import (
	"context"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/value"
)

type selection = store.Selection[dynamic.Aggregate]

// reading is a term, and the way to read it as a Value.
type reading struct {
	term store.Term[dynamic.Aggregate]
	of   func(store.Row[dynamic.Aggregate]) value.Value
}

func readingOf[T any](term interface {
	store.Term[dynamic.Aggregate]
	Of(store.Row[dynamic.Aggregate]) (T, bool)
}, encode func(T) value.Value,
) reading {
	return reading{term, func(row store.Row[dynamic.Aggregate]) value.Value {
		v, present := term.Of(row)
		return value.Optional(present, encode(v))
	}}
}

func itself(v value.Value) value.Value { return v }

func fieldOf(table *driver.Table, column int) store.Field[dynamic.Aggregate, value.Value] {
	decode := func(v value.Value) (value.Value, error) { return v, nil }
	return store.Named(store.NewField[dynamic.Aggregate](column, itself), table.Columns[column].Field, decode)
}

// selected returns the rows that the query gives for the terms, soft-deleted ones included.
func (t *subject) selected(ctx context.Context, query selection, readings ...reading) ([]value.Row, error) {
	query.IncludeDeleted = true
	for _, r := range readings {
		query.Terms = append(query.Terms, r.term)
	}
	found, err := t.repo.Select(ctx, query)
	rows := make([]value.Row, len(found))
	for i, row := range found {
		for _, r := range readings {
			rows[i] = append(rows[i], r.of(row))
		}
	}
	return rows, err
}

func (t *subject) selects(ctx context.Context, query selection, readings []reading, want ...value.Row) {
	t.Helper()
	show := func(rows []value.Row) (texts []string) {
		for _, row := range rows {
			texts = append(texts, dynamic.ShowRow(row))
		}
		return texts
	}
	names := make([]string, len(readings))
	for i, r := range readings {
		names[i] = r.term.String()
	}
	what := "Select of " + strings.Join(names, " ")
	got, err := t.selected(ctx, query, readings...)
	t.Is(what, err, nil)
	harness.Equal(t.T, what, show(got), show(want))
}

// selections holds Select against what Go makes of the entity's list.
func selections(ctx context.Context, t *subject) {
	t.createEdges(ctx)
	stored, err := t.repo.List(ctx, dynamic.Everything())
	t.OK(err)
	e := t.entity
	var rows []value.Row
	for _, a := range stored {
		rows = append(rows, a.Row)
	}
	t.projects(ctx, selection{}, len(e.Columns), rows, func(column int) reading { return readingOf(fieldOf(e.Table, column), itself) })
	for i, owned := range e.Owned {
		slice := store.NewOwned[dynamic.Aggregate, dynamic.Aggregate](store.Join{Name: owned.Entity, Table: owned.Name, From: e.Key, To: owned.Key[:len(e.Key)]})
		var children []value.Row
		for _, a := range stored {
			children = append(children, a.Owned[i]...)
		}
		t.projects(ctx, selection{From: slice}, len(owned.Columns)-len(owned.Key), children, func(column int) reading {
			return readingOf(store.Via(slice.Each(), fieldOf(owned, column)), itself)
		})
	}
	for _, column := range e.ColumnsWhere(dynamic.Sortable) {
		var values value.Row
		for _, row := range rows {
			values = append(values, row[column])
		}
		slices.SortFunc(values, value.Compare)
		t.groups(ctx, column, values)
		t.sums(ctx, column, values)
	}
}

// projects selects the first width columns, as many at a time as one call takes.
func (t *subject) projects(ctx context.Context, query selection, width int, rows []value.Row, read func(column int) reading) {
	t.Helper()
	for from := 0; from < width; from += store.MaxTerms {
		to := min(from+store.MaxTerms, width)
		var readings []reading
		for column := from; column < to; column++ {
			readings = append(readings, read(column))
		}
		want := make([]value.Row, len(rows))
		for i, row := range rows {
			want[i] = row[from:to]
		}
		t.selects(ctx, query, readings, want...)
	}
}

// groups checks the groups of a column and its measures, given its values in order.
func (t *subject) groups(ctx context.Context, column int, values value.Row) {
	t.Helper()
	var groups []value.Row
	var least, most value.Value
	distinct := 0
	for len(values) > 0 {
		v, n := values[0], 1
		for n < len(values) && value.Compare(values[n], v) == 0 {
			n++
		}
		groups, values = append(groups, value.Row{v, value.Int(n)}), values[n:]
		if !least.Present() {
			least = v
		}
		if most = v; v.Present() {
			distinct++
		}
	}
	field := fieldOf(t.entity.Table, column)
	t.selects(ctx, selection{}, []reading{readingOf(field, itself), readingOf(store.Count[dynamic.Aggregate](), value.Int[int64])}, groups...)
	t.selects(ctx, selection{}, []reading{readingOf(field.Min(), itself), readingOf(field.Max(), itself), readingOf(field.CountDistinct(), value.Int[int64])},
		value.Row{least, most, value.Int(distinct)})
}

// sums checks the sum of a column of exact numbers, which edge values may well overflow.
func (t *subject) sums(ctx context.Context, column int, values value.Row) {
	t.Helper()
	var total decimal.Decimal
	for _, v := range values {
		if v.Kind() == value.KindInt {
			total = total.Add(decimal.NewFromInt(v.Int()))
		} else if v.Kind() == value.KindDecimal {
			total = total.Add(v.Decimal())
		}
	}
	var sum reading
	var want value.Value
	switch t.entity.Columns[column].Kind { //nolint:exhaustive // The others have no exact sum.
	case value.KindInt:
		sum = readingOf(store.NewIntField[dynamic.Aggregate](column, itself).Sum(), value.Int[int64])
		want = value.Optional(total.BigInt().IsInt64(), value.Int(total.IntPart()))
	case value.KindDecimal:
		sum = readingOf(store.NewDecimalField[dynamic.Aggregate](column, itself).Sum(), value.Decimal)
		want = value.Decimal(total)
	default:
		return
	}
	if want.Kind() == t.entity.Columns[column].Kind {
		t.selects(ctx, selection{}, []reading{sum}, value.Row{want})
		return
	}
	_, err := t.selected(ctx, selection{}, sum)
	t.Is("the overflowing sum of "+t.entity.Columns[column].Field, err, store.ErrInvalid)
}
