package adopt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	adopter "github.com/isostore/isostore/internal/codegen/adopt"
	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

var (
	stored     = backends.Where(func(b backends.Backend) bool { return b.Stored })
	sqlEngines = backends.Where(func(b backends.Backend) bool { return b.DatabaseSQL })
)

// on runs a test on each of the backends that is selected, with the URL of an empty database.
func on(t *testing.T, names []string, test func(t *testing.T, backend, url string)) {
	for _, backend := range names {
		t.Run(backend, func(t *testing.T) {
			testserver.SkipUnlessSelected(t, backend)
			test(t, backend, testserver.Use(t, backend).NewDatabase(t))
		})
	}
}

func open(t *testing.T, url string, schema store.Schema, options ...store.Option) *store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), url, schema, []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}, memory.Engine{}}, options...)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func withSetting(url, setting string) string {
	if strings.Contains(url, "?") {
		return url + "&" + setting
	}
	return url + "?" + setting
}

// execute runs statements as another program would. A migrator can run any on every
// engine, and this ledger is not the one that shows a database to be isostore's.
func execute(t *testing.T, url, script string) {
	t.Helper()
	ledger := &driver.Table{Name: "isostore_test", Key: []int{0}, Columns: []driver.Column{
		{Name: "version", Kind: value.KindInt}, {Name: "name", Kind: value.KindString, Size: 64}, {Name: "checksum", Kind: value.KindString, Size: 64},
	}}
	statements := strings.Split(strings.TrimSuffix(strings.TrimSpace(script), ";"), ";\n")
	must(t, open(t, url, store.Schema{}).Driver().Migrate(t.Context(), ledger, func(m driver.Migrator) error {
		return m.Apply(t.Context(), statements, true, func(int) error { return nil })
	}))
}

// ask returns the first value of a query.
func ask(t *testing.T, db *store.DB, sql string) string {
	t.Helper()
	catalog, err := live.CatalogOf(db)
	must(t, err)
	rows, err := catalog.QueryCatalog(t.Context(), sql)
	must(t, err)
	return rows[0][0]
}

// project is a model and its migrations. Its code is not generated, since that would take minutes to compile.
type project struct {
	files      map[string][]byte
	report     *adopter.Report
	schema     *schemafile.Schema
	migrations fstest.MapFS
}

func newProject(t *testing.T, files map[string][]byte) *project {
	t.Helper()
	p := &project{files: files, migrations: fstest.MapFS{}}
	p.schema = p.load(t).Schema()
	for _, backend := range stored {
		p.migrations[backend+"/migrations/00001_init.sql"] = &fstest.MapFile{Data: []byte(ddl.Create(backend, p.schema.Tables))}
	}
	return p
}

func byHand(t *testing.T, source string) *project {
	t.Helper()
	return newProject(t, map[string][]byte{"model.go": []byte("package model\n" + strings.ReplaceAll(source, "´", "`"))})
}

func adopted(t *testing.T, url string) *project {
	t.Helper()
	report, files, err := adopter.Database(t.Context(), open(t, url, store.Schema{}), adopter.Options{Dir: "model"})
	must(t, err)
	p := newProject(t, files)
	p.report = report
	return p
}

// awkward fills a database with the backend's awkward schema, and adopts it.
func awkward(t *testing.T, backend, url string) *project {
	t.Helper()
	script, err := os.ReadFile(filepath.Join("testdata", backend+".sql"))
	must(t, err)
	execute(t, url, string(script))
	return adopted(t, url)
}

// load is the part of generate that can refuse a model.
func (p *project) load(t *testing.T) *entity.Model {
	t.Helper()
	dir := t.TempDir()
	for name, text := range p.files {
		must(t, os.WriteFile(filepath.Join(dir, name), text, 0o644))
	}
	source, err := entity.ParseSource(dir, ".", nil, func(string, []byte) bool { return false })
	must(t, err)
	model, err := entity.Load(t.Context(), source, entity.Package{Dir: ".", Path: "example.com/model", Module: "example.com"})
	if err != nil {
		t.Fatalf("%v\n%s", err, p.text())
	}
	return model
}

func (p *project) text() string {
	var all strings.Builder
	for _, name := range slices.Sorted(maps.Keys(p.files)) {
		fmt.Fprintf(&all, "-- %s --\n%s", name, p.files[name])
	}
	return all.String()
}

