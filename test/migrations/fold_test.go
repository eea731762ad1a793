package migrations

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

func foldEdits() []edit {
	return []edit{
		{"add a fold field", false, func(m *model, e *entity, _ *field) bool {
			f := m.newField(value.KindString)
			f.Size, f.fold = 40, true
			f.unique = m.isRoot(e) && (f.Nullable || len(e.rows) == 0) && m.coin()
			f.sorted = !f.unique || m.coin()
			e.add(m, f)
			return true
		}},
		{"add fold", false, func(m *model, e *entity, f *field) bool {
			if f.fold || f.Kind != value.KindString || f.Long() || f.target != nil || !m.isRoot(e) {
				return false
			}
			f.fold, f.sorted = true, f.sorted || !f.unique
			return true
		}},
		{"drop fold", false, func(_ *model, _ *entity, f *field) bool {
			had := f.fold
			f.fold = false
			return had
		}},
	}
}

// foldedTitles returns books whose title is unique whatever its case, after an edit of that column.
func foldedTitles(mark value.Kind, live bool, edit func(*driver.Column)) []*driver.Table {
	roots := uniqueTitles(100, mark, live)
	index := &roots[0].Indexes[0]
	index.Name, index.Fold = index.Name+"_fold", []int{1}
	if edit != nil {
		edit(&roots[0].Columns[1])
	}
	return roots
}

func TestAddingAndRemovingFoldLetsNoDuplicateIn(t *testing.T) {
	const byTime = value.KindTime
	checkSteps(t,
		uniqueTitles(100, byTime, false), foldedTitles(byTime, false, nil), foldedTitles(byTime, true, nil),
		foldedTitles(byTime, true, func(c *driver.Column) { c.Size = 140 }), foldedTitles(byTime, true, nil), uniqueTitles(100, byTime, true))
}

// Whatever happens to a column, its folded form follows it.
func TestAFoldIndexFollowsItsColumn(t *testing.T) {
	var column driver.Column
	steps := []struct {
		name string
		edit func(*driver.Column)
	}{
		{"created", func(c *driver.Column) { c.Size = 10 }},
		{"lengthened", func(c *driver.Column) { c.Size = 100 }},
		{"made optional", func(c *driver.Column) { c.Nullable = true }},
		{"renamed", func(c *driver.Column) { c.Name = "Heading" }},
		{"made required", func(c *driver.Column) { c.Nullable = false }},
		{"shortened", func(c *driver.Column) { c.Size = 3 }},
	}
	var schemas [][]*driver.Table
	for i, step := range steps {
		schemas = append(schemas, foldedTitles(value.KindNull, false, func(c *driver.Column) {
			if i > 0 {
				*c = column
			}
			step.edit(c)
			column = *c
		}))
	}
	renames := ddl.Renames{Columns: map[ddl.ColumnRef]string{{Table: "books", Column: "Heading"}: "title"}}
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			url, files := testserver.Use(t, backend).NewDatabase(t), fstest.MapFS{}
			var previous []*driver.Table
			for i, roots := range schemas {
				if text := ddl.Diff(backend, previous, roots, renames); text != "" {
					addMigration(files, backend, text)
				}
				db, table := openWith(t, url, roots, files), roots[0]
				if err := db.Migrate(t.Context()); err != nil {
					t.Fatalf("%s: %v", steps[i].name, err)
				}
				if differences, err := drift.Find(t.Context(), db, roots); err != nil || differences != nil {
					t.Errorf("%s: the database differs in %q (%v)", steps[i].name, differences, err)
				}
				// The titles are as long as they may be, and differ at their start and at their end.
				title := func(start string, n int) value.Value {
					return value.String(fmt.Sprintf("%s%d%s%d", start, i, strings.Repeat("x", table.Columns[1].Size-3), n))
				}
				insert(t, db, table, value.Row{value.Int(2 * i), title("É", 0), {}}, value.Row{value.Int(2*i + 1), title("Ç", 0), {}})
				if err := tryInsert(t, db, table, value.Row{value.Int(-1), title("é", 0), {}}); !errors.Is(err, store.ErrDuplicateKey) {
					t.Errorf("%s: a title in another case gave %v", steps[i].name, err)
				}
				insert(t, db, table, value.Row{value.Int(-1), title("é", 1), {}})
				deleteRow(t, db, table, -1)
				must(t, db.Close())
				previous = roots
			}
		})
	}
}

