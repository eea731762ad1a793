package entity

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
)

// reference is a foreign key. Its fields hold the parts of the target's key, in order.
type reference struct {
	fields  []*Field
	name    string // for via: the field or value object that has the tag, or a directive's last field
	to      string // the target, as it is written
	cascade bool
	target  *Entity

	pos   token.Pos
	label string // for errors
}

// optional reports whether a row may refer to nothing. A required part, such as a tenant, then keeps its value.
func (r *reference) optional() bool {
	return slices.ContainsFunc(r.fields, func(f *Field) bool { return f.Nullable })
}

func (t *Table) refsWhere(test func(*reference) bool) []*reference {
	return slices.DeleteFunc(slices.Clone(t.refs), func(r *reference) bool { return !test(r) })
}

// readRefTags declares the reference that a value object's tag asks for.
func (l *loader) readRefTags(at place, pos token.Pos, label, name string, options tag, fields []*Field) {
	switch cascade := options.has("cascade"); {
	case cascade && at.owned():
		l.refusef(pos, "%s: `cascade` does not apply to an owned child, which is saved and ordered with its root; remove it", label)
	case options.has("ref"):
		at.table.refs = append(at.table.refs, &reference{fields: fields, name: name, to: options["ref"], cascade: cascade, pos: pos, label: label})
	case cascade:
		l.refusef(pos, "%s: `cascade` needs a reference; write ref=Entity,cascade", label)
	}
}

func (l *loader) readRefDirective(e *Entity, d directive) {
	named := group{pos: d.pos, label: e.Name}
	r := &reference{pos: d.pos}
	for _, word := range splitList(d.arguments) {
		if to, ok := strings.CutPrefix(word, "to="); ok && r.to == "" {
			r.to = to
		} else if word == "cascade" {
			r.cascade = true
		} else if r.name = word; len(l.extend(e, &named, word)) == 0 {
			l.incomplete[e] = true
			return
		}
	}
	if r.fields, r.label = named.fields, e.Name+"."+r.name; r.to == "" || r.name == "" {
		l.dropf(e, d.pos, "%s: the directive needs fields and an entity; write //isostore:ref A,B to=Entity", e.Name)
		return
	}
	e.refs = append(e.refs, r)
}

// resolveRefs ties each reference to its entity. Those of single fields come first.
func (l *loader) resolveRefs(e *Entity) {
	for _, d := range e.refDirectives {
		l.readRefDirective(e, d)
	}
	for _, t := range e.Tables() {
		var declared []*reference
		for _, f := range t.Select(func(f *Field) bool { return f.tag.has("ref") }) {
			declared = append(declared, &reference{
				fields: []*Field{f}, name: f.Field, to: f.tag["ref"], cascade: f.tag.has("cascade"), pos: f.pos, label: f.label,
			})
		}
		declared, t.refs = append(declared, t.refs...), nil
		for _, r := range declared {
			if l.resolveRef(e, t, r) {
				t.refs = append(t.refs, r)
			}
		}
		nameApart(t.refs)
	}
}

// nameApart names references that end in the same field after their first.
func nameApart(refs []*reference) {
	uses := map[string]int{}
	for _, r := range refs {
		uses[r.name]++
	}
	for _, r := range refs {
		if uses[r.name] > 1 {
			r.name = r.fields[0].Field
		}
	}
}

func (l *loader) resolveRef(e *Entity, t *Table, r *reference) bool {
	if r.target = l.entities[r.to]; r.target == nil {
		l.dropf(e, r.pos, "%s: %s", r.label, spelling.Unknown("entity", r.to, slices.Sorted(maps.Keys(l.entities))))
		return false
	}
	key := r.target.KeyFields()
	parts := (&Table{Fields: key}).fieldNames()
	switch {
	case len(key) == 0:
		l.incomplete[e] = true // The target's problem is already reported.
		return false
	case len(key) != len(r.fields):
		l.dropf(e, r.pos, "%s needs a field for each part of the key of %s, which is %s; put `ref=%[2]s` on a struct of those fields, or name them in //isostore:ref %[3]s to=%[2]s",
			r.label, r.to, strings.Join(parts, ","))
		return false
	case len(key) > 1 && len(t.refsWhere(func(o *reference) bool { return o.target == r.target && slices.Equal(o.fields, r.fields) })) > 0:
		l.refusef(r.pos, "%s: the reference is declared twice; keep one", r.label)
		return false
	}
	for i, f := range r.fields {
		if !l.checkRefPart(e, r, f, key[i]) {
			return false
		}
	}
	for i, f := range r.fields {
		if f.Filter = true; f.refersTo == nil && f != key[i] {
			f.refersTo = key[i]
		}
	}
	return true
}

