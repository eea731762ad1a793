package adopt

import (
	"cmp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/live"
)

// reference is a foreign key that the model has. Its fields hold the parts of the target's key, in order.
type reference struct {
	*live.ForeignKey

	from, target *entity
	fields       []*field
}

// relation is a field of ReadonlyReference.
type relation struct{ name, goType, options string }

func (a *adoption) addReferences(e *entity) {
	for _, key := range e.ForeignKeys {
		r := &reference{ForeignKey: key, from: e, target: a.byTable[key.Table]}
		if reason, remedy := r.resolve(); reason != "" {
			a.leaveOut(atReference(e, key), reason+". It holds here, and a new database will not have it", remedy)
			continue
		}
		if slices.ContainsFunc(e.refs, func(other *reference) bool { return other.target == r.target && slices.Equal(other.fields, r.fields) }) {
			continue
		}
		if !r.tie() {
			a.leaveOut(atReference(e, key), "Its columns cannot have the types and sizes of that key too. It holds here, and a new database will not have it",
				"give both ends the same types, and adopt again")
			continue
		}
		if e.refs = append(e.refs, r); key.OnDelete != "" && key.OnDelete != live.Cascade {
			a.note(atReference(e, key), "Here a delete of the row that it refers to does "+key.OnDelete+", and in a new database that is ErrForeignKey",
				"clear the references with UpdateWhere before the delete")
		}
		if r.target.key.Inexact {
			a.note(atReference(e, key), "Here other programs can spell it in another case than the key. No relation follows such a value, and `copy` and a write of its row refuse it",
				"set each value to its key's spelling")
		}
	}
}

// resolve finds the fields, or says why it cannot.
func (r *reference) resolve() (reason, remedy string) {
	if r.target == nil {
		return "It refers to " + r.Table + ", which this run does not adopt", "once that has an entity, tag the field `ref`"
	}
	for _, part := range r.target.keyFields() {
		i := slices.Index(r.Key, part.Name)
		if i < 0 || len(r.Key) != len(r.target.keyFields()) {
			return "It refers to other columns than the key of " + r.Table, "refer to the key, or follow it with a query of your own"
		}
		f := r.from.field(r.from.Column(r.Columns[i]))
		if f == nil {
			return "It has a column that is left out", "see that column"
		}
		r.fields = append(r.fields, f)
	}
	return "", ""
}

// tie gives the fields their key's types and sizes. It reports false, and changes nothing, if they cannot have them.
func (r *reference) tie() bool {
	key := r.target.keyFields()
	var tied []*field
	undo := func() bool {
		for _, f := range tied {
			f.refersTo = nil
		}
		return false
	}
	for i, f := range r.fields {
		root := key[i].root()
		switch taken := len(key) == 1 && r.from.refOf(f) != nil; {
		case f.kind != root.kind, taken, len(key) == 1 && root == f:
			return undo()
		case f.root() == root:
		case f.refersTo != nil:
			// Two keys that share a field must keep one size, so the one takes after the other.
			if root.goType != f.root().goType || root.size != f.root().size {
				return undo()
			}
			root.refersTo, tied = f.root(), append(tied, root)
		default:
			f.refersTo, tied = key[i], append(tied, f)
		}
	}
	for _, f := range tied {
		f.root().least = max(f.root().least, f.least)
	}
	if !fit(r.from.keyFields()) || !fit(r.from.withKey(r.fields)) {
		return undo()
	}
	for _, f := range r.fields {
		if !slices.Contains(key, f) {
			f.role = ""
		}
	}
	return true
}

// refOf returns the reference that is the field alone, or nil.
func (e *entity) refOf(f *field) *reference {
	if i := slices.IndexFunc(e.refs, func(r *reference) bool { return len(r.fields) == 1 && r.fields[0] == f }); i >= 0 {
		return e.refs[i]
	}
	return nil
}

func (r *reference) required() bool {
	return !slices.ContainsFunc(r.fields, func(f *field) bool { return f.optional })
}

// breakCycles leaves no cycle of required references through the entity, since no first row could be written.
func (a *adoption) breakCycles(e *entity) {
	for {
		cycle := e.requiredPath(e, map[*entity]bool{})
		if cycle == nil {
			return
		}
		r := slices.MinFunc(cycle, func(a, b *reference) int { return cmp.Compare(a.firmness(), b.firmness()) })
		if f := r.loosest(); f != nil {
			f.optional = true
			a.note(atColumn(r.from, f.Column), "It closes a cycle of required references, in which no first row could be written, so its field is optional. Here it still cannot be NULL",
				"set the field in every write, or let the column be NULL")
			continue
		}
		r.from.refs = slices.DeleteFunc(r.from.refs, func(other *reference) bool { return other == r })
		a.leaveOut(atReference(r.from, r.ForeignKey), "It closes a cycle of references between keys, in which no first row could be written", "drop one foreign key of the cycle")
	}
}

