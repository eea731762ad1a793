package codegen

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
)

// schemaFiles returns db/schema.json, and the migrations that lead to it.
func (g *generator) schemaFiles(schema *schemafile.Schema) (files, error) {
	if len(g.project.Backends) == 0 {
		return nil, nil
	}
	latest, err := g.latestMigrations()
	if err != nil {
		return nil, err
	}
	migrations, err := g.nextMigrations(schema, latest)
	if err != nil {
		return nil, err
	}
	for _, backend := range g.project.Backends {
		if text := ddl.Create(backend, schema.Tables); text != "" && latest[backend] == 0 {
			migrations[migrationPath(backend, 1, "init")] = []byte(text)
		}
	}
	g.result.Migrations = slices.Sorted(maps.Keys(migrations))
	migrations[schemafile.SchemaPath], err = schema.Format()
	return migrations, err
}

func migrationsDir(backend string) string { return path.Join(databaseDir, backend, "migrations") }

func migrationPath(backend string, number int64, name string) string {
	return fmt.Sprintf("%s/%05d_%s.sql", migrationsDir(backend), number, name)
}

// latestMigrations returns the highest number of each backend that has migrations.
// One that has left isostore.yaml counts too: its migrations must lead to
// db/schema.json when it comes back.
func (g *generator) latestMigrations() (map[string]int64, error) {
	latest := map[string]int64{}
	for _, backend := range schemafile.AllBackends() {
		entries, err := os.ReadDir(g.abs(migrationsDir(backend)))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || path.Ext(entry.Name()) != ".sql" {
				continue
			}
			prefix, _, _ := strings.Cut(entry.Name(), "_")
			number, err := strconv.ParseInt(prefix, 10, 64)
			if err != nil || number < 1 {
				return nil, fmt.Errorf("%s/%s has no number; name it like 00002_what_it_does.sql", migrationsDir(backend), entry.Name())
			}
			latest[backend] = max(latest[backend], number)
		}
	}
	return latest, nil
}

const startAfresh = "if no database has run them yet, delete the migrations and generate again"

// nextMigrations returns the step from db/schema.json to schema, under one number
// for all the backends that have migrations.
func (g *generator) nextMigrations(schema *schemafile.Schema, latest map[string]int64) (files, error) {
	before, err := g.project.Schema()
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case err != nil && !missing:
		return nil, err
	case len(latest) == 0:
		return files{}, nil
	case missing:
		return nil, fmt.Errorf("there are migrations, but no %s to say what they lead to; restore it or, %s", schemafile.SchemaPath, startAfresh)
	}
	name, err := migrationName(g.options.MigrationName)
	if err != nil {
		return nil, err
	}
	renames := schema.RenamesSince(before)
	if err := refuseTakeover(before, schema, renames); err != nil {
		return nil, err
	}
	if losses := ddl.Losses(before.Tables, schema.Tables, renames); len(losses) > 0 && !g.options.AllowDestructive && !g.options.Check {
		return nil, fmt.Errorf("this change would lose data, so nothing was written:\n  %s\n"+
			"Mark a rename with was=, or pass --allow-destructive; %s", strings.Join(losses, "\n  "), startAfresh)
	}

	migrations, number := files{}, 1+slices.Max(slices.Collect(maps.Values(latest)))
	for backend := range latest {
		if text := ddl.Diff(backend, before.Tables, schema.Tables, renames); text != "" {
			migrations[migrationPath(backend, number, name)] = []byte(text)
		}
	}
	return migrations, nil
}

// refuseTakeover keeps one entity's rows from passing to another by the way, as when
// adding Setting would move Settings off the table "settings".
func refuseTakeover(before, after *schemafile.Schema, renames ddl.Renames) error {
	find := func(test func(*driver.Table) bool) *driver.Table {
		if i := slices.IndexFunc(after.Tables, test); i >= 0 {
			return after.Tables[i]
		}
		return nil
	}
	for _, old := range before.Tables {
		heir := find(func(t *driver.Table) bool { return t.Name == old.Name })
		owner := find(func(t *driver.Table) bool { return t.Entity == old.Entity })
		if heir != nil && owner != nil && heir != owner && renames.Tables[owner.Name] != old.Name {
			return fmt.Errorf("%s would take over the table %s, which holds the rows of %s; give %[3]s `was=%[2]s`, or %[1]s another `table=`",
				heir.Entity, old.Name, owner.Entity)
		}
	}
	return nil
}

// migrationName makes the user's words into part of a file name that embed accepts.
func migrationName(given string) (string, error) {
	if given == "" {
		return "change_schema", nil
	}
	words := strings.FieldsFunc(strings.TrimSuffix(strings.ToLower(given), ".sql"), func(r rune) bool { return strings.ContainsRune(" \t-_", r) })
	name := strings.Join(words, "_")
	if name == "" || len(name) > 100 || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" {
		return "", fmt.Errorf("%q cannot name a migration; use up to 100 ASCII letters, digits and underscores, as in add_isbn", given)
	}
	return name, nil
}
