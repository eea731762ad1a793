package entity

import (
	"cmp"
	"go/types"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Object is a value object whose columns cannot be taken one by one: it has a Valid
// method, or is whole.
type Object struct {
	Path   string // the selector; empty for an owned child itself
	Field  string // its name in errors
	Type   Type
	Fields []*Field // those of the objects inside it too

	// Whole says that it is optional or has a Constructor, and so is written and read as one.
	Whole       bool
	Constructor *Constructor
	Parent      *Object  // the whole object around it, if any
	Marker      *Field   // true where it is present, if all its parts may be NULL
	Guards      []string // as for a Field

	Name string // of its variable in generated code, which the view chooses
}

// optional reports whether o, or an object around it, may be absent. It takes nil.
func (o *Object) optional() bool {
	return o != nil && (o.Type.Optional != Required || o.Parent.optional())
}

// End returns the position after the object's last column.
func (o *Object) End() int { return o.Fields[0].Position + len(o.Fields) }

// Outermost returns the objects that lie in no whole one.
func (t *Table) Outermost() []*Object {
	return slices.DeleteFunc(slices.Clone(t.Objects), func(o *Object) bool { return o.Parent != nil })
}

// valueObjectOptions leave a struct of one field a value object. Any other makes it one column.
var valueObjectOptions = []string{"column", "was", "unique", "index", "live", "fold", "plain"}

// readValueObject flattens a struct into columns. An embedded one adds no prefix.
func (l *loader) readValueObject(field *types.Var, label string, t Type, options tag, at place) {
	l.allowOnly(field.Pos(), label, options, "a value object (tag its fields instead)", append([]string{"ref", "cascade"}, valueObjectOptions...)...)
	constructor, fault := l.constructorOf(t.Plain)
	o := &Object{
		Path: at.path + field.Name(), Field: at.name + field.Name(), Type: t,
		Whole: constructor != nil || t.Optional != Required, Constructor: constructor, Parent: at.object,
	}
	switch {
	case slices.ContainsFunc(at.enclosing, func(outer types.Type) bool { return types.Identical(outer, t.Plain) }):
		l.dropf(at.entity, field.Pos(), "%s contains itself; tag it `json`", label)
		return
	case fault != "" && !l.foreign(t.Plain):
		l.dropf(at.entity, field.Pos(), "%s: %s has private fields, and %s", label, l.describe(t.Plain), fault)
		return
	case o.Whole && (!exported(t.Plain) || !field.Exported()):
		l.dropf(at.entity, field.Pos(), "%s has the private type %s, which generated code cannot name; export it", label, l.describe(t.Plain))
		return
	}

	inner, members := at.inside(field, options), t.Plain
	if constructor != nil {
		members = constructor.Parts
		inner.enclosing = append(slices.Clip(inner.enclosing), t.Plain)
	}
	if field.Exported() {
		inner.path, inner.base = o.Path+".", members
	}
	if o.Whole {
		inner.object = o
	}
	first, children := len(at.table.Fields), len(at.entity.Children)
	l.readMembers(field, label, t.Plain, members, inner)
	parts := slices.Clone(at.table.Fields[first:])
	if len(parts) == 0 {
		if o.Whole && !l.incomplete[at.entity] {
			l.refusef(field.Pos(), "%s has no stored field; add one, or tag it `-`", label)
		} else if !l.incomplete[at.entity] && !field.Embedded() && structOf(t.Plain).NumFields() > 0 && len(at.entity.Children) == children {
			l.refuseInVersion2f(field.Pos(), "%s has no stored field, so it would be read back empty; give %s Value and Scan, or tag %[1]s `-`", label, l.describe(t.Plain))
		}
		return
	}
	if t.Optional != Required && !slices.ContainsFunc(parts, o.neverNull) {
		o.Marker = addMarker(field, label, o, inner)
	}
	o.Fields = slices.Clone(at.table.Fields[first:])
	// UpdateWhere could not show a Valid method the children that it may look at.
	if o.Type.Validated = field.Exported() && hasOwnValid(t.Plain); o.Whole || o.Type.Validated {
		at.table.addObject(o, len(at.entity.Children) == children)
	}
	l.readIndexTags(at.table, field.Pos(), label, options, parts...)
	l.readRefTags(at, field.Pos(), label, at.name+field.Name(), options, parts)
}

// inside returns the place of the fields of a value object.
func (p place) inside(field *types.Var, options tag) place {
	inner, prefix := p, options["column"]
	inner.pos, inner.plain = field.Pos(), p.plain || options.has("plain")
	if !field.Embedded() {
		inner.name, prefix = p.name+field.Name(), cmp.Or(prefix, naming.Snake(field.Name()))
	}
	if prefix != "" {
		inner.column = p.column + prefix + "_"
		if was := p.formerName(prefix, options); was != "" {
			inner.was = was + "_"
		}
	}
	return inner
}

// addObject has each write check the object. If it is selfContained, UpdateWhere does too.
func (t *Table) addObject(o *Object, selfContained bool) {
	for _, f := range o.Fields {
		if f.zeroValid = Unknown; f.Object.optional() {
			f.zeroValid = Accepted
		}
	}
	if first := o.Fields[0]; !o.Whole {
		guards := &first.Guards
		for whole := first.Object; whole != o.Parent; whole = whole.Parent {
			guards = &whole.Guards
		}
		*guards = append(*guards, o.Path)
	}
	if o.Whole || o.Parent == nil && selfContained {
		t.Objects = append(t.Objects, o)
	}
}

// neverNull reports whether a field of the object has a value wherever the object is present.
func (o *Object) neverNull(f *Field) bool {
	for inner := f.Object; inner != o; inner = inner.Parent {
		if inner.Type.Optional != Required {
			return false
		}
	}
	return f.Type.Optional == Required
}

// NeededWherePresent returns the optional value object that cannot do without the column, if
// any, and its other columns.
func (m *Model) NeededWherePresent(ref ddl.ColumnRef) (object string, others []ddl.ColumnRef) {
	_, f := m.find(ref)
	if f == nil {
		return "", nil
	}
	for o := f.Object; o != nil; o = o.Parent {
		if o.Type.Optional != Required && (f == o.Marker || o.neverNull(f)) {
			for _, part := range o.Fields {
				if part != f {
					others = append(others, ddl.ColumnRef{Table: ref.Table, Column: part.Name})
				}
			}
			return o.Field, others
		}
	}
	return "", nil
}

// addMarker adds the column that tells an absent object from one whose parts are all NULL.
func addMarker(field *types.Var, label string, o *Object, at place) *Field {
	own, truth := "present", types.Typ[types.Bool]
	if field.Embedded() {
		own = naming.Snake(field.Name()) + "_present"
	}
	f := &Field{
		Column:   driver.Column{Name: naming.Column(at.column + own), Field: o.Field + "Present", Kind: value.KindBool},
		Position: len(at.table.Fields), Path: o.Path + "Present", Object: o,
		Type: Type{Plain: truth, Declared: truth, Kind: value.KindBool, Optional: Pointer},
		pos:  field.Pos(), label: "the mark that " + label + " is present", tag: tag{},
	}
	if was := at.formerName(own, nil); was != "" {
		f.was = naming.Column(was)
	}
	at.table.Fields = append(at.table.Fields, f)
	return f
}

// readMembers reads the fields of a value object or of an owned child. Those of another
// module's struct are not the user's to change, so their problems become one at the user's field.
func (l *loader) readMembers(field *types.Var, label string, t, members types.Type, at place) {
	before := len(l.found)
	l.readStruct(members, at)
	if len(l.found) == before || !l.foreign(t) {
		return
	}
	reason, _, _ := strings.Cut(l.found[before].text, ";")
	remedy := "wrap it in a type of your own that has Value and Scan, or tag it `-`"
	if l.storableAsJSON(t) {
		remedy = "tag it `json`, " + remedy
	}
	if l.found = l.found[:before]; l.foreignPackage(field.Pkg()) {
		l.refusef(field.Pos(), "%s", reason)
	} else {
		l.refusef(field.Pos(), "%s: %s is not yours to change, and %s; %s", label, l.describe(t), reason, remedy)
	}
}

// foreign reports whether the fields of a struct are declared outside the project.
func (l *loader) foreign(t types.Type) bool {
	members := structOf(t)
	return members != nil && members.NumFields() > 0 && l.foreignPackage(members.Field(0).Pkg())
}

func (l *loader) foreignPackage(pkg *types.Package) bool {
	return pkg != nil && pkg != l.pkg && !strings.HasPrefix(pkg.Path()+"/", l.config.Module+"/")
}
