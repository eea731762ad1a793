package postgresql

import (
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// With extra_float_digits=0 the server prints 15 digits, and this float as 0.3.
func TestFloatsAreWholeWhateverTheServerPrints(t *testing.T) {
	const want = 0.30000000000000004
	testserver.SkipUnlessSelected(t, "postgresql")
	ctx, url := t.Context(), testserver.Use(t, "postgresql").NewDatabase(t)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	open := func() (*store.DB, *sqlexec.Executor) {
		db, err := store.Open(ctx, url, store.Schema{}, []driver.Engine{Engine{}})
		check(err)
		t.Cleanup(func() { check(db.Close()) })
		return db, sqlexec.New(ctx, db)
	}
	_, setup := open()
	for _, statement := range []string{
		"CREATE TABLE sums AS SELECT 0.1::float8 + 0.2::float8 AS total",
		"DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET extra_float_digits = 0', current_database()); END $$",
	} {
		_, err := setup.Exec(statement)
		check(err)
	}

	db, executor := open()
	var byHand, byStore float64
	check(executor.QueryRow("SELECT total FROM sums").Scan(&byHand))
	// As behind a pooler, where the session's own setting is lost.
	_, err := executor.Exec("RESET extra_float_digits")
	check(err)
	table := &driver.Table{Name: "sums", Columns: []driver.Column{{Name: "total", Kind: value.KindFloat}}}
	check(db.Driver().Select(ctx, driver.Query{Table: table}, func(row value.Row) { byStore = row[0].Float() }))
	if byHand != want || byStore != want {
		t.Errorf("got %v by hand and %v from the store, want %v", byHand, byStore, want)
	}
}
