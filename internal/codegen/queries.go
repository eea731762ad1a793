package codegen

import (
	"errors"
	"fmt"
	"go/ast"
	"slices"
)

// version2Methods are the standard methods that the interfaces of version 1 lack.
var version2Methods = []string{"Select", "Upsert", "BatchUpdate"}

// checkQueries refuses a hand-written query that has the name of such a method. The
// compiler would too, but in generated code.
func (p *projectView) checkQueries(declared map[string]ast.Expr) error {
	if p.Version1 {
		return nil
	}
	var problems []error
	for _, e := range p.Entities {
		for _, method := range methodsOf(e.Queries, declared, map[string]bool{}) {
			if slices.Contains(version2Methods, method) {
				problems = append(problems, fmt.Errorf("%s: %s has a method %s, which in version 2 is a standard method of %s; "+
					"rename yours, or delete it and use the standard one", repositoryDir, e.Queries, method, e.Interface))
			}
		}
	}
	return errors.Join(problems...)
}

// methodsOf lists the methods of an interface, with those of the package's own interfaces that it embeds.
func methodsOf(name string, declared map[string]ast.Expr, seen map[string]bool) (methods []string) {
	definition, ok := declared[name].(*ast.InterfaceType)
	if !ok || seen[name] {
		return nil
	}
	seen[name] = true
	for _, member := range definition.Methods.List {
		if len(member.Names) > 0 {
			methods = append(methods, member.Names[0].Name)
		} else if embedded, ok := member.Type.(*ast.Ident); ok {
			methods = append(methods, methodsOf(embedded.Name, declared, seen)...)
		}
	}
	return methods
}
