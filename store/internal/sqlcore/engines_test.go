package sqlcore_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/value"
)

// Each engine has another way to send a list that placeholders cannot hold, and
// each of those could round a number, pad a string or fold its case.
func TestALongListMatchesExactly(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		const stored, listed = 600, 17_000
		ctx := t.Context()
		must(t, f.fill(ctx, stored))
		everyThird := make([]value.Row, listed)
		for i := range everyThird {
			everyThird[i] = *item(3 * i)
		}
		for _, column := range []int{id, code, price, ratio, seenAt, token, digest, note} {
			values := make([]value.Value, listed)
			for i, row := range everyThird {
				values[i] = row[column]
			}
			name, spec := itemsTable().Columns[column].Field, field(column).In(values...)
			rows, err := f.items.List(ctx, store.Listing[value.Row]{Where: spec})
			if err != nil || !slices.EqualFunc(rows, everyThird[:stored/3], func(a *value.Row, b value.Row) bool { return slices.Equal(*a, b) }) {
				t.Errorf("%s.In gave %d rows, %v; want every third of %d", name, len(rows), errors.Unwrap(err), stored)
			}
			if n, err := f.items.UpdateWhere(ctx, spec.Not(), field(parent).Set(value.Int(0))); err != nil || n != stored-stored/3 {
				t.Errorf("%s.NotIn matched %d rows, %v; want %d", name, n, errors.Unwrap(err), stored-stored/3)
			}
		}
	})
}

// MySQL checks references before later rows' indexes, and SQLite the key last.
func TestAWriteWithSeveralFaultsReportsTheSameOne(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		must(t, f.fill(ctx, 2))
		with := func(n, column int, v value.Value) *value.Row {
			row := item(n)
			(*row)[column] = v
			return row
		}
		dangling, sameCode := with(7, parent, value.Int(99)), with(8, code, (*item(0))[code])
		for name, c := range map[string]struct {
			rows  []*value.Row
			kind  error
			field string
		}{
			"key and index":        {[]*value.Row{item(1)}, store.ErrDuplicateKey, "ID"},
			"index":                {[]*value.Row{sameCode}, store.ErrDuplicateKey, "Code"},
			"reference":            {[]*value.Row{item(5), with(6, parent, value.Int(5)), dangling}, store.ErrForeignKey, "Parent"},
			"reference then index": {[]*value.Row{dangling, sameCode}, store.ErrDuplicateKey, "Code"},
		} {
			err := f.items.BatchCreate(ctx, c.rows)
			e, ok := errors.AsType[*store.Error](err)
			if !ok || !errors.Is(err, c.kind) || !slices.Equal(e.Fields, []string{c.field}) || strings.Contains(err.Error(), "é") {
				t.Errorf("%s: got %v, want %v in %s, and no value", name, err, c.kind, c.field)
			}
		}
		if n, err := f.items.Count(ctx, store.Listing[value.Row]{}); n != 2 || err != nil {
			t.Errorf("after the failures there are %d rows, %v; want 2", n, err)
		}
		if err := f.items.Create(ctx, dangling); !errors.Is(err, store.ErrForeignKey) {
			t.Errorf("references are no longer checked: got %v", err)
		}
	})
}
