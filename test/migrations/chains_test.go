package migrations

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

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

var chains = flag.Uint64("chains", 2, "how many random chains of changes to try on each backend")

// Each chain makes every kind of edit once, in a random order and a few at a time.
// After each migration the database must be as a first migration would leave it,
// and hold every value that the model says has survived.
func TestRandomChainsOfChanges(t *testing.T) {
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			server := testserver.Use(t, backend)
			for seed := range *chains {
				t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { runChain(t, backend, server.NewDatabase(t), seed) })
			}
		})
	}
}

// selectedBackends leaves out memory, which stores no schema.
func selectedBackends(t *testing.T) []string {
	t.Helper()
	return slices.DeleteFunc(testserver.Backends(t), func(backend string) bool { return backend == "memory" })
}

func addMigration(files fstest.MapFS, backend, text string) {
	files[fmt.Sprintf("%s/migrations/%d_step.sql", backend, len(files)+1)] = &fstest.MapFile{Data: []byte(text)}
}

func openWith(t *testing.T, url string, roots []*driver.Table, files fstest.MapFS) *store.DB {
	t.Helper()
	engines := []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}}
	db, err := store.Open(t.Context(), url, store.Schema{Tables: roots, Migrations: files}, engines)
	if err != nil {
		t.Fatal(err)
	}
	return db
}

func runChain(t *testing.T, backend, url string, seed uint64) {
	t.Helper()
	m := &model{random: rand.New(rand.NewPCG(seed, 0))}
	m.entities = []*entity{m.newEntity(), m.newEntity(), m.newEntity()}
	edits := slices.Concat(constraintEdits(), tableEdits(), columnEdits(), liveEdits(), foldEdits(), stampEdits())
	for _, ed := range edits {
		if slices.Contains([]string{"add a reference", "add owned children", "add or drop an index", "add live", "add a fold field"}, ed.name) {
			m.try(ed)
			m.try(ed)
		}
	}
	m.random.Shuffle(len(edits), func(i, j int) { edits[i], edits[j] = edits[j], edits[i] })

	m.settle()
	before, _ := m.tables()
	files := fstest.MapFS{}
	m.migrate(t, url, backend, files, before, ddl.Create(backend, before))
	for len(edits) > 0 {
		n := min(len(edits), 1+m.random.IntN(4))
		var made []string
		var lossy bool
		for _, ed := range edits[:n] {
			if m.try(ed) {
				made, lossy = append(made, ed.name), lossy || ed.lossy
			}
		}
		edits = edits[n:]
		after, renames := m.after(before)
		if losses := ddl.Losses(before, after, renames); losses != nil && !lossy {
			t.Fatalf("%q is said to lose data: %q", made, losses)
		}
		if text := ddl.Diff(backend, before, after, renames); text != "" {
			m.migrate(t, url, backend, files, after, text+fmt.Sprintf("-- %q\n", made))
		} else if ddl.Fingerprint(backend, before) != ddl.Fingerprint(backend, after) {
			t.Fatalf("%q needs no step, yet changes the fingerprint", made)
		}
		before = after
	}
}

// migrate applies one more migration, checks the database, and adds rows to it.
func (m *model) migrate(t *testing.T, url, backend string, files fstest.MapFS, roots []*driver.Table, text string) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
	}
	ctx := t.Context()
	addMigration(files, backend, text)
	_, tables := m.tables()
	db := openWith(t, url, roots, files)
	defer db.Close()
	check(db.Migrate(ctx))
	differences, err := drift.Find(ctx, db, roots)
	if check(err); differences != nil {
		check(fmt.Errorf("%q", differences))
	}

	for _, s := range tables {
		var got []value.Row
		check(db.Driver().Select(ctx, driver.Query{Table: s.Table}, func(row value.Row) { got = append(got, slices.Clone(row)) }))
		if diff := cmp.Diff(spell(s.rows(s.entity.rows)), spell(got)); diff != "" {
			check(fmt.Errorf("the rows of %s (-want +got):\n%s", s.Name, diff))
		}
	}
	var root *entity
	for _, s := range tables {
		if m.isRoot(s.entity) {
			root = s.entity
		}
		for range 2 {
			row := m.newRow(s.entity)
			if s.entity != root {
				row[root.fields[0]], row[nil] = pick(m, root.rows)[root.fields[0]], value.Int(len(s.entity.rows))
			}
			check(db.Do(ctx, "Insert", true, func(ctx context.Context, session driver.Session) error {
				return session.Insert(ctx, s.Table, s.rows([]map[*field]value.Value{row}))
			}))
			s.entity.rows = append(s.entity.rows, row)
		}
	}
}

func spell(rows []value.Row) []string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		lines[i] = fmt.Sprintf("%+v", row)
	}
	slices.Sort(lines)
	return lines
}

func books(edit func(*driver.Table)) []*driver.Table {
	table := &driver.Table{Name: "books", Key: []int{0}, Columns: []driver.Column{
		{Name: "id", Kind: value.KindInt},
		{Name: "title", Kind: value.KindString, Size: 100},
		{Name: "stock", Kind: value.KindInt, Nullable: true},
	}}
	edit(table)
	return []*driver.Table{table}
}

// Spanner copies a table by batches, and must not lose the row that a later one repeats.
func TestANewKeyThatRowsShareStopsTheMigration(t *testing.T) {
	before, after := books(func(*driver.Table) {}), books(func(b *driver.Table) { b.Key = []int{1} })
	const seed = "-- +goose Up\nINSERT INTO books (id, title) VALUES (1, 'Emma'), (2, 'Ulysses'), (3, 'Emma');\n"
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			change := regexp.MustCompile(`LIMIT \d+`).ReplaceAllString(ddl.Diff(backend, before, after, ddl.Renames{}), "LIMIT 1")
			files := fstest.MapFS{}
			for _, text := range []string{ddl.Create(backend, before), seed, change} {
				addMigration(files, backend, text)
			}
			db := openWith(t, testserver.Use(t, backend).NewDatabase(t), before, files)
			defer db.Close()
			if err := db.Migrate(t.Context()); !strings.Contains(fmt.Sprint(err), "3_step.sql stopped") {
				t.Errorf("got %v, want the last migration to stop", err)
			}
			if n, err := db.Driver().Count(t.Context(), before[0], driver.Cond{}); err != nil || n != 3 {
				t.Errorf("%d rows are left (%v), want 3", n, err)
			}
		})
	}
}
