package codegen

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
)

// planner adds migrations to a project's history.
type planner struct {
	*generator
	model *entity.Model

	// backends are those that have migrations. One that has left isostore.yaml counts
	// too: its migrations must lead to db/schema.json when it comes back.
	backends []string
	history  history.History
	added    history.History
}

// schemaFiles returns db/schema.json, and the migrations that lead to it.
func (g *generator) schemaFiles(model *entity.Model) (files, error) {
	if len(g.project.Backends) == 0 {
		return nil, nil
	}
	past, err := history.Read(g.project.Root)
	if err != nil {
		return nil, err
	}
	for _, file := range history.Misnamed(g.project.Root) {
		g.warnf("%s is never applied, since its name must end in .sql, in lower case; rename it", file)
	}
	p := &planner{generator: g, model: model, backends: past.Backends(), history: past}
	plan := p.extend
	if len(g.options.Rebase) > 0 {
		plan = p.rebase
	}
	schema, err := plan()
	if err != nil {
		return nil, err
	}
	for _, backend := range g.project.Backends {
		if text := ddl.Create(backend, schema.Tables); text != "" && !slices.Contains(p.backends, backend) {
			p.added = append(p.added, history.First(backend, text, schema))
		}
	}
	wanted := files{}
	for _, file := range p.added {
		wanted[file.Path()] = file.Format()
	}
	g.result.Migrations = slices.Sorted(maps.Keys(wanted))
	wanted[schemafile.SchemaPath], err = schema.Format()
	return wanted, err
}

const startAfresh = "if no database has run them yet, delete the migrations and generate again"

// extend adds the migration from db/schema.json to the model, and returns where it leads.
func (p *planner) extend() (*schemafile.Schema, error) {
	// A fork comes first, since it explains why a merge broke the schema's file.
	if err := p.history.CheckOrder(); err != nil {
		return nil, err
	}
	before, err := p.project.Schema()
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case err != nil && !missing:
		return nil, err
	case len(p.history) == 0:
		return p.model.Schema(), nil
	case missing:
		return nil, fmt.Errorf("there are migrations, but no %s to say what they lead to; restore it or, %s", schemafile.SchemaPath, startAfresh)
	}
	if err := p.history.CheckEnd(before); err != nil {
		return nil, err
	}
	name, err := migrationName(p.options.MigrationName)
	if err != nil {
		return nil, err
	}
	after := p.modelAfter(before)
	return after, p.add(name, before, after, nil)
}

// modelAfter returns the model's schema, with the defaults and indexes that it has as the successor of before.
func (p *planner) modelAfter(before *schemafile.Schema) *schemafile.Schema {
	after := p.model.Schema()
	after.Tables = ddl.WithDefaults(before.Tables, after.Tables, after.RenamesSince(before), p.model.Fills())
	after.Tables = ddl.WithRefIndexes(before.Tables, after.Tables, after.RenamesSince(before))
	return after
}

// add writes the step from one schema to another, with leave for the losses that are accepted.
func (p *planner) add(name string, before, after *schemafile.Schema, accepted []string) error {
	renames := after.RenamesSince(before)
	if err := refuseTakeover(before, after, renames); err != nil {
		return err
	}
	if !p.options.Check {
		if err := p.review(before.Tables, after.Tables, renames, accepted); err != nil {
			return err
		}
	}
	change, err := after.ChangeSince(before)
	if err != nil {
		return err
	}
	previous, interim := slices.Concat(p.history, p.added), after.Tables
	if p.project.Online && !p.options.Check {
		interim = ddl.Interim(before.Tables, after.Tables)
	}
	wrote := p.addFiles(history.File{Name: name, Change: change}, before.Tables, interim, renames)
	wroteLater := p.addFiles(history.File{Name: name + history.AfterDeploySuffix, Change: change, AfterDeploy: true}, interim, after.Tables, ddl.Renames{})
	if n := len(previous); (wrote || wroteLater) && n > 0 && previous[n-1].AfterDeploy {
		p.warnf("migrating to %s applies %s first; deploy it only when the binary from before that one has gone", name, previous[n-1].Base())
	}
	return nil
}

// addFiles gives a migration the next number, and a file for each backend that needs one.
func (p *planner) addFiles(file history.File, before, after []*driver.Table, renames ddl.Renames) (wrote bool) {
	file.Number = p.nextNumber()
	for _, backend := range p.backends {
		if text := ddl.Diff(backend, before, after, renames); text != "" {
			p.added, wrote = append(p.added, file.Generated(backend, text, before, after)), true
		}
		for _, stall := range ddl.Stalls(backend, before, after, renames) {
			p.warnf("%s: %s", file.On(backend).Path(), stall)
		}
	}
	return wrote
}

func (p *planner) nextNumber() int64 {
	var last int64
	for _, file := range slices.Concat(p.history, p.added) {
		last = max(last, file.Number)
	}
	return last + 1
}

func (g *generator) warnf(format string, args ...any) {
	g.result.Warnings = append(g.result.Warnings, fmt.Sprintf(format, args...))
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
