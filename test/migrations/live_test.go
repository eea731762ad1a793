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

func (e *entity) mark() *field {
	if i := slices.IndexFunc(e.fields, func(f *field) bool { return f.Deleted }); i >= 0 {
		return e.fields[i]
	}
	return nil
}

func liveEdits() []edit {
	return []edit{
		{"add live", false, func(m *model, e *entity, f *field) bool {
			if f.live || !m.mayBeUnique(e, f) {
				return false
			}
			if f.unique, f.live = true, true; e.mark() == nil {
				mark := m.newField(pick(m, []value.Kind{value.KindBool, value.KindTime}))
				mark.Deleted, mark.Nullable = true, mark.Kind == value.KindTime
				e.add(m, mark)
			}
			return true
		}},
		{"drop live", false, func(_ *model, e *entity, f *field) bool {
			if !f.live {
				return false
			}
			f.unique, f.live = e.distinct(f), false
			return true
		}},
		{"rename the mark", false, func(m *model, _ *entity, f *field) bool {
			if f.Deleted {
				f.Name = m.name("c")
			}
			return f.Deleted
		}},
		{"drop the mark", true, func(_ *model, e *entity, mark *field) bool {
			if !mark.Deleted {
				return false
			}
			e.fields = slices.DeleteFunc(e.fields, func(f *field) bool { return f == mark })
			for _, f := range e.fields {
				f.unique, f.live = f.unique && e.distinct(f), false
			}
			return true
		}},
	}
}

// uniqueTitles returns books whose title is unique, with a mark of the kind unless that is NULL.
func uniqueTitles(size int, mark value.Kind, live bool) []*driver.Table {
	return books(func(b *driver.Table) {
		b.Columns[1].Size = size
		if mark != value.KindNull {
			b.Columns = append(b.Columns, driver.Column{Name: "gone", Kind: mark, Nullable: mark == value.KindTime, Deleted: true})
		}
		b.Indexes = []driver.Index{{Name: fmt.Sprint("uq_title_", live), Unique: true, Live: live, Columns: []driver.Order{{Column: 1}}}}
	})
}

func TestAddingAndRemovingLiveLetsNoDuplicateIn(t *testing.T) {
	const none, byBool, byTime = value.KindNull, value.KindBool, value.KindTime
	checkSteps(t,
		uniqueTitles(100, none, false), uniqueTitles(100, byBool, true), uniqueTitles(100, none, false),
		uniqueTitles(100, byTime, false), uniqueTitles(120, byTime, true), uniqueTitles(140, byTime, true), uniqueTitles(140, byTime, false))
}

// checkSteps goes through the schemas with each statement as a migration of its own. After each, a
// program that knows nothing of the mark can still insert, and still cannot repeat a title.
func checkSteps(t *testing.T, schemas ...[]*driver.Table) {
	t.Helper()
	for _, backend := range selectedBackends(t) {
		for _, online := range []bool{false, true} {
			t.Run(fmt.Sprint(backend, "/online=", online), func(t *testing.T) {
				t.Parallel()
				s := &stepper{backend: backend, url: testserver.Use(t, backend).NewDatabase(t), files: fstest.MapFS{}}
				s.migrate(t, schemas[0])
				for _, next := range schemas[1:] {
					if next = ddl.WithDefaults(s.roots, next, ddl.Renames{}, nil); online {
						if slices.ContainsFunc(ddl.Hazards(s.roots, next, ddl.Renames{}), func(h ddl.Hazard) bool { return h.Risk == ddl.Unsafe }) {
							t.Fatalf("online refuses the change to %+v", next[0])
						}
						s.migrate(t, ddl.Interim(s.roots, next))
					}
					s.migrate(t, next)
				}
			})
		}
	}
}

// stepper migrates a table of books one statement at a time.
type stepper struct {
	backend, url string
	files        fstest.MapFS
	roots        []*driver.Table
	books        int
}

