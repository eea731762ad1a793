package endtoend

import (
	"fmt"
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

const apiListing = "testdata/api.txt"

// TestAPI holds the exported API of store/..., and of what we generate for the
// bookshop, to a committed listing. Programs are written against every line of it.
func TestAPI(t *testing.T) {
	t.Parallel()
	config := &packages.Config{Dir: checkout(), Mode: packages.NeedName | packages.NeedTypes}
	loaded := must(packages.Load(config, "./store/...", "./db", "./internal/domain/...", "./internal/infrastructure/...", "./internal/pkg/..."))
	if packages.PrintErrors(loaded) > 0 {
		t.FailNow()
	}
	var present []string
	for _, pkg := range loaded {
		path := strings.TrimPrefix(pkg.PkgPath, frameworkPath+"/")
		if strings.HasPrefix(path, "store/") && strings.Contains(path, "/internal") || path == "store/storetest/testserver" || madeByAnotherTool(path) {
			continue
		}
		for _, name := range pkg.Types.Scope().Names() {
			object := pkg.Types.Scope().Lookup(name)
			file := pkg.Fset.Position(object.Pos()).Filename
			if object.Exported() && (strings.HasPrefix(path, "store") || strings.HasSuffix(file, "_gen.go") || pkg.Name == "nullable") {
				for _, feature := range features(object) {
					present = append(present, path+": "+feature)
				}
			}
		}
	}
	slices.Sort(present)
	if *update {
		writeFile(t, apiListing, []byte(strings.Join(present, "\n")+"\n"))
	}

	listed := strings.Split(strings.TrimSpace(string(must(os.ReadFile(apiListing)))), "\n")
	for _, feature := range listed {
		if _, found := slices.BinarySearch(present, feature); !found {
			t.Errorf("removed or changed, which breaks users: %s", feature)
		}
	}
	for _, feature := range present {
		if !slices.Contains(listed, feature) {
			t.Errorf("not listed; if it is to be kept for good, run `go test ./test/endtoend -run TestAPI -update`: %s", feature)
		}
	}
}

func madeByAnotherTool(path string) bool {
	return strings.HasSuffix(path, "/mock") || strings.HasSuffix(path, "/dbmodel") && !strings.Contains(path, "spanner")
}

// features returns a line for the object, and one for each of its fields and methods.
func features(object types.Object) []string {
	name, t := object.Name(), object.Type()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", name, spell(t), object.Val().ExactString())}
	case *types.Func:
		return []string{"func " + name + typeParameters(object.Signature().TypeParams()) + signature(object.Signature())}
	case *types.Var:
		if members, ok := t.(*types.Struct); ok {
			return fields("var "+name, members)
		}
		return []string{"var " + name + " " + spell(t)}
	}
	named, ok := t.(*types.Named)
	if !ok {
		return []string{"type " + name + " = " + spell(types.Unalias(t))}
	}

	name = "type " + name + typeParameters(named.TypeParams())
	var lines []string
	switch underlying := named.Underlying().(type) {
	case *types.Struct:
		lines = append(fields(name, underlying), name+" struct")
	case *types.Interface:
		// A new method breaks implementers, so it must change a line.
		var methods []string
		for method := range underlying.Methods() {
			methods = append(methods, method.Name())
		}
		if !underlying.IsMethodSet() {
			methods = append(methods, spell(underlying))
		}
		lines = []string{name + " interface { " + strings.Join(methods, ", ") + " }"}
	default:
		lines = []string{name + " " + spell(underlying)}
	}
	onValue := types.NewMethodSet(named)
	for method := range onValue.Methods() {
		lines = appendMethod(lines, name+", method ", method)
	}
	for method := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if onValue.Lookup(method.Obj().Pkg(), method.Obj().Name()) == nil {
			lines = appendMethod(lines, name+", pointer method ", method)
		}
	}
	return lines
}

func appendMethod(lines []string, prefix string, method *types.Selection) []string {
	if function, ok := method.Obj().(*types.Func); ok && function.Exported() {
		return append(lines, prefix+function.Name()+signature(function.Signature()))
	}
	return lines
}

func fields(owner string, members *types.Struct) (lines []string) {
	for field := range members.Fields() {
		if field.Exported() {
			lines = append(lines, owner+", field "+field.Name()+" "+spell(field.Type()))
		}
	}
	return lines
}

// signature leaves out the parameters' names, which are free to change.
func signature(s *types.Signature) string {
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for v := range tuple.Variables() {
			variables = append(variables, types.NewParam(0, nil, "", v.Type()))
		}
		return types.NewTuple(variables...)
	}
	return strings.TrimPrefix(spell(types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic())), "func")
}

func typeParameters(list *types.TypeParamList) string {
	var spelled []string
	for parameter := range list.TypeParams() {
		spelled = append(spelled, parameter.Obj().Name()+" "+spell(parameter.Constraint()))
	}
	if len(spelled) == 0 {
		return ""
	}
	return "[" + strings.Join(spelled, ", ") + "]"
}

func spell(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }
