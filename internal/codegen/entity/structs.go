package entity

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/store/value"
)

const referencesField = "ReadonlyReference"

// place is where a struct's fields go: into which table, under which prefixes.
type place struct {
	entity *Entity
	table  *Table
	label  string // of the table's struct, for errors

	path, name, column string
	was                string // the former prefix of the columns, if it was another

	base      types.Type // the struct that selectors after path are looked up in
	enclosing []types.Type
}

func (p place) owned() bool { return p.table != &p.entity.Table }

func (l *loader) readEntity(e *Entity) {
	root, ok := l.pkg.Scope().Lookup(e.Name).Type().(*types.Named)
	if !ok || root.TypeParams().Len() > 0 || structOf(root) == nil {
		l.dropf(e, e.pos, "%s is not a plain struct; an entity is a struct type with no type parameters", e.Name)
		return
	}
	stored := l.storedStruct(e, root)
	if stored == nil {
		return
	}
	for _, holder := range []*types.Named{stored, root} {
		for field := range structOf(holder).Fields() {
			if field.Name() == referencesField {
				e.references, e.RelationsInState = field, holder != root
			}
		}
	}
	l.readStruct(stored, place{entity: e, table: &e.Table, label: stored.Obj().Name(), base: stored})
	l.chooseKey(e)
	for _, t := range e.Tables() {
		for _, f := range t.Fields {
			l.applyTag(f)
		}
	}
	l.readStamps(e)
	l.refuseRepeatedRoles(e)
	l.readIndexes(e)
}

// storedStruct returns the struct that holds the entity's fields: itself, or its state.
func (l *loader) storedStruct(e *Entity, root *types.Named) *types.Named {
	function, _ := l.pkg.Scope().Lookup("Reconstitute" + e.Name).(*types.Func)
	if function == nil {
		return root
	}
	if getter := method(root, "State"); getter != nil && getter.Params().Len() == 0 && getter.Results().Len() == 1 {
		state, ok := types.Unalias(getter.Results().At(0).Type()).(*types.Named)
		want := types.NewSignatureType(nil, nil, nil, getter.Results(), types.NewTuple(
			types.NewParam(0, nil, "", types.NewPointer(root)), types.NewParam(0, nil, "", types.Universe.Lookup("error").Type()),
		), false)
		if ok && structOf(state) != nil && state.Obj().Pkg() == l.pkg && state.Obj().Exported() &&
			state.TypeArgs().Len() == 0 && types.Identical(function.Type(), want) {
			e.State = state.Obj().Name()
			return state
		}
	}
	l.dropf(e, function.Pos(), "%[1]s cannot be rebuilt from its state; declare `State() %[1]sState` and "+
		"`func Reconstitute%[1]s(%[1]sState) (*%[1]s, error)`, with %[1]sState a struct in this package", e.Name)
	return nil
}

func structOf(t types.Type) *types.Struct {
	s, _ := t.Underlying().(*types.Struct)
	return s
}

// dropf records a problem that leaves the entity without a field.
func (l *loader) dropf(e *Entity, pos token.Pos, format string, args ...any) {
	l.incomplete[e] = true
	l.refusef(pos, format, args...)
}

func (l *loader) readStruct(t types.Type, at place) {
	at.enclosing = append(slices.Clip(at.enclosing), t)
	for i, members := 0, structOf(t); i < members.NumFields(); i++ {
		field := members.Field(i)
		label := at.label + "." + at.path + field.Name()
		options, faults := parseTag(members.Tag(i))
		for _, fault := range faults {
			l.dropf(at.entity, field.Pos(), "%s: %s", label, fault)
		}
		switch {
		case field.Name() == "_", field.Name() == referencesField && len(at.enclosing) == 1 && !at.owned():
		case options.has("-"):
			l.allowOnly(field.Pos(), label, options, "a field that is not stored", "-")
		case !compiles(field.Type()):
			l.incomplete[at.entity] = true
			l.refuseUntyped(field.Pos(), label)
		default:
			l.readField(field, label, options, at)
		}
	}
}

func (l *loader) readField(field *types.Var, label string, options tag, at place) {
	t := l.unwrap(field.Type())
	kind, _ := scalarKind(t.Plain)
	nested := kind == value.KindNull && t.Optional == Required && structOf(t.Plain) != nil && !options.has("json", "owned")
	selected, _, _ := types.LookupFieldOrMethod(at.base, true, field.Pkg(), field.Name())
	switch {
	case !field.Exported() && (!field.Embedded() || !nested):
		remedy := "export it, or tag it `-`"
		if len(at.enclosing) == 1 && !at.owned() && at.entity.State == "" {
			remedy = "export it, tag it `-`, or declare State and Reconstitute" + at.entity.Name
		}
		l.dropf(at.entity, field.Pos(), "%s is private, so it would not be stored; %s", label, remedy)
	case field.Exported() && selected != field:
		l.dropf(at.entity, field.Pos(), "%s is hidden by another of its name; rename one, or export the embedded type", label)
	case options.has("owned"):
		l.readChildren(field, label, options, at)
	case l.entityOf(t.Plain) != nil && !options.has("json"):
		l.dropf(at.entity, field.Pos(), "%s holds another entity; store its key with `ref=%s`, and preload it through %s",
			label, l.describe(t.Plain), referencesField)
	case nested:
		l.readValueObject(field, label, options, at)
	default:
		l.readColumn(field, label, options, at)
	}
}

