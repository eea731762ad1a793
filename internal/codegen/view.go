package codegen

import (
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/naming"
)

// projectView is what the templates see: the model, and a name for all that is
// generated from it. A name that is taken gets a suffix.
type projectView struct {
	Backends []string
	Entities []*entityView

	model   *entity.Model
	imports *imports
}

type entityView struct {
	*entity.Entity

	File        string // in each package that has a file for each entity
	Model, List string // the qualified types of one and of many

	// In package model. KeyStruct is empty for a key of one field, and SortKey if nothing sorts.
	KeyStruct, SortKey string
	KeyType            string // qualified
	Sorts              []sortView

	// In package repository. Queries is the user's interface, if they declared one.
	Interface, GetQuery, ListQuery, Where, Queries string
	Lookups, Filters                               []filterView
	Parameter, Parameters                          string

	Mapping string // in package mapping
	Struct  string // in each backend's package repository

	Row       *rowView // in each package dbmodel and marshaller
	ChildRows []*rowView
}

type sortView struct {
	Constant, Field, Direction string
}

// filterView is a field of a query struct.
type filterView struct {
	*entity.Field

	Member string
}

// rowView is the row model of a table.
type rowView struct {
	*entity.Table

	Name, Plural string
	Variable     string   // for an owned table: a parameter that holds its rows
	Members      []string // for each column
}

const (
	sharedFile      = "isostore_gen.go"
	transactionFile = "transaction_gen.go"
)

// errorNames are the error values of package store, which package repository repeats.
var errorNames = []string{
	"ErrNotFound", "ErrDuplicateKey", "ErrForeignKey", "ErrOptimisticLockConflict", "ErrInvalid", "ErrInvalidID",
	"ErrLimit", "ErrReadOnly", "ErrTxDone", "ErrAborted", "ErrCommitUnknown", "ErrUnavailable",
}

// newProjectView names things a package at a time. handWritten holds what the user
// declares in package repository.
func newProjectView(importRoot string, backends []string, model *entity.Model, handWritten map[string]ast.Expr) *projectView {
	p := &projectView{Backends: backends, model: model, imports: newImports(importRoot)}
	files := naming.NewScope("isostore", "transaction")
	for _, e := range model.Entities {
		file := files.Claim(naming.Shorten(naming.Snake(e.Name), naming.MaxName)) + "_gen.go"
		p.Entities = append(p.Entities, &entityView{Entity: e, File: file, Model: "model." + e.Name, List: "model." + e.Plural})
	}
	p.nameModel()
	p.nameRepository(handWritten)
	p.nameImplementations()
	p.nameRows()
	return p
}

func (p *projectView) nameModel() {
	for _, e := range p.Entities {
		if key := e.KeyFields(); len(key) > 1 {
			e.KeyStruct = p.model.Names.Claim(e.Name + "Key")
			e.KeyType = "model." + e.KeyStruct
		} else {
			e.KeyType = p.imports.spell(key[0].Type.Plain)
		}
		for _, f := range e.Select(func(f *entity.Field) bool { return f.Sort }) {
			if e.SortKey == "" {
				e.SortKey = p.model.Names.Claim(e.Name + "SortKey")
			}
			for _, direction := range []string{"Asc", "Desc"} {
				e.Sorts = append(e.Sorts, sortView{p.model.Names.Claim(e.SortKey + f.Field + direction), f.Field, direction})
			}
		}
	}
}

func (p *projectView) nameRepository(handWritten map[string]ast.Expr) {
	names := naming.NewScope(slices.Concat(slices.Collect(maps.Keys(handWritten)), errorNames,
		[]string{"BaseGetOptions", "BaseListOptions", "Stores", "Transactable", "UnitOfWork"})...)
	// Interfaces go first, so that an entity keeps its name before another's derived one does.
	for _, e := range p.Entities {
		e.Interface = names.Claim(e.Name, e.Name+"Repository")
		names[e.Interface+"MockRecorder"] = true // Its mock would be named like our recorder.
	}
	for _, e := range p.Entities {
		e.GetQuery, e.ListQuery = names.Claim("Get"+e.Name+"Query"), names.Claim("List"+e.Name+"Query")
		e.Where = names.Claim(e.Name + "Where")
		if _, ok := handWritten[e.Name+"Queries"].(*ast.InterfaceType); ok {
			e.Queries = e.Name + "Queries"
		}
		e.Lookups = filters(e.Select(func(f *entity.Field) bool { return f.Lookup }),
			"BaseGetOptions", "OrFail", "ToLookup")
		e.Filters = filters(e.Select(func(f *entity.Field) bool { return f.Filter }),
			"BaseListOptions", "Page", "Limit", "Offset", "After", "SortKey", "OrderBy", "Where", "ToListing")
		e.Parameter, e.Parameters = p.unexported(e.Name, "entity"), p.unexported(e.Plural, "entities")
	}
}

