package entity

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/value"
)

// Verdict is what a Valid method makes of a value, as far as its source tells.
type Verdict uint8

// The verdicts.
const (
	Accepted Verdict = iota
	Refused
	Unknown
)

// judge works out t.Valid() for v without running the user's code. It follows a method
// of the model's package through returns, ifs and switches on constant expressions.
func (l *loader) judge(t Type, v value.Value) Verdict {
	if !t.Validated {
		return Accepted
	}
	if t.Conversion != nil {
		return Unknown
	}
	method, _, _ := types.LookupFieldOrMethod(t.Plain, true, nil, "Valid")
	declaration, receiver := l.declarationOf(method), constantOf(v)
	if declaration == nil || declaration.Body == nil || receiver.Kind() == constant.Unknown {
		return Unknown
	}
	e := evaluator{l.files, types.NewPackage(l.pkg.Path(), l.pkg.Name())}
	for _, name := range declaration.Recv.List[0].Names {
		e.pkg.Scope().Insert(types.NewConst(token.NoPos, e.pkg, name.Name, t.Plain, receiver))
	}
	for _, name := range l.pkg.Scope().Names() {
		e.pkg.Scope().Insert(l.pkg.Scope().Lookup(name))
	}
	if verdict, returned := e.run(declaration.Body.List); returned {
		return verdict
	}
	return Unknown
}

func (l *loader) declarationOf(method types.Object) *ast.FuncDecl {
	for _, file := range l.Files {
		for _, declaration := range file.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok && function.Name.Pos() == method.Pos() {
				return function
			}
		}
	}
	return nil
}

func constantOf(v value.Value) constant.Value {
	switch kinds.Of(v.Kind()).Form {
	case kinds.Bool:
		return constant.MakeBool(v.Bool())
	case kinds.Int:
		return constant.MakeInt64(v.Int())
	case kinds.Float:
		return constant.MakeFloat64(v.Float())
	case kinds.Text:
		if v.Kind() == value.KindString {
			return constant.MakeString(v.Text())
		}
	case kinds.Time, kinds.Bytes, kinds.Null, kinds.None:
	}
	return constant.MakeUnknown()
}

// evaluator runs statements in a package where the method's receiver is a constant.
type evaluator struct {
	files *token.FileSet
	pkg   *types.Package
}

// run gives up, with Unknown, at the first statement that it cannot follow.
func (e evaluator) run(statements []ast.Stmt) (_ Verdict, returned bool) {
	for _, statement := range statements {
		if s, ok := statement.(*ast.ReturnStmt); ok && len(s.Results) == 1 {
			return e.test(s.Results[0]), true
		}
		branch, ok := e.branch(statement)
		if !ok {
			return Unknown, true
		}
		if verdict, returned := e.run(branch); returned {
			return verdict, true
		}
	}
	return Unknown, false
}

// branch returns the statements that a block, an if or a switch goes on with.
func (e evaluator) branch(statement ast.Stmt) (_ []ast.Stmt, known bool) {
	switch s := statement.(type) {
	case *ast.BlockStmt:
		return s.List, true
	case *ast.IfStmt:
		switch verdict := e.test(s.Cond); {
		case s.Init != nil || verdict == Unknown:
			return nil, false
		case verdict == Accepted:
			return s.Body.List, true
		case s.Else != nil:
			return []ast.Stmt{s.Else}, true
		}
		return nil, true
	case *ast.SwitchStmt:
		if s.Init == nil {
			return e.chooseCase(s)
		}
	}
	return nil, false
}

func (e evaluator) chooseCase(s *ast.SwitchStmt) (otherwise []ast.Stmt, known bool) {
	for _, statement := range s.Body.List {
		clause, ok := statement.(*ast.CaseClause)
		if !ok {
			return nil, false
		}
		if clause.List == nil {
			otherwise = clause.Body
		}
		for _, condition := range clause.List {
			if s.Tag != nil {
				condition = &ast.BinaryExpr{X: s.Tag, Op: token.EQL, Y: condition}
			}
			if verdict := e.test(condition); verdict != Refused {
				return clause.Body, verdict == Accepted
			}
		}
	}
	return otherwise, true
}

func (e evaluator) test(condition ast.Expr) Verdict {
	info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
	err := types.CheckExpr(e.files, e.pkg, token.NoPos, condition, info)
	switch result := info.Types[condition].Value; {
	case err != nil || result == nil || result.Kind() != constant.Bool:
		return Unknown
	case constant.BoolVal(result):
		return Accepted
	}
	return Refused
}
