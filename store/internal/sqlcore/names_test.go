package sqlcore_test

import (
	"slices"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/value"
)

// In ON CONFLICT, that name stands for the new row.
func TestATableMayBeCalledExcluded(t *testing.T) {
	table := itemsTable()
	table.Name, table.Indexes, table.ForeignKeys = "excluded", nil, nil
	onTable(t, table, func(t *testing.T, f *fixture) {
		changed := item(1)
		(*changed)[id] = value.Int(0)
		must(t, f.fill(t.Context(), 1))
		must(t, f.items.Upsert(t.Context(), []*value.Row{changed}, store.On(field(id)).Replace()))
		if rows, err := f.items.BatchGet(t.Context(), []int{0}); err != nil || len(rows) != 1 || !slices.Equal(*rows[0], *changed) {
			t.Errorf("got %v, %v; want the changed row", rows, err)
		}
	})
}