// migrate adds the migration to the model as it now is.
func (p *project) migrate(t *testing.T) {
	t.Helper()
	model, number := p.load(t), len(p.migrations)/len(stored)+1
	after := model.Schema()
	renames := after.RenamesSince(p.schema)
	after.Tables = ddl.WithDefaults(p.schema.Tables, after.Tables, renames, model.Fills())
	for _, backend := range stored {
		text := "-- +goose Up\n"
		if diff := ddl.Diff(backend, p.schema.Tables, after.Tables, renames); diff != "" {
			text = diff
		}
		p.migrations[fmt.Sprintf("%s/migrations/%05d_change.sql", backend, number)] = &fstest.MapFile{
			Data: history.File{}.Generated(backend, text, p.schema.Tables, after.Tables).Format(),
		}
	}
	p.schema = after
}

func (p *project) open(t *testing.T, url string, options ...store.Option) *store.DB {
	t.Helper()
	return open(t, url, store.Schema{Tables: p.schema.Tables, Migrations: p.migrations}, options...)
}

func tableOf(t *testing.T, db *store.DB, name string) *driver.Table {
	t.Helper()
	i := slices.IndexFunc(db.Tables(), func(table *driver.Table) bool { return strings.EqualFold(table.Name, name) })
	if i < 0 {
		t.Fatalf("the model has no table %s", name)
	}
	return db.Tables()[i]
}

func columnOf(table *driver.Table, field string) int {
	return slices.IndexFunc(table.Columns, func(c driver.Column) bool { return c.Field == field })
}

type repository = store.BaseRepository[value.Row, value.Row]

// rowsIn returns a repository whose models are plain rows.
func rowsIn(db *store.DB, table *driver.Table) repository {
	writeBack := func(m *value.Row, row value.Row) error {
		copy(*m, row)
		return nil
	}
	return store.NewBaseRepository(db, &store.Mapping[value.Row, value.Row]{
		Table:  table,
		Key:    func(key value.Row) value.Row { return key },
		Encode: func(row *value.Row) store.Record { return store.Record{Row: slices.Clone(*row)} },
		Decode: func(record store.Record) (*value.Row, error) { return new(slices.Clone(record.Row)), nil },
		Stamp:  writeBack,
		SetKey: writeBack,
	})
}

func field(column int) store.Field[value.Row, value.Value] {
	return store.NewField[value.Row](column, func(v value.Value) value.Value { return v })
}

func selectRows(t *testing.T, db *store.DB, query driver.Query) (rows []value.Row) {
	t.Helper()
	err := db.Do(t.Context(), "Select", false, func(ctx context.Context, s driver.Session) error {
		return s.Select(ctx, query, func(row value.Row) { rows = append(rows, slices.Clone(row)) })
	})
	if err != nil {
		t.Fatalf("%s where %v: %v", query.Table.Name, query.Where, err)
	}
	return rows
}

func keyOrder(table *driver.Table) (order []driver.Order) {
	for _, column := range table.Key {
		order = append(order, driver.Order{Column: column})
	}
	return order
}

func allRows(t *testing.T, db *store.DB, table *driver.Table) []value.Row {
	t.Helper()
	return selectRows(t, db, driver.Query{Table: table, OrderBy: keyOrder(table)})
}

// checkPaging walks a table under each column that has an order, in both directions.
func checkPaging(t *testing.T, db *store.DB, table *driver.Table, size uint64) {
	t.Helper()
	want := allRows(t, db, table)
	for i := range table.Columns {
		for _, desc := range []bool{false, true} {
			if table.Columns[i].Long() {
				continue
			}
			query := store.Listing[value.Row]{OrderBy: []store.Order[value.Row]{map[bool]store.Order[value.Row]{false: field(i).Asc(), true: field(i).Desc()}[desc]}}
			query.Options.Limit.SetValid(size)
			var got []value.Row
			for more := true; more && len(got) <= len(want); more = query.Options.After != "" {
				page, next, err := rowsIn(db, table).ListPage(t.Context(), query)
				must(t, err)
				for _, row := range page {
					got = append(got, *row)
				}
				query.Options.After = next
			}
			order := append([]driver.Order{{Column: i, Desc: desc}}, keyOrder(table)...)
			slices.SortFunc(want, func(a, b value.Row) int { return driver.CompareRows(order, a, b) })
			if !slices.EqualFunc(got, want, slices.Equal) {
				t.Errorf("paging %s by %s (descending: %t) gave %d of %d rows, or gave them out of order", table.Name, table.Columns[i].Name, desc, len(got), len(want))
			}
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantError checks an error's kind, if one is given, and that its message has each of the parts.
func wantError(t *testing.T, err, kind error, parts ...string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(err.Error(), part) }) {
		t.Errorf("got %v; want %v with %q", err, kind, parts)
	}
}
