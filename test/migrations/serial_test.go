package migrations

import (
	"errors"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

func stampEdits() []edit {
	return []edit{
		{"add or drop serial", false, func(m *model, e *entity, _ *field) bool {
			id := e.fields[0]
			if !m.isRoot(e) || id.Kind != value.KindInt || slices.ContainsFunc(e.fields[1:], func(f *field) bool { return f.inKey }) {
				return false
			}
			id.Serial = !id.Serial
			return true
		}},
		{"add created or updated", false, func(m *model, e *entity, _ *field) bool {
			if !m.isRoot(e) {
				return false
			}
			f := m.newField(value.KindTime)
			f.Created = m.coin()
			f.Updated = !f.Created
			e.add(m, f)
			return true
		}},
	}
}

// These tests each need a counter of their own, which the conformance suite cannot give.

// numbers is a schema whose first table has only a key, to which the second refers.
func numbers(name string, key driver.Column) []*driver.Table {
	key.Field, key.Kind = "ID", value.KindInt
	return []*driver.Table{{Name: name, Key: []int{0}, Columns: []driver.Column{key}}, {
		Name: "uses", Key: []int{0}, Columns: []driver.Column{{Name: "number", Kind: value.KindInt}},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_uses", Columns: []int{0}, Table: name, Cascade: true}},
	}}
}

func numbersOn(db *store.DB) store.BaseRepository[int64, int64] {
	return store.NewBaseRepository(db, &store.Mapping[int64, int64]{
		Table:  db.Tables()[0],
		Key:    func(n int64) value.Row { return value.Row{value.Int(n)} },
		Encode: func(n *int64) store.Record { return store.Record{Row: value.Row{value.Int(*n)}} },
		Decode: func(record store.Record) (*int64, error) { return new(record.Row[0].Int()), nil },
		Stamp:  func(n *int64, row value.Row) error { *n = row[0].Int(); return nil },

		StampNeverFails: true,
	})
}

func openNumbers(t *testing.T, backend, urlEnd string) *store.DB {
	t.Helper()
	testserver.SkipUnlessSelected(t, backend)
	roots, files := numbers("numbers", driver.Column{Name: "id", Serial: true}), fstest.MapFS{}
	addMigration(files, backend, ddl.Create(backend, roots))
	db := openWith(t, testserver.Use(t, backend).NewDatabase(t)+urlEnd, roots, files)
	t.Cleanup(func() { must(t, db.Close()) })
	must(t, db.Migrate(t.Context()))
	return db
}

func storedNumbers(t *testing.T, db *store.DB) (stored []int64) {
	t.Helper()
	found, err := numbersOn(db).List(t.Context(), store.Listing[int64]{})
	must(t, err)
	for _, n := range found {
		stored = append(stored, *n)
	}
	return stored
}

func TestASerialKeyKeepsItsCounterThroughMigrations(t *testing.T) {
	steps := []struct {
		name    string
		roots   []*driver.Table
		renames ddl.Renames
	}{
		{name: "plain", roots: numbers("numbers", driver.Column{Name: "id"})},
		{name: "made serial", roots: numbers("numbers", driver.Column{Name: "id", Serial: true})},
		{"renamed", numbers("Figures", driver.Column{Name: "No", Serial: true}), ddl.Renames{
			Tables: map[string]string{"Figures": "numbers"}, Columns: map[ddl.ColumnRef]string{{Table: "Figures", Column: "No"}: "id"},
		}},
		{name: "copied", roots: numbers("Figures", driver.Column{Name: "No", Serial: true, Min: math.MinInt32, Max: math.MaxInt32})},
		{name: "plain again", roots: numbers("Figures", driver.Column{Name: "No"})},
	}
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			url, files := testserver.Use(t, backend).NewDatabase(t), fstest.MapFS{}
			var previous []*driver.Table
			highest := int64(7)
			for _, step := range steps {
				if text := ddl.Diff(backend, previous, step.roots, step.renames); text != "" {
					addMigration(files, backend, text)
				}
				db := openWith(t, url, step.roots, files)
				if previous != nil && backend != backends.Spanner {
					if differences, err := drift.Find(t.Context(), db, step.roots); err != nil || differences == nil && step.name != "copied" {
						t.Errorf("%s: no difference is found before the migration (%v)", step.name, err)
					}
				}
				must(t, db.Migrate(t.Context()))
				if differences, err := drift.Find(t.Context(), db, step.roots); err != nil || differences != nil {
					t.Errorf("%s: the database differs in %q (%v)", step.name, differences, err)
				}
				if previous == nil {
					insert(t, db, step.roots[0], value.Row{value.Int(0)}, value.Row{value.Int(highest)})
					insert(t, db, step.roots[1], value.Row{value.Int(highest)})
				}
				if step.roots[0].SerialKey() >= 0 {
					var key int64
					must(t, numbersOn(db).Create(t.Context(), &key))
					if key <= highest && backend != backends.Spanner {
						t.Errorf("%s: got the key %d after %d", step.name, key, highest)
					}
					highest = key
					must(t, numbersOn(db).Delete(t.Context(), key)) // Only the counter knows of it now.
				}
				uses, err := db.Driver().Count(t.Context(), step.roots[1], driver.Cond{})
				if got := storedNumbers(t, db); !slices.Equal(got, []int64{0, 7}) || uses != 1 || err != nil {
					t.Errorf("%s: the keys are %v, with %d uses (%v)", step.name, got, uses, err)
				}
				must(t, db.Close())
				previous = step.roots
			}
		})
	}
}