func (e *entity) requiredPath(to *entity, seen map[*entity]bool) []*reference {
	if seen[e] {
		return nil
	}
	seen[e] = true
	for _, r := range e.refs {
		if !r.required() {
			continue
		}
		if r.target == to {
			return []*reference{r}
		}
		if path := r.target.requiredPath(to, seen); path != nil {
			return append(path, r)
		}
	}
	return nil
}

// loosest returns the last field that could be optional, or nil.
func (r *reference) loosest() *field {
	for _, f := range slices.Backward(r.fields) {
		if !f.key {
			return f
		}
	}
	return nil
}

// firmness is least for the reference that is best made optional. One that is named for a
// role, as a store's manager is, says less of where a row belongs than one named for its target.
func (r *reference) firmness() int {
	switch {
	case r.loosest() == nil:
		return 3
	case r.OnDelete == live.Cascade:
		return 2
	case r.role() == r.target.name:
		return 1
	}
	return 0
}

// role names the row that is referred to.
func (r *reference) role() string {
	if len(r.fields) > 1 {
		return r.target.name
	}
	name := r.fields[0].name
	if role, ok := strings.CutSuffix(name, "ID"); ok {
		return cmp.Or(role, r.target.name)
	}
	return cmp.Or(strings.TrimSuffix(name, r.target.fields[0].name), r.target.name)
}

// via returns the name by which the generator knows a reference, or nothing if that is not its alone.
func (r *reference) via() string {
	name := func(r *reference) string {
		last := r.fields[len(r.fields)-1]
		if slices.ContainsFunc(r.from.refs, func(other *reference) bool { return other != r && other.fields[len(other.fields)-1] == last }) {
			return r.fields[0].name
		}
		return last.name
	}
	if slices.ContainsFunc(r.from.refs, func(other *reference) bool { return other != r && name(other) == name(r) }) {
		return ""
	}
	return name(r)
}

func (e *entity) refsTo(target *entity) []*reference {
	return slices.DeleteFunc(slices.Clone(e.refs), func(r *reference) bool { return r.target != target })
}

// isLink reports whether the entity only pairs the rows of two others.
func (e *entity) isLink() bool {
	if len(e.refs) != 2 {
		return false
	}
	pair := slices.Concat(e.refs[0].fields, e.refs[1].fields)
	return e.isUniqueBy(pair) && !e.isUniqueBy(e.refs[0].fields) && !e.isUniqueBy(e.refs[1].fields)
}

func (e *entity) isUniqueBy(fields []*field) bool {
	within := func(unique []*field) bool {
		return !slices.ContainsFunc(unique, func(f *field) bool { return !slices.Contains(fields, f) })
	}
	return within(e.keyFields()) || slices.ContainsFunc(e.indexes, func(ix *index) bool { return ix.unique && within(ix.fields) })
}

// addRelations gives each reference a relation at both its ends, and each link one between the two that it pairs.
func (a *adoption) addRelations(e *entity) {
	names := naming.NewScope()
	add := func(goType string, options []string, candidates ...string) {
		e.relations = append(e.relations, relation{names.Claim(candidates...), goType, strings.Join(options, ",")})
	}
	via := func(r *reference) []string {
		if len(r.from.refsTo(r.target)) > 1 || r.from != r.target && len(r.target.refsTo(r.from)) > 0 {
			return []string{"via=" + r.via()}
		}
		return nil
	}
	for _, r := range e.refs {
		if r.via() != "" {
			add("*"+r.target.name, via(r), r.role())
		}
	}
	for _, other := range a.entities {
		for _, r := range other.refsTo(e) {
			if r.via() == "" {
				continue
			}
			name, goType := plural(other.name), "[]*"+other.name
			if other != e && other.isUniqueBy(r.fields) && (via(r) == nil || !slices.ContainsFunc(e.refs, func(o *reference) bool { return o.via() == r.via() })) {
				name, goType = other.name, "*"+other.name
			}
			if r.role() != e.name && via(r) != nil || other == e {
				name += "By" + r.role()
			}
			add(goType, via(r), name)
			if !other.isLink() {
				continue
			}
			far, options := other.refs[1-slices.Index(other.refs, r)], []string{"through=" + other.name}
			if far.target == e {
				options = append(options, "via="+r.via())
			}
			add("[]*"+far.target.name, options, plural(far.role()), plural(far.role())+"Through"+other.name)
		}
	}
}

func plural(name string) string {
	slice, _ := naming.Plural(name)
	return slice
}
