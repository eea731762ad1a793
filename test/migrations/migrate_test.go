package migrations

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	googlespanner "cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

func TestMigrations(t *testing.T) {
	for _, backend := range testserver.Backends(t) {
		if backend == "memory" {
			continue // It stores no schema.
		}
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			server := testserver.Use(t, backend)
			for name, test := range map[string]func(*testing.T, database){
				"several migrators at once": testSeveralMigratorsAtOnce,
				"a failure half way":        testAFailureHalfWay,
				"rows that break the step":  testRowsThatBreakTheStep,
				"a kill after each step":    testAKillAfterEachStep,
				"an edited file":            testAnEditedFile,
				"a newer ledger":            testANewerLedger,
				"drift":                     testDrift,
			} {
				t.Run(name, func(t *testing.T) { test(t, database{backend, server.NewDatabase(t)}) })
			}
		})
	}
}

func counters() *driver.Table {
	return &driver.Table{Name: "counters", Key: []int{0}, Columns: []driver.Column{{Name: "id", Kind: value.KindInt}, {Name: "n", Kind: value.KindInt}}}
}

// These run on every backend, and the first two show if they run twice.
const (
	seed      = "INSERT INTO counters (id, n) VALUES (1, 0)"
	increment = "UPDATE counters SET n = n + 1 WHERE TRUE"
	addIndex  = "CREATE INDEX ix_n ON counters (n)"
)

func up(statements ...string) string {
	return "-- +goose Up\n" + strings.Join(statements, ";\n") + ";\n"
}

type database struct{ backend, url string }

