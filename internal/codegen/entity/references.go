package entity

import (
	"cmp"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/spelling"
)

// resolveRefs ties each ref field to its entity.
func (l *loader) resolveRefs(e *Entity) {
	for _, t := range e.Tables() {
		for _, f := range t.Select(func(f *Field) bool { return f.tag.has("ref") }) {
			l.resolveRef(e, f)
		}
	}
}

func (l *loader) resolveRef(e *Entity, f *Field) {
	target := l.entities[f.tag["ref"]]
	if target == nil {
		l.dropf(e, f.pos, "%s: %s", f.label, spelling.Unknown("entity", f.tag["ref"], slices.Sorted(maps.Keys(l.entities))))
		return
	}
	switch key := target.KeyFields(); {
	case len(key) == 0:
		l.incomplete[e] = true // The target's problem is already reported.
	case len(key) > 1:
		l.dropf(e, f.pos, "%s: one field cannot refer to the composite key of %s; give %[2]s a key of one field, and make these `unique`", f.label, target.Name)
	case key[0].Kind != f.Kind:
		l.dropf(e, f.pos, "%s cannot hold the key of %s; make it a %s, optional if need be", f.label, target.Name, l.describe(key[0].Type.Plain))
	default:
		f.target, f.Filter = target, true
	}
}

// inheritSize gives a ref the size of the key that its chain of references ends in.
func (l *loader) inheritSize(f *Field) {
	key := f
	for steps := 0; key.target != nil && steps <= len(l.entities); steps++ {
		key = key.target.KeyFields()[0]
	}
	if f.Conversion != key.Conversion && (types.Identical(f.Type.Plain, key.Type.Plain) || f.Type.arrayLength() > 0) {
		l.refusef(f.pos, "%s is stored in another form than the key %s; give both the same type, and `plain` on both or on neither", f.label, key.label)
	}
	if f.tag.has("size", "text") && f.Size != key.Size {
		l.refusef(f.pos, "%s: a reference has the size of its key, which is %d; remove its own", f.label, key.Size)
	}
	f.Size = key.Size
}

// refuseRequiredCycles refuses, in each cycle of required references, the one that is best made optional.
func (l *loader) refuseRequiredCycles(entities []*Entity) {
	// A key cannot be optional, and a cascade marks the side that depends on the other.
	for _, suits := range []func(*Field) bool{
		func(f *Field) bool { return !f.Key && !f.tag.has("cascade") }, func(f *Field) bool { return !f.Key }, func(f *Field) bool { return f.Key },
	} {
		for _, e := range entities {
			for _, f := range e.requiredRefs() {
				if path := requiredPath(f, e, map[*Entity]bool{}); path != nil && suits(f) {
					l.refuseCycle(f, path)
				}
			}
		}
	}
}

func (l *loader) refuseCycle(f *Field, path []string) {
	remedy := "make " + f.label + " optional, as *" + l.describe(f.Type.Plain)
	if f.Key {
		remedy = "a key cannot be optional, so remove the ref of " + f.label
	}
	l.refusef(f.pos, "%s: the required references %s form a cycle, so no first row could be written; %s", f.label, strings.Join(path, " -> "), remedy)
	f.Nullable = true // As the remedy would, so that no other part of the cycle is refused too.
}

func (e *Entity) requiredRefs() []*Field {
	return e.Select(func(f *Field) bool { return f.target != nil && !f.Nullable })
}

func requiredPath(from *Field, to *Entity, seen map[*Entity]bool) []string {
	if from.target == to {
		return []string{from.label, to.Name}
	}
	if !seen[from.target] {
		seen[from.target] = true
		for _, next := range from.target.requiredRefs() {
			if path := requiredPath(next, to, seen); path != nil {
				return append([]string{from.label}, path...)
			}
		}
	}
	return nil
}

