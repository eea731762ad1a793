package entity

import (
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
)

// Through is the link entity of a many-to-many relation. Its columns From refer to
// the entity that has the relation, and its columns To to the related one.
type Through struct {
	Entity   *Entity
	From, To []int
}

// readThrough completes a many-to-many relation. Its via names the link's reference to e, and
// after a comma the one to the other side.
func (l *loader) readThrough(e *Entity, relation *Relation, field *types.Var, label string, options tag) {
	link, other := l.entities[options["through"]], relation.Entity
	switch {
	case link == nil:
		l.refusef(field.Pos(), "%s: %s", label, spelling.Unknown("entity", options["through"], slices.Sorted(maps.Keys(l.entities))))
		return
	case !relation.Many:
		l.refusef(field.Pos(), "%s: `through` leads to any number of rows; make it a []*%s", label, other.Name)
		return
	}
	var fitting [][2]*reference
	var choices []string
	via := splitList(options["via"])
	for _, near := range link.refsWhere(func(r *reference) bool { return r.target == e }) {
		for _, far := range link.refsWhere(func(r *reference) bool { return r.target == other && r != near }) {
			names := []string{near.name, far.name}
			if choices = append(choices, "via='"+strings.Join(names, ",")+"'"); len(via) <= len(names) && slices.Equal(via, names[:len(via)]) {
				fitting = append(fitting, [2]*reference{near, far})
			}
		}
	}
	switch {
	case len(fitting) == 1:
		relation.From, relation.To = positions(e.KeyFields()), positions(other.KeyFields())
		relation.Through = &Through{link, positions(fitting[0][0].fields), positions(fitting[0][1].fields)}
	case len(choices) > 0:
		l.refusef(field.Pos(), "%s: say which refs of %s it follows, first the one to this %s: %s", label, link.Name, e.Name, strings.Join(choices, " or "))
	case !l.incomplete[link]:
		l.refusef(field.Pos(), "%s: %s does not link the two; give it one field with `ref=%s`, and another with `ref=%s`", label, link.Name, e.Name, other.Name)
	}
}
