// Package adopt writes the model of a database that already exists, and reports what
// of the database that model cannot say.
//
// It chooses the tables, measures their data, gives each column a field, ties the
// references, fits the indexes into every engine's limits, and prints the structs.
package adopt

import (
	"context"
	"errors"
	"go/ast"
	"maps"
	"slices"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/internal/schema/spelling"
)

// Options say what to adopt, and what the model's package has already.
type Options struct {
	Tables []string // empty for all

	Dir      string              // of the package, for the report
	Files    []string            // in it
	Declared map[string]ast.Expr // its top-level names
	Modelled []string            // the tables of its entities
}

// adoption is one run.
type adoption struct {
	Options

	schema   *live.Schema
	entities []*entity
	byTable  map[string]*entity
	types    naming.Scope
	enums    map[string]*enum // PostgreSQL's, which tables share
	report   Report
}

// entity is the struct for one table.
type entity struct {
	*live.Table

	name, file string
	tableName  string // in the model
	key        *live.Index
	fields     []*field // the key's first
	refs       []*reference
	indexes    []*index
	relations  []relation
	enums      []*enum // that its file declares
}

// Database returns the report, and the text of each new file by its name. It only reads,
// and asks the catalogue the same few questions however many tables there are.
func Database(ctx context.Context, db live.Database, options Options) (*Report, map[string][]byte, error) {
	catalog, err := live.CatalogOf(db)
	if err != nil {
		return nil, nil, err
	}
	schema, err := live.ReadAll(ctx, db.Backend(), catalog)
	if err != nil {
		return nil, nil, err
	}
	a := &adoption{
		Options: options, schema: schema, byTable: map[string]*entity{}, enums: map[string]*enum{},
		types:  naming.NewScope(slices.Collect(maps.Keys(options.Declared))...),
		report: Report{Backend: schema.Backend, Entities: []Entity{}, Findings: []Finding{}},
	}
	if err := a.chooseTables(); err != nil {
		return nil, nil, err
	}
	samples, err := a.measure(ctx, catalog)
	if err != nil {
		return nil, nil, err
	}
	a.entities = slices.DeleteFunc(a.entities, func(e *entity) bool { return !a.addFields(e, samples) })
	for _, e := range a.entities {
		a.byTable[e.Name] = e
	}
	for _, step := range []func(*entity){a.addReferences, a.breakCycles, a.addIndexes, a.fitRow, a.addRelations, a.noteTable} {
		for _, e := range a.entities {
			step(e)
		}
	}
	files := map[string][]byte{}
	for _, e := range a.entities {
		if files[e.file], err = e.source(); err != nil {
			return nil, nil, err
		}
		a.report.Entities = append(a.report.Entities, Entity{Name: e.name, Table: e.Name, File: a.Dir + "/" + e.file})
	}
	a.report.sort()
	return &a.report, files, nil
}

func (a *adoption) chooseTables() error {
	wanted, err := a.wantedTables()
	if err != nil {
		return err
	}
	modelled := map[*live.Table]bool{}
	for _, name := range a.Modelled {
		modelled[a.schema.Table(name)] = true
	}
	names := portableNames(a.schema.Tables, func(t *live.Table) string { return t.Name }, a.schema.Table, validTable)
	files := naming.NewScope()
	for _, table := range wanted {
		e := &entity{Table: table, tableName: names[table], key: keyOf(table)}
		switch {
		case modelled[table]:
			a.leaveOut(at(e), "The model has an entity for it already", "to write that anew, delete it and adopt again")
		case table.Kind != live.Ordinary:
			a.leaveOut(at(e), "It is a "+table.Kind+", and no table with rows of its own", "read it with a hand-written query; a new database will not have it")
		case table.Parent != "":
			a.leaveOut(at(e), "It is a partition or a child of "+table.Parent+", through which its rows are read",
				"none is needed, unless it has columns of its own: `copy` puts its rows in the parent")
		case e.key == nil:
			a.leaveOut(at(e), "It has no primary key, and no unique index on required columns, so `copy` leaves its rows behind", "give it a primary key, and adopt again")
		default:
			if a.nameEntity(e, files); slices.ContainsFunc(a.Files, equalFold(e.file)) {
				a.leaveOut(at(e), a.Dir+"/"+e.file+" exists, and is not overwritten", "rename that file, and adopt again")
			} else {
				a.entities = append(a.entities, e)
			}
		}
	}
	return nil
}

func (a *adoption) wantedTables() ([]*live.Table, error) {
	all := slices.DeleteFunc(slices.Clone(a.schema.Tables), func(t *live.Table) bool { return t.Kind == live.Elsewhere })
	if len(all) == 0 {
		return nil, errors.New("the database has no tables that this user may see; check its URL")
	}
	if len(a.Tables) == 0 {
		return all, nil
	}
	chosen := map[*live.Table]bool{}
	for _, name := range a.Tables {
		table := a.schema.Table(name)
		if !slices.Contains(all, table) {
			names := make([]string, len(all))
			for i, t := range all {
				names[i] = t.Name
			}
			return nil, errors.New(spelling.Unknown("table", name, names))
		}
		chosen[table] = true
	}
	return slices.DeleteFunc(all, func(t *live.Table) bool { return !chosen[t] }), nil
}

// keyOf returns the primary key, or else a unique index that can stand in for one.
func keyOf(table *live.Table) *live.Index {
	for _, index := range table.AllIndexes() {
		if index.Unique && index.Plain() && (index == table.Key || !slices.ContainsFunc(index.Columns(), func(c *live.Column) bool { return c.Nullable })) {
			return index
		}
	}
	return nil
}