func (l *loader) checkRefPart(e *Entity, r *reference, f, key *Field) bool {
	switch {
	case key.Kind != f.Kind && len(r.fields) == 1:
		l.dropf(e, r.pos, "%s cannot hold the key of %s; make it a %s, optional if need be", f.label, r.to, l.describe(key.Type.Plain))
	case key.Kind != f.Kind:
		l.dropf(e, r.pos, "%s cannot hold %s; make it a %s, and list the fields in the order of that key", f.label, key.label, l.describe(key.Type.Plain))
	case f.Conversion != key.Conversion && (types.Identical(f.Type.Plain, key.Type.Plain) || f.Type.arrayLength() > 0):
		l.dropf(e, r.pos, "%s is stored in another form than the key %s; give both the same type, and `plain` on both or on neither", f.label, key.label)
	case !f.tag.has("ref") && f.tag.has("auto", "serial", "version", "deleted", "created", "updated"):
		l.dropf(e, r.pos, "%s is kept by the store, so it cannot be part of a reference; use another field", f.label)
	default:
		return true
	}
	return false
}

// keySize returns the size of the key that the field's chain of references ends in.
func (l *loader) keySize(f *Field) int {
	for steps := 0; f.refersTo != nil && steps <= len(l.entities); steps++ {
		f = f.refersTo
	}
	return f.Size
}

func (l *loader) inheritSize(f *Field) {
	size := l.keySize(f)
	if f.tag.has("size", "text") && f.Size != size {
		l.refusef(f.pos, "%s: a reference has the size of its key, which is %d; remove its own", f.label, size)
	}
	f.Size = size
}

// checkSharedParts refuses a field that two references would give different sizes.
func (l *loader) checkSharedParts(r *reference) {
	for i, key := range r.target.KeyFields() {
		if f := r.fields[i]; f.refersTo != key && l.keySize(f) != l.keySize(key) {
			l.refusef(r.pos, "%s has the size %d from another reference, and %s has %d; give those keys one size", f.label, l.keySize(f), key.label, l.keySize(key))
		}
	}
}

// refuseRequiredCycles refuses, in each cycle of required references, the one that is best made optional.
func (l *loader) refuseRequiredCycles(entities []*Entity) {
	// A key cannot be optional, and a cascade marks the side that depends on the other.
	for _, suits := range []func(*reference) bool{
		func(r *reference) bool { return !r.loosest().Key && !r.cascade },
		func(r *reference) bool { return !r.loosest().Key },
		func(r *reference) bool { return r.loosest().Key },
	} {
		for _, e := range entities {
			for _, r := range e.requiredRefs() {
				if path := requiredPath(r, e, map[*Entity]bool{}); path != nil && suits(r) {
					l.refuseCycle(r, path)
				}
			}
		}
	}
}

// loosest returns the last of the fields that could be optional, or else the first.
func (r *reference) loosest() *Field {
	for _, f := range slices.Backward(r.fields) {
		if !f.Key {
			return f
		}
	}
	return r.fields[0]
}

func (l *loader) refuseCycle(r *reference, path []string) {
	f := r.loosest()
	remedy := "make " + f.label + " optional, as *" + l.describe(f.Type.Plain)
	if f.Key {
		remedy = "a key cannot be optional, so remove the ref of " + r.label
	}
	l.refusef(r.pos, "%s: the required references %s form a cycle, so no first row could be written; %s", r.label, strings.Join(path, " -> "), remedy)
	f.Nullable = true // As the remedy would, so that no other part of the cycle is refused too.
}

func (e *Entity) requiredRefs() []*reference {
	return e.refsWhere(func(r *reference) bool { return !r.optional() })
}

func requiredPath(from *reference, to *Entity, seen map[*Entity]bool) []string {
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

func positions(fields []*Field) []int {
	columns := make([]int, len(fields))
	for i, f := range fields {
		columns[i] = f.Position
	}
	return columns
}
