package entity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/isostore/isostore/internal/codegen/naming"
)

// Package says where a model package stands in its module.
type Package struct {
	Dir      string // where the go command resolves its imports
	Path     string // its import path
	Module   string // the path of its module, whose types the user can change
	Nullable string // the import path of the project's nullable package

	// Version1 keeps the stored forms of `version: 1`, and only warns of a model that it accepted.
	Version1 bool

	// Overlay holds files that are yet to be written, by absolute path.
	Overlay map[string][]byte
}

// ErrNoEntities is the error for a model package that declares no entity.
var ErrNoEntities = errors.New("no entities")

type loader struct {
	*Source

	config     Package
	pkg        *types.Package
	renames    naming.Renames
	typeErrors []types.Error
	bodiesOf   func(path string) bodies
	entities   map[string]*Entity
	incomplete map[*Entity]bool // lost a field to a problem, so a missing one is no news
}

// refuseInVersion2f refuses what version 1 accepted, so a project of that version only gets a warning.
func (l *loader) refuseInVersion2f(pos token.Pos, format string, args ...any) {
	if l.config.Version1 {
		l.warnf(pos, format, args...)
	} else {
		l.refusef(pos, format, args...)
	}
}

// Load reads and checks the entities in source. It needs neither the generated part
// of the package nor any function body to compile.
func Load(ctx context.Context, source *Source, config Package) (*Model, error) {
	l := &loader{Source: source, config: config, entities: map[string]*Entity{}, incomplete: map[*Entity]bool{}}
	var declarations []declaration
	for _, file := range l.Files {
		if file.Name.Name != "model" {
			l.refusef(file.Name.Pos(), "the package is named %s; name it model, like its folder", file.Name)
			return nil, l.err()
		}
		declarations = append(declarations, l.declarations(file)...)
	}
	if len(declarations) == 0 {
		return nil, cmp.Or(l.err(), ErrNoEntities)
	}
	slices.SortStableFunc(declarations, func(a, b declaration) int { return cmp.Compare(a.name.Name, b.name.Name) })

	model := l.declare(declarations)
	if err := l.typeCheck(ctx, model); err != nil {
		return nil, err
	}
	for _, e := range model.Entities {
		l.readEntity(e)
		l.checkJSONFields(e)
		l.refuseInternalTypes(e)
	}
	for _, e := range model.Entities {
		l.resolveRefs(e)
	}
	for _, e := range model.Entities {
		l.readRelations(e)
	}
	l.refuseRequiredCycles(model.Entities)
	l.buildTables(model.Entities)
	for _, e := range model.Entities {
		l.refuseLiveToOnes(e)
		l.readSortKey(e)
	}
	model.Warnings = inFileOrder(l.warned)
	return model, l.err()
}

// declare names the entities' slices and tables, which needs no types.
func (l *loader) declare(declarations []declaration) *Model {
	declared := l.Declared()
	model := &Model{Names: l.renames.Scope("model", slices.Collect(maps.Keys(declared))...), Renames: &l.renames, source: l.Source}
	wanted := map[string]int{}
	for _, d := range declarations {
		if _, table := naming.Plural(d.name.Name); !d.options.has("table", "plural") {
			wanted[table]++
		}
	}
	for _, d := range declarations {
		e := &Entity{Name: d.name.Name, indexes: d.indexes, refDirectives: d.refs}
		if l.entities[e.Name] != nil {
			l.refusef(d.name.Pos(), "%s is declared twice; keep one", e.Name)
			continue
		}
		plural, table := naming.Plural(e.Name)
		if wanted[table] > 1 && table == naming.Snake(e.Name) {
			table = naming.Snake(plural) // Settings gives way to Setting.
		}
		chosen, explicit := d.options["plural"]
		if explicit && (!token.IsIdentifier(chosen) || !token.IsExported(chosen)) {
			l.refusef(d.name.Pos(), "%s: plural=%s is not an exported Go name; use one such as %s", e.Name, chosen, plural)
		} else if explicit {
			plural, table = chosen, naming.Snake(chosen)
		}

		e.Plural = plural
		if own := declared[plural]; own == nil || types.ExprString(own) != "[]*"+e.Name {
			e.Plural, e.DeclarePlural = model.Names.Claim(plural, e.Name+"List"), true
		}
		e.Table = l.newTable(d.name.Pos(), e.Name, e.Name, table, d.options)
		l.entities[e.Name] = e
		model.Entities = append(model.Entities, e)
	}
	return model
}

// typeCheck tolerates errors: hand-written code may use what is about to be
// generated. One that leaves a stored field without a type is reported there.
func (l *loader) typeCheck(ctx context.Context, model *Model) error {
	imported, err := l.loadImports(ctx)
	if err != nil {
		return err
	}
	plurals := []string{"package model"}
	for _, e := range model.Entities {
		if e.DeclarePlural {
			plurals = append(plurals, fmt.Sprintf("type %s []*%s", e.Plural, e.Name))
		}
	}
	l.parse("plurals.go", []byte(strings.Join(plurals, "\n")))

	config := types.Config{
		IgnoreFuncBodies: true,
		FakeImportC:      true,
		Importer:         imported,
		Error: func(err error) {
			if typeError, ok := errors.AsType[types.Error](err); ok && !typeError.Soft {
				l.typeErrors = append(l.typeErrors, typeError)
			}
		},
	}
	l.bodiesOf = l.bodyLoader(ctx, imported)
	l.pkg, _ = config.Check(l.config.Path, l.files, l.Files, nil) //nolint:errcheck // Collected above.
	return nil
}

type importer map[string]*packages.Package

func (i importer) Import(path string) (*types.Package, error) {
	pkg := i[path]
	switch {
	case pkg == nil:
		return nil, errors.New("not found")
	case len(pkg.Errors) > 0:
		return nil, errors.New(strings.Join(strings.Fields(pkg.Errors[0].Msg), " "))
	default:
		return pkg.Types, nil
	}
}

func (l *loader) loadImports(ctx context.Context) (importer, error) {
	paths := map[string]bool{}
	for _, file := range l.Files {
		for _, spec := range file.Imports {
			paths[importPath(spec)] = true
		}
	}
	delete(paths, "C")
	imported := importer{}
	if len(paths) == 0 {
		return imported, nil
	}
	config := &packages.Config{Context: ctx, Dir: l.config.Dir, Fset: l.files, Mode: packages.NeedName | packages.NeedTypes}
	// With an overlay everything is checked from source, which is far slower.
	if paths[l.config.Nullable] {
		config.Overlay = l.config.Overlay
	}
	loaded, err := packages.Load(config, slices.Sorted(maps.Keys(paths))...)
	if err != nil {
		return nil, fmt.Errorf("load the model's imports: %w", err)
	}
	for _, pkg := range loaded {
		imported[pkg.ID] = pkg
	}
	return imported, nil
}

func importPath(spec *ast.ImportSpec) string {
	path, _ := strconv.Unquote(spec.Path.Value) //nolint:errcheck // The parser has checked it.
	return path
}

// refuseUntyped reports why the declaration at pos has no type: the compiler's
// error on that line, or else those that it may follow from.
func (l *loader) refuseUntyped(pos token.Pos, label string) {
	at := l.files.Position(pos)
	causes := slices.DeleteFunc(slices.Clone(l.typeErrors), func(err types.Error) bool {
		other := l.files.Position(err.Pos)
		return other.Filename != at.Filename || other.Line != at.Line
	})
	if len(causes) == 0 {
		causes = l.typeErrors
		l.refusef(pos, "%s has a type that does not compile; fix the errors reported with this one", label)
	}
	for _, cause := range causes {
		l.refusef(cause.Pos, "%s", cause.Msg)
	}
}