func TestASerialKeyOf64BitsRunsOut(t *testing.T) {
	for _, backend := range []string{backends.MySQL, backends.PostgreSQL, backends.SQLite} {
		t.Run(backend, func(t *testing.T) {
			repo := numbersOn(openNumbers(t, backend, ""))
			must(t, repo.Create(t.Context(), new(int64(math.MaxInt64))))
			for _, batch := range [][]*int64{{new(int64)}, {new(int64), new(int64)}} {
				if err := repo.BatchCreate(t.Context(), batch); !errors.Is(err, store.ErrLimit) {
					t.Errorf("got %v, want ErrLimit", err)
				}
			}
		})
	}
}

func TestSerialKeysFollowMySQLsIncrement(t *testing.T) {
	db := openNumbers(t, backends.MySQL, "?auto_increment_increment=5")
	keys := make([]int64, 3)
	must(t, numbersOn(db).BatchCreate(t.Context(), []*int64{&keys[0], &keys[1], &keys[2]}))
	if stored := storedNumbers(t, db); !slices.Equal(keys, []int64{1, 6, 11}) || !slices.Equal(keys, stored) {
		t.Errorf("the models have %v, and the table %v", keys, stored)
	}
}

func TestASequenceCatchesUpWithHandWrittenKeys(t *testing.T) {
	db := openNumbers(t, backends.PostgreSQL, "")
	_, err := sqlexec.New(t.Context(), db).Exec("INSERT INTO numbers SELECT generate_series(1, 1000)")
	must(t, err)
	var key int64
	must(t, numbersOn(db).Create(t.Context(), &key))
	if key != 1001 {
		t.Errorf("got the key %d, want 1001", key)
	}
}

// A sequence that fell back would be caught up again, so the test draws from it directly.
func TestGivenKeysNeverMoveASequenceBack(t *testing.T) {
	db := openNumbers(t, backends.PostgreSQL, "")
	var drawn sync.Map
	var workers sync.WaitGroup
	for worker := range int64(6) {
		workers.Go(func() {
			for round := range int64(100) {
				var key int64
				err := sqlexec.New(t.Context(), db).QueryRow("SELECT nextval('numbers_id_seq')").Scan(&key)
				if _, twice := drawn.LoadOrStore(key, true); twice || err != nil {
					t.Errorf("the sequence gave %d twice, or failed (%v)", key, err)
				}
				given := key + 1 + worker + 200_000*max(0, round%10-8)
				if err := numbersOn(db).Create(t.Context(), &given); err != nil && !errors.Is(err, store.ErrDuplicateKey) {
					t.Error(err)
				}
			}
		})
	}
	workers.Wait()
}