func (l *loader) readRelations(e *Entity) {
	if e.references == nil {
		return
	}
	label := e.Name + "." + referencesField
	pointer, ok := types.Unalias(e.references.Type()).(*types.Pointer)
	if !ok || structOf(pointer.Elem()) == nil {
		l.refusef(e.references.Pos(), "%s must be nil until it is preloaded; declare it as *struct{ ... }", label)
		return
	}
	for i, members := 0, structOf(pointer.Elem()); i < members.NumFields(); i++ {
		field := members.Field(i)
		label := label + "." + field.Name()
		options, faults := parseTag(members.Tag(i))
		for _, fault := range faults {
			l.refusef(field.Pos(), "%s: %s", label, fault)
		}
		l.allowOnly(field.Pos(), label, options, "a preloaded field", "via", "through", "-")
		switch {
		case options.has("-"):
		case !compiles(field.Type()):
			l.refuseUntyped(field.Pos(), label)
		default:
			l.readRelation(e, field, label, options)
		}
	}
}

func (l *loader) readRelation(e *Entity, field *types.Var, label string, options tag) {
	via := options["via"]
	relation, element := Relation{Field: field.Name()}, field.Type()
	if slice, ok := element.Underlying().(*types.Slice); ok {
		relation.Many, element = true, slice.Elem()
	}
	if pointer, ok := types.Unalias(element).(*types.Pointer); ok {
		relation.Entity = l.entityOf(pointer.Elem())
	}
	other := relation.Entity
	if other == nil || !field.Exported() {
		l.refusef(field.Pos(), "%s cannot be preloaded; make it an exported pointer to an entity, or a slice of such pointers", label)
		return
	}
	if options.has("through") {
		l.readThrough(e, &relation, field, label, options)
		e.Relations = append(e.Relations, relation)
		return
	}

	// One entity is the one that we refer to or, failing that, the only one that can refer to us.
	outgoing := e.Select(func(f *Field) bool { return f.target == other && !relation.Many })
	incoming := other.Select(func(f *Field) bool { return f.target == e && (relation.Many || other.isUniqueByItself(f)) })
	candidates := outgoing
	if len(outgoing) == 0 || via != "" && e != other {
		candidates = slices.Concat(outgoing, incoming)
	}
	ref := l.chooseRef(field, label, via, candidates)
	switch {
	case len(candidates) == 0 && (l.incomplete[e] || l.incomplete[other]):
	case len(candidates) == 0 && relation.Many:
		l.refusef(field.Pos(), "%s: no field of %s refers to %s; tag one `ref=%[3]s`", label, other.Name, e.Name)
	case len(candidates) == 0:
		l.refusef(field.Pos(), "%s: no field of %s refers to %s; tag one `ref=%[3]s`, or make this a slice", label, e.Name, other.Name)
	case slices.Contains(outgoing, ref):
		relation.From, relation.To = []int{ref.Position}, []int{other.KeyFields()[0].Position}
	case ref != nil:
		relation.From, relation.To = []int{e.KeyFields()[0].Position}, []int{ref.Position}
	}
	e.Relations = append(e.Relations, relation)
}

// isUniqueByItself reports whether the field by itself is the key or a unique index.
func (e *Entity) isUniqueByItself(f *Field) bool {
	only := []*Field{f}
	return slices.Equal(e.KeyFields(), only) ||
		slices.ContainsFunc(e.groups, func(g group) bool { return g.unique && slices.Equal(g.fields, only) })
}

// chooseRef picks the reference that via names, or the only one, or ManagerID for Manager.
func (l *loader) chooseRef(field *types.Var, label, via string, candidates []*Field) *Field {
	names := make([]string, len(candidates))
	for i, f := range candidates {
		if f.Field == via || via == "" && (len(candidates) == 1 || strings.EqualFold(f.Field, field.Name()+"ID")) {
			return f
		}
		names[i] = f.Field
	}
	switch {
	case len(candidates) == 0:
	case via != "":
		l.refusef(field.Pos(), "%s: %s", label, spelling.Unknown("reference", via, names))
	default:
		l.refusef(field.Pos(), "%s could follow %s; choose with `store:\"via=%s\"`", label, strings.Join(names, " or "), names[0])
	}
	return nil
}

// Relations returns one for each reference of a child. That of BookID is named Book.
func (c *Children) Relations() []Relation {
	var relations []Relation
	names := naming.NewScope()
	for _, f := range c.Select(func(f *Field) bool { return f.target != nil }) {
		name := names.Claim(cmp.Or(strings.TrimSuffix(f.Field, "ID"), f.Field), f.Field)
		relations = append(relations, Relation{Field: name, Entity: f.target, From: []int{f.Position}, To: f.target.Def.Key})
	}
	return relations
}
