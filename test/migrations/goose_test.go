package migrations

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// gooseModels returns the bookshop's tables beside a table that changes in each way
// that has statements of its own: in place, with indexes and a reference, and by a copy.
func gooseModels(t *testing.T) (models [][]*driver.Table) {
	t.Helper()
	project, err := schemafile.FindProject(".")
	must(t, err)
	bookshop, err := project.Schema()
	must(t, err)
	table := *counters()
	for _, change := range []func(){
		func() {},
		func() {
			table.Columns = append(slices.Clone(table.Columns),
				driver.Column{Name: "label", Kind: value.KindString, Size: 20}, driver.Column{Name: "parent", Kind: value.KindInt, Nullable: true})
		},
		func() {
			table.Indexes = []driver.Index{{Name: "ix_parent", Columns: []driver.Order{{Column: 3}}}}
			table.ForeignKeys = []driver.ForeignKey{{Name: "fk_parent", Columns: []int{3}, Table: "counters"}}
		},
		func() {
			table.Indexes = append(slices.Clip(table.Indexes), driver.Index{Name: "ix_label", Fold: []int{2}, Columns: []driver.Order{{Column: 2}}})
		},
		func() { table.Key, table.ForeignKeys = []int{0, 1}, nil },
	} {
		change()
		models = append(models, append(slices.Clone(bookshop.Tables), new(table)))
	}
	return models
}

// gooseSource returns the database as goose's driver takes it.
func (d database) gooseSource(t *testing.T) (driverName, source string) {
	t.Helper()
	switch d.backend {
	case backends.MySQL:
		u, err := url.Parse(d.url)
		must(t, err)
		password, _ := u.User.Password()
		return "mysql", fmt.Sprintf("%s:%s@tcp(%s)%s?parseTime=true", u.User.Username(), password, u.Host, u.Path)
	case backends.PostgreSQL:
		return "postgres", d.url
	default:
		return "sqlite", "file:" + strings.TrimPrefix(d.url, "sqlite:")
	}
}

func TestGooseMakesTheSameSchema(t *testing.T) {
	goose := filepath.Join(t.TempDir(), "goose.exe")
	if out, err := exec.CommandContext(t.Context(), "go", "-C", "../../tools/goose", "build", "-o", goose).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	models := gooseModels(t)
	for _, backend := range sqlBackends() {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			testserver.SkipUnlessSelected(t, backend)
			server, root := testserver.Use(t, backend), t.TempDir()
			folder := filepath.Join(root, backend, "migrations")
			must(t, os.MkdirAll(folder, 0o755))
			ours, gooses := database{backend, server.NewDatabase(t)}, database{backend, server.NewDatabase(t)}
			for i, tables := range models {
				text := ddl.Create(backend, tables)
				if i > 0 {
					text = generatedFile(t, backend, models[i-1], tables)
				}
				must(t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%05d_step.sql", i+1)), []byte(text), 0o644))

				driverName, source := gooses.gooseSource(t)
				if out, err := exec.CommandContext(t.Context(), goose, driverName, source, folder).CombinedOutput(); err != nil {
					t.Fatalf("%v\n%s\n%s", err, out, text)
				}
				schema := store.Schema{Tables: tables, Migrations: os.DirFS(root)}
				got, want := gooses.differences(t, schema, false), append(ours.differences(t, schema, true), "table goose_db_version is not in the schema")
				if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
					t.Errorf("after this file, goose's database differs from the model by %q, want %q\n%s", got, want, text)
				}
			}
		})
	}
}

// generatedFile returns a migration with every comment that generate may put around it.
func generatedFile(t *testing.T, backend string, before, after []*driver.Table) string {
	t.Helper()
	change, err := (&schemafile.Schema{Tables: after}).ChangeSince(&schemafile.Schema{Tables: before})
	must(t, err)
	file := history.File{AfterDeploy: true, Change: change}
	return string(file.Generated(backend, ddl.Diff(backend, before, after, ddl.Renames{}), before, after).Format())
}

func (d database) differences(t *testing.T, schema store.Schema, migrate bool) []string {
	t.Helper()
	db, err := store.Open(t.Context(), d.url, schema, []driver.Engine{mysql.Engine{}, postgresql.Engine{}, sqlite.Engine{}})
	must(t, err)
	defer db.Close()
	if migrate {
		must(t, db.MigrateAfterDeploy(t.Context()))
	}
	differences, err := drift.Find(t.Context(), db, schema.Tables)
	must(t, err)
	return differences
}