// readValueObject flattens a struct into columns. An embedded one adds no prefix.
func (l *loader) readValueObject(field *types.Var, label string, options tag, at place) {
	l.allowOnly(field.Pos(), label, options, "a value object (tag its fields instead)", "column", "was", "unique", "index", "live", "fold")
	if slices.ContainsFunc(at.enclosing, func(t types.Type) bool { return types.Identical(t, field.Type()) }) {
		l.dropf(at.entity, field.Pos(), "%s contains itself; tag it `json`", label)
		return
	}
	inner, prefix := at, options["column"]
	if !field.Embedded() {
		inner.name, prefix = at.name+field.Name(), cmp.Or(prefix, naming.Snake(field.Name()))
	}
	if field.Exported() {
		inner.path, inner.base = at.path+field.Name()+".", field.Type()
	}
	if prefix != "" {
		inner.column = at.column + prefix + "_"
		if was := at.formerName(prefix, options); was != "" {
			inner.was = was + "_"
		}
	}

	first := len(at.table.Fields)
	l.readStruct(field.Type(), inner)
	fields := slices.Clone(at.table.Fields[first:])
	if len(fields) == 0 {
		return
	}
	if field.Exported() && hasValid(field.Type()) {
		fields[0].Guards = append(fields[0].Guards, at.path+field.Name())
		for _, f := range fields {
			f.zeroValid = Unknown
		}
	}
	l.readIndexTags(at.table, field.Pos(), label, options, fields...)
}

// formerName returns the column's whole name before a was= on it or on a value
// object around it, or "" if there is none.
func (p place) formerName(name string, options tag) string {
	if p.was == "" && !options.has("was") {
		return ""
	}
	return cmp.Or(p.was, p.column) + cmp.Or(options["was"], name)
}

func (l *loader) readChildren(field *types.Var, label string, options tag, at place) {
	l.allowOnly(field.Pos(), label, options, "owned children (tag their fields instead)", "owned", "table", "was")
	children := &Children{Path: at.path + field.Name(), Slice: field.Type(), Element: field.Type()}
	slice, isSlice := field.Type().Underlying().(*types.Slice)
	if isSlice {
		children.Element = slice.Elem()
		if pointer, ok := types.Unalias(slice.Elem()).(*types.Pointer); ok {
			children.Element, children.Pointers = pointer.Elem(), true
		}
	}
	kind, _ := scalarKind(children.Element)
	switch {
	case at.owned():
		l.refusef(field.Pos(), "%s: owned children cannot own others; tag it `json`, or make the child an entity", label)
	case !isSlice || structOf(children.Element) == nil || kind != value.KindNull:
		l.refusef(field.Pos(), "%s: `owned` needs a slice of structs; tag any other value `json`", label)
	case l.entityOf(children.Element) != nil:
		l.refusef(field.Pos(), "%s: an entity has its own repository, and cannot be owned; give it `ref=%s,cascade`", label, at.entity.Name)
	case !exported(children.Slice) || !exported(children.Element):
		l.refusef(field.Pos(), "%s has a private type, which generated code cannot name; export it", label)
	default:
		name := at.entity.Name + "." + at.name + field.Name()
		children.Table = l.newTable(field.Pos(), label, name, naming.Snake(at.entity.Name+"_"+at.name+field.Name()), options)
		at.entity.Children = append(at.entity.Children, children)
		l.readStruct(children.Element, place{entity: at.entity, table: &children.Table, label: label, base: children.Element})
		if len(children.Fields) == 0 && !l.incomplete[at.entity] {
			l.refusef(field.Pos(), "%s: the children have no stored field; add one, or store their count", label)
		}
	}
}

// entityOf returns the entity that t is, or nil.
func (l *loader) entityOf(t types.Type) *Entity {
	if named, ok := types.Unalias(t).(*types.Named); ok && named.Obj().Pkg() == l.pkg {
		return l.entities[named.Obj().Name()]
	}
	return nil
}

// allowOnly refuses the other options, and removes them.
func (l *loader) allowOnly(pos token.Pos, label string, options tag, what string, allowed ...string) {
	for _, option := range options.outside(allowed...) {
		l.refusef(pos, "%s: `%s` does not apply to %s; remove it", label, option, what)
		delete(options, option)
	}
}