func filters(fields []*entity.Field, taken ...string) []filterView {
	names := naming.NewScope(append(taken, "Preload", "ForUpdate", "SkipLocked", "IncludeDeleted")...)
	views := make([]filterView, len(fields))
	for i, f := range fields {
		views[i] = filterView{f, names.Claim(f.Field, f.Field+"Field")}
	}
	return views
}

// unexported returns the name in lower case, or the fallback if that would hide a
// package, a keyword or a predeclared name.
func (p *projectView) unexported(name, fallback string) string {
	name = naming.Unexported(name)
	if p.imports.names[name] || token.IsKeyword(name) || slices.Contains([]string{"gomock", "marshaller", "transactable"}, name) {
		return fallback
	}
	return name
}

func (p *projectView) nameImplementations() {
	mappings, structs := naming.NewScope("Tables"), naming.NewScope()
	for _, e := range p.Entities {
		e.Mapping = mappings.ClaimFamily(e.Name, func(name string) []string {
			return []string{name, name + "Repository", "New" + name + "Repository"}
		})
		e.Struct = structs.Claim(p.unexported(e.Name, naming.Unexported(e.Name)+"Repository"))
	}
}

func (p *projectView) nameRows() {
	names := naming.NewScope("M", "NewQuery", "TableNames", "ErrSyncFail", "NullDecimal", "insertCache", "updateCache")
	newRow := func(t *entity.Table, name string) *rowView {
		row := &rowView{Table: t, Name: names.ClaimFamily(name, rowFamily)}
		members := naming.NewScope("R", "L", "Insert", "Update", "Delete")
		for _, column := range t.Def.Columns {
			row.Members = append(row.Members, members.Claim(column.Field, column.Field+"Field"))
		}
		return row
	}
	for _, e := range p.Entities {
		e.Row = newRow(&e.Table, e.Name)
	}
	for _, e := range p.Entities {
		e.Row.Plural = names.Claim(e.Plural)
		variables := naming.NewScope()
		for _, children := range e.Children {
			field := strings.ReplaceAll(children.Path, ".", "")
			name := e.Name + field
			if named, ok := types.Unalias(children.Element).(*types.Named); ok && !names[named.Obj().Name()] {
				name = named.Obj().Name()
			}
			row := newRow(&children.Table, name)
			plural, _ := naming.Plural(row.Name)
			row.Plural, row.Variable = names.Claim(plural), variables.Claim(p.unexported(field, naming.Unexported(field)+"Rows"))
			e.ChildRows = append(e.ChildRows, row)
		}
	}
}

// rowFamily returns the names that sqlboiler and our templates derive from a row model's.
func rowFamily(name string) []string {
	family := []string{name, name + "Slice", name + "Columns", name + "TableColumns", name + "AllColumns", name + "Where", name + "Rels"}
	for suffix := range strings.FieldsSeq(`R L Query Type Mapping PrimaryKeyMapping AllColumns PrimaryKeyColumns GeneratedColumns
		ColumnsWithDefault ColumnsWithoutDefault InsertCache UpdateCache UpsertCache InsertCacheMut UpdateCacheMut UpsertCacheMut`) {
		family = append(family, naming.Unexported(name)+suffix)
	}
	return family
}

// Rows returns the entity's row model, and then its children's.
func (e *entityView) Rows() []*rowView { return append([]*rowView{e.Row}, e.ChildRows...) }

// Stamped returns the fields that a write fills in.
func (e *entityView) Stamped() []*entity.Field {
	return e.Select(func(f *entity.Field) bool { return f.Auto || f.Version })
}

// Uses reports whether the project has any of the backends.
func (p *projectView) Uses(backends ...string) bool {
	return slices.ContainsFunc(backends, func(backend string) bool { return slices.Contains(p.Backends, backend) })
}

// mocked returns the files of package repository that hold interfaces to mock.
func (p *projectView) mocked() []string {
	if len(p.Backends) == 0 {
		return nil
	}
	sources := []string{transactionFile}
	for _, e := range p.Entities {
		sources = append(sources, e.File)
	}
	return sources
}

// externalImports returns the packages of other modules that the rendered code imports.
func (p *projectView) externalImports() []string {
	var paths []string
	for path, external := range p.imports.used {
		if external {
			paths = append(paths, path)
		}
	}
	return paths
}
