package migrations

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// checkChange migrates each backend to the model that start makes, and then through
// the change that it returns.
func checkChange(t *testing.T, start func(*model) (change func())) {
	t.Helper()
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			m, url, files := &model{random: rand.New(rand.NewPCG(1, 0))}, testserver.Use(t, backend).NewDatabase(t), fstest.MapFS{}
			change := start(m)
			m.settle()
			before, _ := m.tables()
			m.migrate(t, url, backend, files, before, ddl.Create(backend, before))
			change()
			after, renames := m.after(before)
			m.migrate(t, url, backend, files, after, ddl.Diff(backend, before, after, renames))
		})
	}
}

// In the SELECT that copies the rows, Spanner takes a bare NULL for an integer.
func TestACopiedTableGainsAColumnOfEachKind(t *testing.T) {
	checkChange(t, func(m *model) func() {
		e := m.newEntity()
		id := e.fields[0]
		id.Kind, id.Size, id.Serial, m.entities = value.KindString, 20, false, []*entity{e}
		return func() {
			id.Size-- // Every backend copies the table for a shorter key.
			for _, kind := range kinds.All() {
				for _, nullable := range []bool{false, true} {
					f := m.newField(kind.Kind)
					f.Nullable = nullable
					e.add(m, f)
				}
			}
		}
	})
}

// SQLite's RENAME COLUMN also rewrites foreign keys that already have the new name.
func TestAReferenceFollowsAKeyThatSwapsItsName(t *testing.T) {
	checkChange(t, func(m *model) func() {
		referrer, target := m.newEntity(), m.newEntity()
		id, other := target.fields[0], target.fields[1]
		ref := m.newField(id.Kind)
		ref.Size, ref.Nullable, ref.target, ref.constrained = id.Size, true, target, true
		referrer.add(m, ref)
		m.entities = []*entity{referrer, target}
		return func() { id.Name, other.Name = other.Name, id.Name }
	})
}

// awkwardFills are values whose literals differ by engine, or could end a statement.
func awkwardFills() []value.Value {
	return []value.Value{
		value.Bool(true), value.Int(int64(math.MinInt64)), value.Float(-1.25e-300), value.Float(3.0), value.Float(math.MaxFloat64),
		value.String("open"), value.String("NULL"), value.String(`it's; -- \n "é" 😀 /* $$ ?`), value.String("a--b"),
		value.Bytes([]byte("\x00\xff'")), value.Time(time.Date(9999, 12, 31, 23, 59, 59, 999_999_000, time.UTC)),
		value.Parse(value.KindDecimal, "-12345678901234567890123456789.123456789"), value.Parse(value.KindDate, "0999-12-31"),
		value.Parse(value.KindUUID, "f47ac10b-58cc-4372-a567-0e02b2c3d479"), value.RawJSON([]byte(`{"a": "b\\c"}`)),
	}
}

