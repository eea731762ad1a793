package entity

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// SortKey is a type XSortKey that the model declares itself, with constants named as the generated ones are.
type SortKey struct {
	Name      string
	Constants []string // those that stand for an order; the model need not have them all
}

// readSortKey looks for the entity's own type of sort keys.
func (l *loader) readSortKey(e *Entity) {
	scope := l.pkg.Scope()
	declared, ok := scope.Lookup(e.Name + "SortKey").(*types.TypeName)
	if !ok {
		return
	}
	var orders []string
	for _, f := range e.Select(func(f *Field) bool { return f.Sort }) {
		orders = append(orders, declared.Name()+f.Field+"Asc", declared.Name()+f.Field+"Desc")
	}

	var used, unused []*types.Const
	for _, name := range scope.Names() {
		c, ok := scope.Lookup(name).(*types.Const)
		switch {
		case !ok || c.Val().Kind() == constant.Unknown || !types.AssignableTo(c.Type(), declared.Type()):
		case slices.Contains(orders, name):
			used = append(used, c)
		case strings.HasPrefix(name, declared.Name()) && (strings.HasSuffix(name, "Asc") || strings.HasSuffix(name, "Desc")):
			unused = append(unused, c)
		}
	}
	if _, basic := declared.Type().Underlying().(*types.Basic); !basic || len(used) == 0 {
		return
	}

	own := &SortKey{Name: declared.Name()}
	for i, c := range used {
		if j := slices.IndexFunc(used[:i], func(other *types.Const) bool { return constant.Compare(c.Val(), token.EQL, other.Val()) }); j >= 0 {
			l.warnf(c.Pos(), "%s has the value of %s, so the queries cannot use %s; give each order a value of its own", c.Name(), used[j].Name(), own.Name)
			return
		}
		own.Constants = append(own.Constants, c.Name())
	}
	for _, c := range unused {
		l.warnf(c.Pos(), "%s is no order of %s, so a query with it is ErrInvalid; tag its field `sort`, or use OrderBy", c.Name(), e.Name)
	}
	e.OwnSortKey = own
}