func TestRenamingAFoldedColumnWarnsOfItsUniqueIndex(t *testing.T) {
	before, after := foldedTitles(value.KindNull, false, nil), foldedTitles(value.KindNull, false, func(c *driver.Column) { c.Name = "heading" })
	after[0].Indexes[0].Name = "uq_heading_fold"
	renames := ddl.Renames{Columns: map[ddl.ColumnRef]string{{Table: "books", Column: "heading"}: "title"}}
	for backend, want := range map[string]bool{"mysql": true, "spanner": true, "postgresql": false} {
		if stalls := ddl.Stalls(backend, before, after, renames); strings.Contains(fmt.Sprint(stalls), "refuses no duplicates meanwhile") != want {
			t.Errorf("%s: got %q", backend, stalls)
		}
	}
}

func tryInsert(t *testing.T, db *store.DB, table *driver.Table, rows ...value.Row) error {
	t.Helper()
	return db.Do(t.Context(), "Insert", true, func(ctx context.Context, session driver.Session) error { return session.Insert(ctx, table, rows) })
}

func deleteRow(t *testing.T, db *store.DB, table *driver.Table, id int) {
	t.Helper()
	must(t, db.Do(t.Context(), "Delete", true, func(ctx context.Context, session driver.Session) error {
		_, err := session.Delete(ctx, table, driver.Cond{Op: driver.Eq, Value: value.Int(id)})
		return err
	}))
}

func TestRowsThatClashUnderAStricterIndexStopTheMigration(t *testing.T) {
	const mark = value.KindBool
	book := func(id int, title string, gone bool) value.Row {
		return value.Row{value.Int(id), value.String(title), {}, value.Bool(gone)}
	}
	for _, backend := range selectedBackends(t) {
		for name, c := range map[string]struct {
			before, after []*driver.Table
			second        value.Row
		}{
			"fold added":   {uniqueTitles(100, mark, false), foldedTitles(mark, false, nil), book(2, "ULYSSES", false)},
			"live removed": {uniqueTitles(100, mark, true), uniqueTitles(100, mark, false), book(2, "Ulysses", true)},
		} {
			t.Run(backend+"/"+name, func(t *testing.T) {
				url, files, table := testserver.Use(t, backend).NewDatabase(t), fstest.MapFS{}, c.before[0]
				addMigration(files, backend, ddl.Create(backend, c.before))
				old := openWith(t, url, c.before, files)
				defer old.Close()
				must(t, old.Migrate(t.Context()))
				insert(t, old, table, book(1, "Ulysses", false), c.second)

				addMigration(files, backend, ddl.Diff(backend, c.before, c.after, ddl.Renames{}))
				next := openWith(t, url, c.after, files)
				defer next.Close()
				err := next.Migrate(t.Context())
				t.Log(err)
				if text := fmt.Sprint(err); !strings.Contains(text, "2_step.sql stopped") || strings.Contains(strings.ToLower(text), "ulysses") {
					t.Fatalf("got %v, want the migration to stop, and to quote no row", err)
				}
				if n, err := old.Driver().Count(t.Context(), table, driver.Cond{}); err != nil || n != 2 {
					t.Errorf("%d rows are left (%v), want 2", n, err)
				}
				if err := tryInsert(t, old, table, book(3, "Ulysses", false)); !errors.Is(err, store.ErrDuplicateKey) {
					t.Errorf("the old index is gone: a repeated title gave %v", err)
				}
				deleteRow(t, old, table, 2)
				must(t, next.Migrate(t.Context()))
				if differences, err := drift.Find(t.Context(), next, c.after); err != nil || differences != nil {
					t.Errorf("after the repair the database differs in %q (%v)", differences, err)
				}
			})
		}
	}
}

func TestStatusTellsAFoldIndexFromAnother(t *testing.T) {
	folded, plain := foldedTitles(value.KindNull, false, nil), uniqueTitles(100, value.KindNull, false)
	plain[0].Indexes[0].Name = folded[0].Indexes[0].Name
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			for _, pair := range [][2][]*driver.Table{{folded, plain}, {plain, folded}} {
				files := fstest.MapFS{}
				addMigration(files, backend, ddl.Create(backend, pair[0]))
				db := openWith(t, testserver.Use(t, backend).NewDatabase(t), pair[0], files)
				must(t, db.Migrate(t.Context()))
				differences, err := drift.Find(t.Context(), db, pair[1])
				if err != nil || !slices.ContainsFunc(differences, func(d string) bool { return strings.Contains(d, "index uq_title_false_fold is UNIQUE") }) {
					t.Errorf("got %q, %v; want the index named", differences, err)
				}
				must(t, db.Close())
			}
		})
	}
}
