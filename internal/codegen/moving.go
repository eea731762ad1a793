package codegen

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"slices"
	"strconv"
	"strings"
	"text/template"
)

// A hand-written method belongs to one backend, so a store that is opened WithMoveTo
// another needs a repository that picks one at each call.
const movingFile = infrastructureDir + "/isostore_moving_gen.go"

func (g *generator) findHandWritten(view *projectView, interfaces map[string]ast.Expr) {
	for _, e := range view.Entities {
		e.HandWritten = methodsOf(e.Queries, interfaces, map[string]bool{})
	}
	for _, backend := range view.Backends {
		// A file that does not parse is the compiler's to report.
		source, _ := g.parse(path.Join(infrastructureDir, backend, backendRepositoryDir))
		if source == nil {
			continue
		}
		for name := range source.Declared() {
			receiver, method, _ := strings.Cut(name, ".")
			for _, e := range view.Entities {
				if receiver == e.Struct && token.IsExported(method) {
					e.HandWritten = append(e.HandWritten, method)
				}
			}
		}
	}
}

func (e *entityView) differsByBackend() bool { return e.HandWritten != nil }

// FollowsMoves reports whether the project needs movingFile.
func (p *projectView) FollowsMoves() bool {
	return len(p.Backends) > 1 && slices.ContainsFunc(p.Entities, (*entityView).differsByBackend)
}

type movingView struct {
	*entityView

	Methods []methodView
}

// methodView is a method of a repository's interface.
type methodView struct {
	Name                  string
	Parameters, Arguments string
	Results, Values       string // with their types, and without
	Fails                 bool   // it takes a context, and returns an error last
	Stream                string // its result, if it takes a context and returns a stream that has errors
}

// renderMoving reads the methods from the mocks, where mockgen has resolved every embedded interface and import.
func renderMoving(project *projectView, mocks files) (files, error) {
	if !project.FollowsMoves() {
		return nil, nil
	}
	var views []movingView
	for _, e := range project.Entities {
		if !e.differsByBackend() {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), e.File, mocks[path.Join(mockDir, e.File)], parser.SkipObjectResolution)
		if err != nil {
			return nil, fmt.Errorf("read the mock of %s: %w", e.Interface, err)
		}
		methods := project.imports.mockedMethods(file, "*Mock"+e.Interface)
		for i, method := range methods {
			if !slices.Contains(e.HandWritten, method.Name) { // A standard method follows a switch by itself.
				methods[i].Fails, methods[i].Stream = false, ""
			}
		}
		views = append(views, movingView{e, methods})
	}
	text := bytes.NewBufferString(header)
	tmpl, err := template.ParseFS(templateFiles, "templates/moving.go.tmpl")
	if err == nil {
		err = tmpl.Execute(text, views)
	}
	if err != nil {
		return nil, fmt.Errorf("render %s: %w", movingFile, err)
	}
	code, err := project.imports.complete(movingFile, text.Bytes())
	return files{movingFile: code}, err
}

func (im *imports) mockedMethods(file *ast.File, receiver string) (methods []methodView) {
	paths := map[string]string{}
	for _, spec := range file.Imports {
		if importPath, err := strconv.Unquote(spec.Path.Value); err == nil && spec.Name != nil {
			paths[spec.Name.Name] = importPath
		}
	}
	for _, declaration := range file.Decls {
		method, ok := declaration.(*ast.FuncDecl)
		if !ok || method.Recv == nil || types.ExprString(method.Recv.List[0].Type) != receiver || method.Name.Name == "EXPECT" {
			continue
		}
		ast.Inspect(method.Type, func(node ast.Node) bool {
			if selector, ok := node.(*ast.SelectorExpr); ok {
				if pkg, ok := selector.X.(*ast.Ident); ok && paths[pkg.Name] != "" {
					pkg.Name = im.nameOf(paths[pkg.Name], pkg.Name)
				}
			}
			return true
		})
		methods = append(methods, newMethodView(method.Name.Name, typesOf(method.Type.Params), typesOf(method.Type.Results)))
	}
	return methods
}

func typesOf(fields *ast.FieldList) (all []string) {
	if fields != nil {
		for _, field := range fields.List {
			all = append(all, slices.Repeat([]string{types.ExprString(field.Type)}, max(len(field.Names), 1))...)
		}
	}
	return all
}

func newMethodView(name string, parameterTypes, resultTypes []string) methodView {
	var parameters, arguments, results, values []string
	ctx := slices.Index(parameterTypes, "context.Context")
	for i, spelled := range parameterTypes {
		parameter := "p" + strconv.Itoa(i)
		if i == ctx {
			parameter = "ctx"
		}
		if parameters = append(parameters, parameter+" "+spelled); strings.HasPrefix(spelled, "...") {
			parameter += "..."
		}
		arguments = append(arguments, parameter)
	}
	m := methodView{Name: name}
	for i, spelled := range resultTypes {
		result := "r" + strconv.Itoa(i)
		if i == len(resultTypes)-1 && spelled == "error" {
			result, m.Fails = "err", ctx >= 0
		}
		if len(resultTypes) == 1 && ctx >= 0 && strings.HasPrefix(spelled, "iter.Seq2[") && strings.HasSuffix(spelled, ", error]") {
			m.Stream = spelled
		}
		results, values = append(results, result+" "+spelled), append(values, result)
	}
	m.Parameters, m.Arguments = strings.Join(parameters, ", "), strings.Join(arguments, ", ")
	m.Results, m.Values = strings.Join(results, ", "), strings.Join(values, ", ")
	return m
}
