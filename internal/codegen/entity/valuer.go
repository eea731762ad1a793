package entity

import (
	"context"
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/packages"

	"github.com/isostore/isostore/store/value"
)

// results is what a Value method may return, as far as its source tells.
type results struct {
	kinds []value.Kind
	null  bool

	seen []string // the functions that were read
}

// bodies is a package that was checked with its function bodies.
type bodies struct {
	files []*ast.File
	info  *types.Info
}

// bodyLoader returns the function that checks a package's bodies, once and only when asked.
// What cannot be loaded has none, and the user is then asked for as=.
func (l *loader) bodyLoader(ctx context.Context, imported types.Importer) func(path string) bodies {
	load := func(path string) bodies {
		if path == l.config.Path {
			info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}
			config := types.Config{FakeImportC: true, Importer: imported, Error: func(error) {}}
			_, _ = config.Check(path, l.files, l.Files, info) //nolint:errcheck // A body may use what is yet to be generated.
			return bodies{l.Files, info}
		}
		mode := packages.NeedName | packages.NeedTypes | packages.NeedSyntax | packages.NeedTypesInfo
		loaded, err := packages.Load(&packages.Config{Context: ctx, Dir: l.config.Dir, Mode: mode}, path)
		if err != nil || len(loaded) != 1 || loaded[0].TypesInfo == nil {
			return bodies{}
		}
		return bodies{loaded[0].Syntax, loaded[0].TypesInfo}
	}
	cache := map[string]bodies{}
	return func(path string) bodies {
		if _, ok := cache[path]; !ok {
			cache[path] = load(path)
		}
		return cache[path]
	}
}

// resultsOfValue reads the return statements of the type's Value method. A result that
// it cannot follow is left out: the store refuses one of another kind when it is written.
func (l *loader) resultsOfValue(t types.Type) *results {
	r := &results{}
	l.addResult(r, t)
	return r
}

// addResult notes what a driver would make of a value of the type.
func (l *loader) addResult(r *results, t types.Type) {
	held := l.unwrap(t)
	r.null = r.null || held.Optional != Required
	object, _, _ := types.LookupFieldOrMethod(held.Plain, true, nil, "Value")
	if function, ok := object.(*types.Func); ok && !isKnown(held.Plain) && function.Signature().Results().Len() == 2 {
		l.addReturns(r, function)
		return
	}
	kind, _ := columnKind(held.Plain)
	if types.Identical(held.Plain.Underlying(), types.Typ[types.Float32]) {
		kind = value.KindFloat
	}
	if kind != value.KindNull && !slices.Contains(r.kinds, kind) {
		r.kinds = append(r.kinds, kind)
	}
}

// addReturns notes the first result of each of the function's return statements.
func (l *loader) addReturns(r *results, function *types.Func) {
	if receiver := function.Signature().Recv(); receiver != nil && function.Name() == "Value" {
		if t := withoutPointer(receiver.Type()); isKnown(t) || l.unwrap(t).Optional == NullStruct {
			l.addResult(r, t)
			return
		}
	}
	name := function.Origin().FullName()
	if function.Pkg() == nil || slices.Contains(r.seen, name) {
		return
	}
	r.seen = append(r.seen, name)
	source := l.bodiesOf(function.Pkg().Path())
	body := source.bodyOf(name)
	if body == nil {
		return
	}
	ast.Inspect(body, func(node ast.Node) bool {
		if statement, ok := node.(*ast.ReturnStmt); ok && len(statement.Results) > 0 {
			l.addReturn(r, source.info, statement.Results)
		}
		_, nested := node.(*ast.FuncLit)
		return !nested
	})
}

func (l *loader) addReturn(r *results, info *types.Info, returned []ast.Expr) {
	first := info.Types[returned[0]]
	if tuple, ok := first.Type.(*types.Tuple); ok && tuple.Len() > 0 {
		first.Type = tuple.At(0).Type()
	}
	switch call, isCall := ast.Unparen(returned[0]).(*ast.CallExpr); {
	case first.Type == nil:
	case first.IsNil():
		r.null = r.null || info.Types[returned[len(returned)-1]].IsNil()
	case !types.IsInterface(first.Type):
		l.addResult(r, types.Default(first.Type))
	case isCall && info.Types[call.Fun].IsType():
		l.addReturn(r, info, call.Args)
	case isCall:
		name, _ := call.Fun.(*ast.Ident)
		if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
			name = selector.Sel
		}
		if callee, ok := info.Uses[name].(*types.Func); ok {
			l.addReturns(r, callee)
		}
	}
}

func (b bodies) bodyOf(fullName string) *ast.BlockStmt {
	for _, file := range b.files {
		for _, declaration := range file.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok {
				if defined, ok := b.info.Defs[function.Name].(*types.Func); ok && defined.FullName() == fullName {
					return function.Body
				}
			}
		}
	}
	return nil
}
