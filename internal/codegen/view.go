package codegen

import (
	"go/ast"
	"go/token"
	"maps"
	"slices"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// projectView is what the templates see: the model, and a name for all that is
// generated from it. A name that is taken gets a suffix.
type projectView struct {
	Backends  []string
	Version1  bool // the interfaces have only the fourteen methods of that version
	RowModels bool // dbmodel and marshaller are wanted
	Entities  []*entityView

	// OwnListOptions says that package repository declares BaseListOptions, since that of store has other null types.
	OwnListOptions bool

	Conversions []*entity.Type // one for each pair of functions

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
	SelectQuery                                    string
	Lookups, Filters                               []filterView
	Parameter, Parameters                          string
	GetWith, ListWith                              string // the members of the queries; empty if there is nothing to load
	Rel                                            relView
	ChildViews                                     []childView // those whose struct no earlier slice has

	Mapping string // in package mapping
	Struct  string // in each backend's package repository

	HandWritten []string // the user's methods on that struct, in any backend

	Row       *rowView // in each package dbmodel and marshaller
	ChildRows []*rowView
}

type sortView struct {
	Constant, Field, Direction string
	Fold                       bool
}

// filterView is a field of a query struct.
type filterView struct {
	*entity.Field

	Member string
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

// declarations holds, by folder, the names that the user declares. Those of types have their definition.
type declarations map[string]map[string]ast.Expr

func (d declarations) names(dir string) []string { return slices.Collect(maps.Keys(d[dir])) }

// scope returns the names of a package or a struct that the user's code spells, so that generate tells of each suffix.
func (p *projectView) scope(owner string, taken ...string) naming.Scope {
	return p.model.Renames.Scope(owner, taken...)
}

// newProjectView names things a package at a time.
func newProjectView(importRoot string, config schemafile.Config, model *entity.Model, handWritten declarations) *projectView {
	p := &projectView{Backends: config.Backends, Version1: config.Version1, RowModels: !config.NoRowModels, model: model, imports: newImports(importRoot, config.NullPackage.Path())}
	p.OwnListOptions = config.NullPackage != schemafile.Volatiletech
	files := naming.NewScope("isostore", "transaction")
	for _, e := range model.Entities {
		file := files.Claim(naming.Shorten(naming.Snake(e.Name), naming.MaxName)) + "_gen.go"
		p.Entities = append(p.Entities, &entityView{Entity: e, File: file, Model: "model." + e.Name, List: "model." + e.Plural})
	}
	p.nameModel()
	p.nameRepository(handWritten[repositoryDir])
	p.nameImplementations()
	p.nameConversions(handWritten)
	p.nameRows(handWritten)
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
		p.nameSortKey(e)
	}
}

func (p *projectView) nameRepository(handWritten map[string]ast.Expr) {
	names := p.scope("repository", slices.Concat(slices.Collect(maps.Keys(handWritten)), errorNames,
		[]string{"BaseGetOptions", "BaseListOptions", "Stores", "Transactable", "UnitOfWork"})...)
	// Interfaces go first, so that an entity keeps its name before another's derived one does.
	for _, e := range p.Entities {
		e.Interface = names.Claim(e.Name, e.Name+"Repository")
		names.Take(e.Interface + "MockRecorder") // Its mock would be named like our recorder.
	}
	for _, e := range p.Entities {
		e.GetQuery, e.ListQuery = names.Claim("Get"+e.Name+"Query"), names.Claim("List"+e.Name+"Query")
		e.Where = names.Claim(e.Name + "Where")
		if _, ok := handWritten[e.Name+"Queries"].(*ast.InterfaceType); ok {
			e.Queries = e.Name + "Queries"
		}
		e.Lookups = p.filters(e.GetQuery, e.Select(func(f *entity.Field) bool { return f.Lookup }),
			"BaseGetOptions", "OrFail", "ToLookup")
		e.Filters = p.filters(e.ListQuery, e.Select(func(f *entity.Field) bool { return f.Filter }),
			"BaseListOptions", "Page", "Limit", "Offset", "After", "SortKey", "OrderBy", "Where", "ToListing")
		e.Parameter, e.Parameters = p.unexported(e.Name, "entity"), p.unexported(e.Plural, "entities")
	}
	p.nameRelations(names)
	for _, e := range p.Entities { // Last, so that no name from before there was a Select changes.
		e.SelectQuery = names.Claim("Select" + e.Name + "Query")
	}
}

func (p *projectView) filters(query string, fields []*entity.Field, taken ...string) []filterView {
	names := p.scope("repository."+query, append(taken, "Preload", "ForUpdate", "SkipLocked", "IncludeDeleted")...)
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
	if p.imports.names.Has(name) || token.IsKeyword(name) || slices.Contains([]string{"gomock", "marshaller", "transactable"}, name) {
		return fallback
	}
	return name
}

func (p *projectView) nameImplementations() {
	mappings, structs := p.scope("mapping", "Tables"), naming.NewScope()
	for _, e := range p.Entities {
		e.Mapping = mappings.ClaimFamily(e.Name, func(name string) []string {
			return []string{name, name + "Repository", "New" + name + "Repository"}
		})
		e.Struct = structs.Claim(p.unexported(e.Name, naming.Unexported(e.Name)+"Repository"))
		if plain := naming.Unexported(e.Name); e.Struct != plain && len(p.Backends) > 0 {
			p.model.Renames.Add("<backend>/repository", plain, e.Struct)
		}
	}
}

// Stamped returns the fields that a write fills in.
func (e *entityView) Stamped() []*entity.Field {
	return e.Select(func(f *entity.Field) bool { return f.Auto || f.Serial || f.Version || f.Created || f.Updated })
}

// ChosenKey returns the fields of the key that are not stamped, if an Upsert can find a row by other fields.
func (e *entityView) ChosenKey() []*entity.Field {
	if !slices.ContainsFunc(e.Def.Indexes, func(index driver.Index) bool { return index.Unique }) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(e.KeyFields()), func(f *entity.Field) bool { return f.Auto || f.Serial })
}

// Timed reports whether a write sets a time.
func (e *entityView) Timed() bool {
	return len(e.Select(func(f *entity.Field) bool { return f.Created || f.Updated })) > 0
}

// TakesAnySerial reports whether the entity has a serial key, and no code of the user's sees it written back.
func (e *entityView) TakesAnySerial() bool { return e.Def.SerialKey() >= 0 && e.State == "" }

// Uses reports whether the project has any of the backends.
func (p *projectView) Uses(backends ...string) bool {
	return slices.ContainsFunc(backends, func(backend string) bool { return slices.Contains(p.Backends, backend) })
}

// HasDates reports whether some column is a date. Only then does generated code import package civil.
func (p *projectView) HasDates() bool {
	return slices.ContainsFunc(driver.Flatten(p.model.Schema().Tables), func(t *driver.Table) bool {
		return slices.ContainsFunc(t.Columns, func(c driver.Column) bool { return c.Kind == value.KindDate })
	})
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
