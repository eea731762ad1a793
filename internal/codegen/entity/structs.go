package entity

import (
	"cmp"
	"fmt"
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

	object *Object   // the innermost whole value object
	plain  bool      // a value object around it is tagged so
	pos    token.Pos // of the user's own field or entity that leads here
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
	e.Struct = stored
	l.readStruct(stored, place{entity: e, table: &e.Table, label: stored.Obj().Name(), base: stored, pos: e.pos})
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
		selected, _, _ := types.LookupFieldOrMethod(at.base, true, field.Pkg(), field.Name())
		hidden := field.Exported() && selected != field
		if l.foreignPackage(field.Pkg()) {
			field = types.NewField(at.pos, field.Pkg(), field.Name(), field.Type(), field.Embedded())
		}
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
		case hidden:
			l.dropf(at.entity, field.Pos(), "%s is hidden by another of its name; rename one, or export the embedded type", label)
		default:
			l.readField(field, label, options, at)
		}
	}
}

func (l *loader) readField(field *types.Var, label string, options tag, at place) {
	plain := l.unwrap(field.Type()).Plain
	kind, _ := scalarKind(plain)
	switch {
	case !field.Exported() && (!field.Embedded() || kind != value.KindNull || structOf(field.Type()) == nil || options.has("json", "owned")):
		l.dropf(at.entity, field.Pos(), "%s is private, so it would not be stored; %s", label, l.privateRemedy(at))
	case options.has("owned"):
		l.readChildren(field, label, options, at)
	case l.entityOf(plain) != nil && !options.has("json"):
		l.dropf(at.entity, field.Pos(), "%s holds another entity; store its key with `ref=%s`, and preload it through %s",
			label, l.describe(plain), referencesField)
	default:
		l.readValue(field, label, options, at)
	}
}

func (l *loader) privateRemedy(at place) string {
	holder, named := types.Unalias(at.enclosing[len(at.enclosing)-1]).(*types.Named)
	switch {
	case len(at.enclosing) == 1 && !at.owned() && at.entity.State == "":
		return "export it, tag it `-`, or declare State and Reconstitute" + at.entity.Name
	case len(at.enclosing) > 1 && named && holder.Obj().Exported() && holder.TypeArgs().Len() == 0:
		return fmt.Sprintf("export it, tag it `-`, or declare New%s and a getter for each of its parameters", holder.Obj().Name())
	case len(at.enclosing) > 1:
		return "export it, tag it `-`, or give its struct Value and Scan"
	}
	return "export it, or tag it `-`"
}

// readValue stores a field in one column or, if it is a struct that none holds, in several.
func (l *loader) readValue(field *types.Var, label string, options tag, at place) {
	r := request{options: options, plain: at.plain || options.has("plain")}
	r.key = options.has("key") || at.name+field.Name() == "ID" && !field.Embedded() && !at.owned() && !tagsKey(at.table.Struct)
	r.oneColumn = r.key || len(options.outside(valueObjectOptions...)) > 0
	t, reformed := l.typeOf(field, label, r, at)
	switch {
	case t.Kind == value.KindNull && structOf(t.Plain) != nil:
		l.readValueObject(field, label, t, options, at)
	case !field.Exported():
		l.dropf(at.entity, field.Pos(), "%s has the private type %s, which generated code cannot name; export it", label, l.describe(field.Type()))
	default:
		if f := l.readColumn(field, label, t, t.partOptions().under(options), at); f != nil && reformed {
			f.reformed = l.describeForm(t)
		}
	}
}

// tagsKey reports whether some field of the struct, or of one inside it, is tagged `key`.
func tagsKey(t types.Type) bool {
	members := structOf(t)
	for i := 0; members != nil && i < members.NumFields(); i++ {
		if options, _ := parseTag(members.Tag(i)); options.has("key") || !options.has("-", "json") && tagsKey(members.Field(i).Type()) {
			return true
		}
	}
	return false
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
	case at.object != nil:
		l.refusef(field.Pos(), "%s: a value object that is optional or has a constructor cannot own children; move them to the entity", label)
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
		children.Struct = children.Element
		inner := place{entity: at.entity, table: &children.Table, label: label, base: children.Element, pos: field.Pos()}
		l.readMembers(field, label, children.Element, children.Element, inner)
		if len(children.Fields) > 0 && hasOwnValid(children.Element) {
			children.addObject(&Object{Field: field.Name(), Fields: children.Fields}, true)
		}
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
