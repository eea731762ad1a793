package entity

import (
	"cmp"
	"go/types"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/spelling"
)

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
	outgoing := e.refsWhere(func(r *reference) bool { return r.target == other && !relation.Many })
	incoming := other.refsWhere(func(r *reference) bool { return r.target == e && (relation.Many || other.isUniqueBy(r.fields)) })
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
		relation.From, relation.To = positions(ref.fields), positions(other.KeyFields())
	case ref != nil:
		relation.From, relation.To = positions(e.KeyFields()), positions(ref.fields)
	}
	e.Relations = append(e.Relations, relation)
}

// isUniqueBy reports whether the fields hold the whole key, or a whole unique index.
func (e *Entity) isUniqueBy(fields []*Field) bool {
	holds := func(unique []*Field) bool {
		return len(unique) > 0 && !slices.ContainsFunc(unique, func(f *Field) bool { return !slices.Contains(fields, f) })
	}
	return holds(e.KeyFields()) || slices.ContainsFunc(e.groups, func(g group) bool { return g.unique && holds(g.fields) })
}

// chooseRef picks the reference that via names, or the only one, or for Manager the one named Manager or ManagerID.
func (l *loader) chooseRef(field *types.Var, label, via string, candidates []*reference) *reference {
	names := make([]string, len(candidates))
	for i, r := range candidates {
		alike := strings.EqualFold(r.name, field.Name()+"ID") || len(r.fields) > 1 && r.name == field.Name()
		if r.name == via || via == "" && (len(candidates) == 1 || alike) {
			return r
		}
		names[i] = r.name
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
	for _, r := range c.refs {
		name := names.Claim(cmp.Or(strings.TrimSuffix(r.name, "ID"), r.name), r.name)
		relations = append(relations, Relation{Field: name, Entity: r.target, From: positions(r.fields), To: r.target.Def.Key})
	}
	return relations
}