// The previous binary's inserts leave the new columns out, also after the table was copied.
func TestThePreviousBinaryInsertsAfterRequiredFieldsAreAdded(t *testing.T) {
	before, fills := books(func(*driver.Table) {}), ddl.Fills{}
	var want value.Row
	widen := func(b *driver.Table) {
		want = nil
		add := func(kind value.Kind, size int, v value.Value) string {
			name := fmt.Sprint("c", len(b.Columns))
			b.Columns, want = append(b.Columns, driver.Column{Name: name, Kind: kind, Size: size}), append(want, v)
			return name
		}
		for _, fill := range awkwardFills() {
			sizes := []int{0}
			if fill.Kind() == value.KindString || fill.Kind() == value.KindBytes {
				sizes = append(sizes, 40)
			}
			for _, size := range sizes {
				fills[ddl.ColumnRef{Table: "books", Column: add(fill.Kind(), size, fill)}] = fill
				add(fill.Kind(), size, zero(&field{Column: driver.Column{Kind: fill.Kind()}}))
			}
		}
	}
	wide := books(widen)
	wide = ddl.WithDefaults(before, wide, ddl.Renames{}, fills)
	copied := ddl.WithDefaults(wide, books(func(b *driver.Table) { widen(b); b.Columns[0].Max = 1000 }), ddl.Renames{}, nil)

	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			url, files := testserver.Use(t, backend).NewDatabase(t), fstest.MapFS{}
			var previous []*driver.Table
			for i, roots := range [][]*driver.Table{before, wide, copied} {
				addMigration(files, backend, ddl.Diff(backend, previous, roots, ddl.Renames{}))
				db := openWith(t, url, roots, files)
				must(t, db.Migrate(t.Context()))
				if differences, err := drift.Find(t.Context(), db, roots); err != nil || differences != nil {
					t.Errorf("the database differs in %q (%v)", differences, err)
				}
				insert(t, db, before[0], value.Row{value.Int(i), value.String("Emma"), {}})
				must(t, db.Close())
				previous = roots
			}
			db := openWith(t, url, copied, files)
			defer db.Close()
			var got []value.Row
			must(t, db.Driver().Select(t.Context(), driver.Query{Table: copied[0]}, func(row value.Row) { got = append(got, slices.Clone(row[3:])) }))
			if diff := cmp.Diff(spell([]value.Row{want, want, want}), spell(got)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func insert(t *testing.T, db *store.DB, table *driver.Table, rows ...value.Row) {
	t.Helper()
	must(t, tryInsert(t, db, table, rows...))
}

// MySQL adds a foreign key with its checks off, and neither it nor Spanner can take a column back.
func TestRowsThatBreakANewConstraintStopTheMigration(t *testing.T) {
	before := books(func(*driver.Table) {})
	constrain := func(column int, unique bool, fills ddl.Fills) []*driver.Table {
		return ddl.WithDefaults(before, books(func(b *driver.Table) {
			b.Columns = append(b.Columns, driver.Column{Name: "added", Kind: value.KindInt})
			b.Indexes = []driver.Index{{Name: "ix_books", Unique: unique, Columns: []driver.Order{{Column: column}}}}
			if !unique {
				b.ForeignKeys = []driver.ForeignKey{{Name: "fk_books", Columns: []int{column}, Table: "books"}}
			}
		}), ddl.Renames{}, fills)
	}
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			server := testserver.Use(t, backend)
			for _, c := range []struct {
				name     string
				after    []*driver.Table
				foreseen bool
				repair   int64 // the rows from this key on are in the way
			}{
				{"a required unique field", constrain(3, true, nil), true, 2},
				{"a required ref", constrain(3, false, nil), true, 1},
				// Spanner is left with the column, but with no foreign key to refuse the running binary's inserts.
				{"a ref whose fill names no row", constrain(3, false, ddl.Fills{{Table: "books", Column: "added"}: value.Int(7)}), backend != backends.Spanner, 1},
				{"a ref on a field that dangles", constrain(2, false, nil), false, 2},
			} {
				t.Run(c.name, func(t *testing.T) {
					files := fstest.MapFS{}
					addMigration(files, backend, ddl.Create(backend, before))
					addMigration(files, backend, up("INSERT INTO books (id, title, stock) VALUES (1, 'Emma', 1), (2, 'Ulysses', 7)"))
					addMigration(files, backend, ddl.Diff(backend, before, c.after, ddl.Renames{}))
					db := openWith(t, server.NewDatabase(t), before, files)
					defer db.Close()
					if err := db.Migrate(t.Context()); !strings.Contains(fmt.Sprint(err), "3_step.sql stopped") {
						t.Fatalf("got %v, want the last migration to stop", err)
					}
					if differences, err := drift.Find(t.Context(), db, before); c.foreseen && (err != nil || differences != nil) {
						t.Errorf("it stopped half way: %q (%v)", differences, err)
					}
					must(t, db.Do(t.Context(), "Delete", true, func(ctx context.Context, session driver.Session) error {
						_, err := session.Delete(ctx, before[0], driver.Cond{Op: driver.Ge, Value: value.Int(c.repair)})
						return err
					}))
					must(t, db.Migrate(t.Context()))
					if differences, err := drift.Find(t.Context(), db, c.after); err != nil || differences != nil {
						t.Errorf("after the repair the database differs in %q (%v)", differences, err)
					}
				})
			}
		})
	}
}
