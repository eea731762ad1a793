package entity

import (
	"go/token"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// readIndexes resolves the entity's unique and index directives.
func (l *loader) readIndexes(e *Entity) {
	for _, d := range e.indexes {
		g, names := group{unique: d.verb == "unique", pos: d.pos}, splitList(d.arguments)
		if len(names) == 0 {
			l.refusef(d.pos, "%s: the directive names no field; write //isostore:%s A,B", e.Name, d.verb)
		}
		for _, name := range names {
			// A value object's name stands for all of its fields.
			fields := e.Select(func(f *Field) bool { return f.Field == name || f.Path == name || strings.HasPrefix(f.Path, name+".") })
			switch {
			case len(fields) == 0 && l.incomplete[e]:
			case len(fields) == 0:
				l.refusef(d.pos, "%s: %s", e.Name, spelling.Unknown("field", name, e.fieldNames()))
			case slices.ContainsFunc(fields, func(f *Field) bool { return slices.Contains(g.fields, f) }):
				l.refusef(d.pos, "%s: the index has %s twice; keep one", e.Name, name)
			default:
				g.fields = append(g.fields, fields...)
			}
		}
		if len(g.fields) > 0 {
			e.groups = append(e.groups, g)
		}
	}
	for _, t := range e.Tables() {
		l.markIndexed(t)
	}
}

func (t *Table) fieldNames() []string {
	names := make([]string, len(t.Fields))
	for i, f := range t.Fields {
		names[i] = f.Field
	}
	return names
}

func (l *loader) markIndexed(t *Table) {
	for _, g := range t.groups {
		for _, f := range g.fields {
			f.Filter, f.Lookup = true, f.Lookup || g.unique
		}
	}
	for _, f := range t.Select(func(f *Field) bool { return f.Key || f.Filter || f.Sort }) {
		if f.Kind == value.KindBytes && f.Size == 0 && !f.tag.has("text") {
			f.Size = defaultSize
		}
		if f.Long() {
			l.refusef(f.pos, "%s is `text` or JSON, which no engine indexes whole; use size=N, or take it out of keys, indexes and sorts", f.label)
		}
	}
}

// addIndexes gives the table its declared indexes, and those for refs and sorts.
// The unique ones go first, since they can make others needless.
func (l *loader) addIndexes(t *Table, names sqlNames) {
	add := func(pos token.Pos, unique, desc bool, fields ...*Field) {
		index := driver.Index{Unique: unique}
		for _, f := range fields {
			index.Columns = append(index.Columns, driver.Order{Column: f.Position, Desc: desc})
		}
		declared := index.Positions()
		for _, column := range t.Def.Key {
			if !unique && !slices.Contains(declared, column) {
				index.Columns = append(index.Columns, driver.Order{Column: column})
			}
		}
		if served(t.Def, index) {
			return
		}
		switch {
		case unique:
			index.Name = names.claim("uq", t.Def, declared, "")
		case desc:
			index.Name = names.claim("idx", t.Def, declared, "_desc")
		default:
			index.Name = names.claim("idx", t.Def, declared, "")
		}
		t.Def.Indexes = append(t.Def.Indexes, index)
		l.checkIndexLimits(pos, t.Def, index.Positions())
	}

	for _, unique := range []bool{true, false} {
		for _, g := range t.groups {
			if g.unique == unique {
				add(g.pos, unique, false, g.fields...)
			}
		}
	}
	for _, f := range t.Fields {
		if f.target != nil || f.Sort {
			add(f.pos, false, false, f)
		}
		if f.Sort {
			add(f.pos, false, true, f)
		}
	}
}

// served reports whether the table's key or another index already does the index's work.
func served(table *driver.Table, index driver.Index) bool {
	ascending := !slices.ContainsFunc(index.Columns, func(term driver.Order) bool { return term.Desc })
	if ascending && slices.Equal(index.Positions(), table.Key) {
		return true
	}
	return slices.ContainsFunc(table.Indexes, func(other driver.Index) bool {
		if other.Unique == index.Unique {
			return slices.Equal(other.Columns, index.Columns)
		}
		// A unique index with no NULLs has no ties for the key to break.
		return other.Unique && len(other.Columns) <= len(index.Columns) && slices.Equal(other.Columns, index.Columns[:len(other.Columns)]) &&
			!slices.ContainsFunc(other.Columns, func(term driver.Order) bool { return table.Columns[term.Column].Nullable })
	})
}
