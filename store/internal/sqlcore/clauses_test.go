package sqlcore_test

import (
	"testing"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/value"
)

// A long list travels in each engine's own form, and on MariaDB it needs a prefix before
// the whole statement. The join makes any column ambiguous that lacks its table.
func TestClausesCarryALongListIntoAJoin(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		must(t, f.fill(ctx, 30))
		render, err := sqlcore.Renderer(ctx, f.Backend(), f.Driver())
		must(t, err)
		for _, column := range []int{id, price, seenAt, token} {
			list := driver.Cond{Op: driver.In, Column: column, Values: make([]value.Value, 17_000)}
			for i := range list.Values {
				list.Values[i] = (*item(3 * i))[column]
			}
			clauses := render(driver.Query{Table: itemsTable(), Where: list})
			query := f.sql("SELECT COUNT(*) FROM items JOIN items other ON other.id = items.id WHERE " + clauses.Where)
			var n int
			if err := sqlexec.New(ctx, f.DB).QueryRow(query, clauses.Args...).Scan(&n); n != 10 || err != nil {
				t.Errorf("%s: got %d rows, %v; want every third of 30", itemsTable().Columns[column].Field, n, err)
			}
		}
	})
}