// open gives the database a first migration that creates counters, and then the others.
func (d database) open(t *testing.T, migrations []string, options ...store.Option) *store.DB {
	t.Helper()
	tables, files := []*driver.Table{counters()}, fstest.MapFS{}
	for i, text := range append([]string{ddl.Create(d.backend, tables)}, migrations...) {
		files[fmt.Sprintf("%s/migrations/%05d_step.sql", d.backend, i+1)] = &fstest.MapFile{Data: []byte(text)}
	}
	engines := []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}}
	db, err := store.Open(t.Context(), d.url, store.Schema{Tables: tables, Migrations: files}, engines, options...)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func (d database) migrate(t *testing.T, migrations ...string) (*store.DB, error) {
	t.Helper()
	db := d.open(t, migrations)
	return db, db.Migrate(t.Context())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCounter(t *testing.T, db *store.DB, want int64) {
	t.Helper()
	var got []int64
	must(t, db.Driver().Select(t.Context(), driver.Query{Table: counters()}, func(row value.Row) { got = append(got, row[1].Int()) }))
	if !slices.Equal(got, []int64{want}) {
		t.Errorf("the counters are %v, want one at %d", got, want)
	}
}

func lastState(t *testing.T, db *store.DB) store.MigrationState {
	t.Helper()
	states, err := db.MigrationStatus(t.Context())
	must(t, err)
	return states[len(states)-1]
}

func testSeveralMigratorsAtOnce(t *testing.T, d database) {
	var migrators sync.WaitGroup
	var db *store.DB
	start := make(chan struct{})
	for range 4 {
		own := d.open(t, []string{up(seed, increment), up(addIndex, increment)})
		db = own
		migrators.Go(func() {
			<-start
			if err := own.Migrate(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	close(start)
	migrators.Wait()
	wantCounter(t, db, 2)
}

func testAFailureHalfWay(t *testing.T, d database) {
	withThird := func(statement string) string { return up(increment, addIndex, statement, increment) }
	wantDone := 2
	if d.backend == backends.PostgreSQL || d.backend == backends.SQLite {
		wantDone = 0 // They roll the whole file back.
	}
	for range 2 { // The second run must stop at the same place, and not pass over it.
		db, err := d.migrate(t, up(seed), withThird("CREATE INDEX ix_absent ON counters (absent)"))
		where := fmt.Sprintf("00003_step.sql stopped with %d of its 4 statements done", wantDone)
		if text := fmt.Sprint(err); !strings.Contains(text, where) || !strings.Contains(text, "absent") {
			t.Fatalf("got %v, want it to say %q and why", err, where)
		}
		if state := lastState(t, db); state.Done != wantDone || !state.AppliedAt.IsZero() {
			t.Errorf("the status is %+v, want %d done", state, wantDone)
		}
	}
	db, err := d.migrate(t, up(seed), withThird("CREATE INDEX ix_mended ON counters (n, id)"))
	must(t, err)
	wantCounter(t, db, 2)
}

func testRowsThatBreakTheStep(t *testing.T, d database) {
	rows := up("INSERT INTO counters (id, n) VALUES (1, 424242), (2, 424242)")
	_, err := d.migrate(t, rows, up("CREATE UNIQUE INDEX uq_n ON counters (n)"))
	if !errors.Is(err, store.ErrDuplicateKey) || strings.Contains(err.Error(), "424242") {
		t.Errorf("got %v, want ErrDuplicateKey with no row value", err)
	}
	if d.backend == backends.MySQL {
		after := counters()
		after.ForeignKeys = []driver.ForeignKey{{Name: "fk_n", Columns: []int{1}, Table: "counters"}}
		_, err = d.migrate(t, rows, ddl.Diff(d.backend, []*driver.Table{counters()}, []*driver.Table{after}, ddl.Renames{}))
		wantError(t, err, "can be run again: the rows in place break fk_n")
	}
}

func killedMigrations() []string {
	return []string{up(seed), up(addIndex, increment, "CREATE INDEX ix_last ON counters (n, id)", "UPDATE counters SET n = n + 10 WHERE TRUE")}
}

// Each migrator dies at the worst moment: when a step has run, and is not yet recorded.
// A step is known by a word that no earlier statement has.
func testAKillAfterEachStep(t *testing.T, d database) {
	for _, step := range []string{"counters", "ix_n", "n + 1 ", "ix_last"} {
		migrator := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestMigratorToKill$")
		migrator.Env = append(os.Environ(), "MIGRATOR_BACKEND="+d.backend, "MIGRATOR_URL="+d.url, "MIGRATOR_DIES_AFTER="+step)
		if out, err := migrator.CombinedOutput(); migrator.ProcessState == nil || migrator.ProcessState.Exited() {
			t.Fatalf("the migrator was not killed after %q: %v\n%s", step, err, out)
		}
		if d.backend == backends.Spanner { // As if twenty seconds had passed.
			expire := googlespanner.NewStatement("UPDATE isostore_migrations_lease SET expires = TIMESTAMP_SECONDS(0) WHERE TRUE")
			_, err := spanner.NewExecutor(t.Context(), d.open(t, nil)).Update(t.Context(), expire)
			must(t, err)
		}
	}
	db, err := d.migrate(t, killedMigrations()...)
	must(t, err)
	wantCounter(t, db, 11)
}

// TestMigratorToKill is the process that testAKillAfterEachStep starts.
func TestMigratorToKill(t *testing.T) {
	step := os.Getenv("MIGRATOR_DIES_AFTER")
	if step == "" {
		t.Skip("another test runs this one")
	}
	d := database{os.Getenv("MIGRATOR_BACKEND"), os.Getenv("MIGRATOR_URL")}
	logger := slog.New(slog.NewTextHandler(&killer{step: step}, &slog.HandlerOptions{Level: slog.LevelDebug}))
	must(t, d.open(t, killedMigrations(), store.WithLogger(logger)).Migrate(t.Context()))
}

// killer reads the log of statements, and kills its process before the one after step is sent.
type killer struct {
	step string
	seen bool
}

func (k *killer) Write(line []byte) (int, error) {
	if k.seen {
		self, err := os.FindProcess(os.Getpid())
		if err := errors.Join(err, self.Kill()); err != nil {
			return 0, err
		}
		select {}
	}
	k.seen = strings.Contains(string(line), k.step)
	return len(line), nil
}

func testAnEditedFile(t *testing.T, d database) {
	original := up(seed, "UPDATE counters\nSET n = n + 1\nWHERE TRUE")
	_, err := d.migrate(t, original)
	must(t, err)

	db, err := d.migrate(t, "\uFEFF"+strings.ReplaceAll(original, "\n", "\r\n"))
	if state := lastState(t, db); err != nil || state.Edited {
		t.Errorf("with CRLF and a byte-order mark: %v, %+v; want no edit", err, state)
	}
	for _, edited := range []string{strings.Replace(original, "+ 1", "+ 2", 1), original + increment + ";\n", up(seed)} {
		db, err = d.migrate(t, edited, up(increment))
		if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), "00002_step.sql was edited") {
			t.Errorf("got %v, want the edit reported", err)
		}
		wantCounter(t, db, 1)
	}
	if state := lastState(t, d.open(t, nil)); !state.Unknown || state.Name != "00002_step.sql" {
		t.Errorf("without the file the status is %+v, want it unknown", state)
	}
}

func testANewerLedger(t *testing.T, d database) {
	upgrade := up(seed, "UPDATE isostore_migrations SET format = 2 WHERE version = 1")
	_, err := d.migrate(t, upgrade)
	must(t, err)

	db, migrating := d.migrate(t, upgrade, up(increment))
	_, listing := db.MigrationStatus(t.Context())
	for _, err := range []error{migrating, listing} {
		if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), "has format 2, and this isostore knows only 1") {
			t.Errorf("got %v, want the format refused", err)
		}
	}
	wantCounter(t, db, 0)
}

func testDrift(t *testing.T, d database) {
	db := d.open(t, []string{up(addIndex)})
	want := func(schema []*driver.Table, differences ...string) {
		t.Helper()
		if got, err := drift.Find(t.Context(), db, schema); err != nil || !slices.Equal(got, differences) {
			t.Errorf("got %q, %v\nwant %q", got, err, differences)
		}
	}
	want([]*driver.Table{counters()}, "table counters is missing")
	must(t, db.Migrate(t.Context()))
	want(nil, "table counters is not in the schema")

	changed := counters()
	changed.Columns[1].Nullable = true
	changed.Columns = append(changed.Columns, driver.Column{Name: "label", Kind: value.KindString})
	changed.Indexes = []driver.Index{{Name: "ix_n", Unique: true, Columns: []driver.Order{{Column: 1, Desc: true}}}}
	changed.ForeignKeys = []driver.ForeignKey{{Name: "fk_n", Columns: []int{1}, Table: "counters"}}
	integer := ddl.Layout(d.backend, []*driver.Table{changed})[0].Columns[1].Type
	unique := "UNIQUE"
	if d.backend == "spanner" {
		unique += " NULL_FILTERED"
	}
	want([]*driver.Table{changed},
		"counters: column label is missing",
		fmt.Sprintf("counters: column n is %s NOT NULL, and should be %[1]s", integer),
		"counters: foreign key (n) is missing",
		"counters: index ix_n is (n), and should be "+unique+" (n DESC)")

	// Each flag of the catalog is read when it is set, too.
	changed.Indexes[0].Name, changed.ForeignKeys[0].Cascade = "uq_n", true
	changed.Columns = changed.Columns[:2]
	before, after := []*driver.Table{counters()}, []*driver.Table{changed}
	before[0].Indexes = []driver.Index{{Name: "ix_n", Columns: []driver.Order{{Column: 1}}}}
	changed.Indexes = append(changed.Indexes, before[0].Indexes...) // MySQL's foreign key needs an ascending one.
	db, err := d.migrate(t, up(addIndex), ddl.Diff(d.backend, before, after, ddl.Renames{}))
	must(t, err)
	want(after)
}