func (s *stepper) migrate(t *testing.T, roots []*driver.Table) {
	t.Helper()
	text := ddl.Diff(s.backend, s.roots, roots, ddl.Renames{})
	steps := []string{text}
	if _, body, ok := strings.Cut(text, "-- +goose NO TRANSACTION\n-- +goose Up\n"); ok && s.roots != nil {
		steps = nil
		for statement := range strings.SplitSeq(strings.TrimSuffix(body, ";\n"), ";\n") {
			steps = append(steps, "-- +goose NO TRANSACTION\n-- +goose Up\n"+statement+";\n")
		}
	}
	for i, step := range steps {
		if step != "" {
			addMigration(s.files, s.backend, step)
			if err := s.check(t, roots, i == len(steps)-1); err != nil {
				t.Fatalf("after statement %d: %v\n%s", i+1, err, text)
			}
		}
	}
	s.roots = roots
}

func (s *stepper) check(t *testing.T, roots []*driver.Table, done bool) error {
	t.Helper()
	db := openWith(t, s.url, roots, s.files)
	defer db.Close()
	insert := func(title int) error {
		s.books++
		row := value.Row{value.Int(s.books), value.String(fmt.Sprint(title)), {}}
		return tryInsert(t, db, books(func(*driver.Table) {})[0], row)
	}
	if err := errors.Join(db.Migrate(t.Context()), insert(s.books)); err != nil {
		return err
	}
	if err := insert(0); !errors.Is(err, store.ErrDuplicateKey) {
		return errors.Join(errors.New("a repeated title was no duplicate"), err)
	}
	if !done {
		return nil
	}
	differences, err := drift.Find(t.Context(), db, roots)
	if differences != nil {
		return fmt.Errorf("%q", differences)
	}
	return err
}

// An index of the right name that leaves out other rows, or none, is a difference.
func TestStatusTellsALiveIndexFromAnother(t *testing.T) {
	live, plain, otherMark := uniqueTitles(100, value.KindTime, true), uniqueTitles(100, value.KindTime, false), uniqueTitles(100, value.KindBool, true)
	plain[0].Indexes[0].Name = live[0].Indexes[0].Name
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			files := fstest.MapFS{}
			addMigration(files, backend, ddl.Create(backend, live))
			db := openWith(t, testserver.Use(t, backend).NewDatabase(t), live, files)
			defer db.Close()
			if err := db.Migrate(t.Context()); err != nil {
				t.Fatal(err)
			}
			for _, want := range [][]*driver.Table{plain, otherMark} {
				differences, err := drift.Find(t.Context(), db, want)
				if err != nil || !strings.Contains(fmt.Sprint(differences), "index uq_title_true is UNIQUE (title") {
					t.Errorf("got %q, %v; want the index named", differences, err)
				}
			}
		})
	}
}

func TestHandWrittenSQLSeesNoGeneratedColumn(t *testing.T) {
	roots := foldedTitles(value.KindTime, true, nil)
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			files := fstest.MapFS{}
			addMigration(files, backend, ddl.Create(backend, roots))
			addMigration(files, backend, "-- +goose Up\nINSERT INTO books (id, title) VALUES (1, 'Emma');\n")
			db := openWith(t, testserver.Use(t, backend).NewDatabase(t), roots, files)
			defer db.Close()
			if err := db.Migrate(t.Context()); err != nil {
				t.Fatal(err)
			}
			query := db.Driver().(interface {
				QueryCatalog(context.Context, string) ([][]string, error)
			}).QueryCatalog
			want := len(roots[0].Columns)
			if backend == "mysql" {
				if hides, err := query(t.Context(), "SELECT 0 /*!80023 + 1 */ /*M! + 1 */"); err == nil && hides[0][0] == "0" {
					want += 2 // MySQL before 8.0.23 cannot hide a column.
				}
			}
			if rows, err := query(t.Context(), "SELECT * FROM books"); err != nil || len(rows) != 1 || len(rows[0]) != want {
				t.Errorf("got %q, %v; want one row of %d columns", rows, err, want)
			}
		})
	}
}
