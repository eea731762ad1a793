package entity

import (
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// group is the fields of one index.
type group struct {
	fields     []*Field
	descending []*Field // among those
	leaders    int      // how many of them come before a sorted field
	pos        token.Pos
	label      string // for errors

	unique, live, fold bool
	forRef             bool // no tag or directive asked for it

	// children is the owned slice that a directive names the fields of. Those are unique for one root.
	children *Children
}

// readIndexTags declares the index that a tag asks for, on a field or a value object.
func (l *loader) readIndexTags(t *Table, pos token.Pos, label string, options tag, fields ...*Field) {
	switch {
	case options.has("unique", "index"):
		t.groups = append(t.groups, group{
			fields: fields, pos: pos, label: label,
			unique: options.has("unique"), live: options.has("live"), fold: options.has("fold"),
		})
	case options.has("live"):
		l.refusef(pos, "%s: %s", label, liveNeedsUnique)
	case options.has("fold") && !options.has("sort"):
		l.refusef(pos, "%s: `fold` makes an index ignore case; add `unique`, `index` or `sort`", label)
	}
}

const liveNeedsUnique = "`live` says among which rows a value is unique; use it with `unique`, or remove it"

// readIndexes resolves the entity's directives and sort options, and checks all its indexes.
func (l *loader) readIndexes(e *Entity) {
	for _, d := range e.indexes {
		l.readIndexDirective(e, d)
	}
	for _, f := range e.Fields {
		for _, leaders := range f.tag.sorts() {
			l.readSort(e, f, leaders)
		}
	}
	for _, t := range e.Tables() {
		l.markIndexed(t)
		for _, g := range t.groups {
			l.checkLive(e, t, g)
			l.checkFold(g)
		}
	}
}

func (l *loader) readIndexDirective(e *Entity, d directive) {
	g, named := group{unique: d.verb == "unique", pos: d.pos, label: e.Name}, false
	// A stored field is exported, so none has the name of an option.
	for _, word := range splitList(d.arguments) {
		switch name, descending := strings.CutPrefix(word, "-"); word {
		case "live":
			g.live = true
		case "fold":
			g.fold = true
		default:
			named = true
			if fields := l.extend(e, &g, name); descending {
				g.descending = append(g.descending, fields...)
			}
		}
	}
	if !named {
		l.refusef(d.pos, "%s: the directive names no field; write //isostore:%s A,B", e.Name, d.verb)
	}
	switch {
	case len(g.fields) == 0:
	case g.children != nil:
		g.children.groups = append(g.children.groups, g)
	default:
		e.groups = append(e.groups, g)
	}
}

// readSort resolves one sort option: the sorted field, after those that lead it.
func (l *loader) readSort(e *Entity, f *Field, leaders string) {
	g := group{pos: f.pos, label: f.label, fold: f.tag.has("fold")}
	for _, name := range splitList(leaders) {
		l.extend(e, &g, name)
	}
	if g.children != nil {
		l.refusef(f.pos, "%s: sort=%s names a field of an owned child; name one of %s", f.label, leaders, e.Name)
		return
	}
	if slices.Contains(g.fields, f) {
		l.refusef(f.pos, "%s: sort=%s names the sorted field itself; name the field that the lists filter on, or write `sort` alone", f.label, leaders)
		return
	}
	if g.fold && f.Type.ByMethod() {
		l.refusef(f.pos, "%s: a type with its own conversion has no order that ignores case; remove `fold`, or move it to //isostore:unique %s fold", f.label, f.Field)
		return
	}
	for _, leader := range g.fields {
		leader.Filter = true
	}
	g.leaders, g.fields = len(g.fields), append(g.fields, f)
	f.sorts = append(f.sorts, g)
	l.checkFold(g)
}

// extend adds the named field to the index, or all the fields of a value object, and returns them.
func (l *loader) extend(e *Entity, g *group, name string) []*Field {
	fields, children := e.fieldsNamed(name)
	switch {
	case len(fields) == 0 && l.incomplete[e]:
	case len(fields) == 0:
		l.refusef(g.pos, "%s: %s", g.label, spelling.Unknown("field", name, e.indexableNames(name)))
	case len(g.fields) > 0 && children != g.children:
		l.refusef(g.pos, "%s: %s is not in the table of the fields before it; name fields of the root alone, or of one owned slice alone", g.label, name)
	case slices.ContainsFunc(fields, func(f *Field) bool { return slices.Contains(g.fields, f) }):
		l.refusef(g.pos, "%s: the index has %s twice; keep one", g.label, name)
	default:
		g.fields, g.children = append(g.fields, fields...), children
	}
	return fields
}

// fieldsNamed returns what a name in an index stands for, and the owned slice that it leads into, if any.
func (e *Entity) fieldsNamed(name string) ([]*Field, *Children) {
	under := func(prefix string) func(*Field) bool {
		return func(f *Field) bool { return prefix+f.Field == name || strings.HasPrefix(prefix+f.Path+".", name+".") }
	}
	if fields := e.Select(under("")); len(fields) > 0 {
		return fields, nil
	}
	for _, children := range e.Children {
		if fields := children.Select(under(children.Path + ".")); len(fields) > 0 {
			return fields, children
		}
	}
	return nil, nil
}

// indexableNames returns the names that a misspelled one may have meant.
func (e *Entity) indexableNames(misspelled string) []string {
	names := e.fieldNames()
	for _, children := range e.Children {
		for _, name := range children.fieldNames() {
			if strings.Contains(misspelled, ".") || name == misspelled {
				names = append(names, children.Path+"."+name)
			}
		}
	}
	return names
}

func (l *loader) checkLive(e *Entity, t *Table, g group) {
	isMark := func(f *Field) bool { return f.Deleted }
	switch mark := slices.IndexFunc(g.fields, isMark); {
	case g.live && !g.unique:
		l.refusef(g.pos, "%s: %s", g.label, liveNeedsUnique)
	case g.live && t != &e.Table:
		l.refusef(g.pos, "%s: `live` does not apply to an owned child, which has no `deleted` mark; remove it", g.label)
	case g.live && !slices.ContainsFunc(t.Fields, isMark) && !l.incomplete[e]:
		l.refusef(g.pos, "%s: `live` needs soft deletes; tag a field of %s `deleted`, or remove `live`", g.label, e.Name)
	case g.live && mark >= 0:
		l.refusef(g.pos, "%s: %s is the same in every live row; take it out of the index", g.label, g.fields[mark].Path)
	case g.unique && mark >= 0:
		fault := "admits any number of live rows with one value, since NULLs never clash"
		if !g.fields[mark].Nullable {
			fault = "lets each value be deleted only once"
		}
		l.refuseInVersion2f(g.pos, "%s: a unique index that holds %s %s; take it out, and add `live`", g.label, g.fields[mark].Path, fault)
	}
}

// refuseLiveToOnes refuses a relation to one row where IncludeDeleted could find several.
func (l *loader) refuseLiveToOnes(e *Entity) {
	for _, r := range e.Relations {
		unique := slices.DeleteFunc(slices.Clone(r.Entity.Def.Indexes), func(index driver.Index) bool {
			return !index.Unique || !slices.Equal(slices.Sorted(slices.Values(index.Positions())), slices.Sorted(slices.Values(r.To)))
		})
		if !r.Many && len(unique) > 0 && !slices.ContainsFunc(unique, func(index driver.Index) bool { return !index.Live }) {
			l.refusef(e.references.Pos(), "%s.%s.%s: the reference of %s is unique only among live rows, so deleted ones may share it; make this a slice",
				e.Name, referencesField, r.Field, r.Entity.Name)
		}
	}
}

// folds reports whether the index ignores the field's case. A reference, and what leads a sort, are compared exactly.
func (g group) folds(f *Field) bool {
	return g.fold && f.Kind == value.KindString && !f.tag.has("ref") && slices.Contains(g.fields[g.leaders:], f)
}

// SortsFolded reports whether the field's sort keys ignore case.
func (f *Field) SortsFolded() bool { return f.Sort && f.tag.has("fold") }

func (l *loader) checkFold(g group) {
	if g.fold && !slices.ContainsFunc(g.fields, g.folds) {
		l.refusef(g.pos, "%s: `fold` needs a string to ignore the case of, other than a ref; remove it", g.label)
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
			f.Size = DefaultSize
		}
		if f.Long() {
			l.refusef(f.pos, "%s is `text` or JSON, which no engine indexes whole; use size=N, or take it out of keys, indexes and sorts", f.label)
		}
	}
}

// addIndexes gives the table its declared indexes, and those for refs and sorts.
// The unique ones go first, since they can make others needless.
func (l *loader) addIndexes(t *Table, names sqlNames) {
	for _, unique := range []bool{true, false} {
		for _, g := range t.groups {
			if g.unique == unique {
				l.addIndex(t.Def, g, names)
			}
		}
	}
	for _, f := range t.Fields {
		for _, r := range t.refsWhere(func(r *reference) bool { return r.fields[0] == f }) {
			l.addIndex(t.Def, group{fields: r.fields, pos: r.pos, forRef: !l.config.Version1 && !isSorted(r.fields)}, names)
		}
		// Ties go by the ascending key under both directions, so one index cannot serve the two.
		for _, g := range f.sorts {
			l.addIndex(t.Def, g, names)
			g.descending = []*Field{f}
			l.addIndex(t.Def, g, names)
		}
	}
}

// isSorted reports whether a sort option asks for the index on just these fields.
func isSorted(fields []*Field) bool {
	return slices.ContainsFunc(fields[len(fields)-1].sorts, func(g group) bool { return slices.Equal(g.fields, fields) })
}

func (l *loader) addIndex(table *driver.Table, g group, names sqlNames) {
	index := driver.Index{Unique: g.unique, Live: g.live, ForRef: g.forRef}
	if g.unique && g.children != nil {
		for _, column := range table.Key[:len(table.Key)-1] {
			index.Columns = append(index.Columns, driver.Order{Column: column})
		}
	}
	for _, f := range g.fields {
		index.Columns = append(index.Columns, driver.Order{Column: f.Position, Desc: slices.Contains(g.descending, f)})
		if g.folds(f) {
			index.Fold = append(index.Fold, f.Position)
		}
	}
	declared, prefix, suffix := index.Positions(), "uq", nameSuffix(index)
	if !index.Unique {
		prefix = "idx"
		for _, column := range table.Key {
			if !slices.Contains(declared, column) {
				index.Columns = append(index.Columns, driver.Order{Column: column})
			}
		}
	}
	if served(table, index) {
		return
	}
	index.Name = names.claim(prefix, table, declared, suffix)
	table.Indexes = append(table.Indexes, index)
	l.checkIndexLimits(g.pos, table, index.Positions())
	if index.Live {
		l.checkLiveLimits(g.pos, table, index.Positions())
	}
}

// nameSuffix tells apart the indexes on the same columns.
func nameSuffix(index driver.Index) string {
	var suffix strings.Builder
	for i, term := range index.Columns {
		if term.Desc {
			suffix.WriteString("_desc")
			if i < len(index.Columns)-1 {
				suffix.WriteString(strconv.Itoa(i + 1))
			}
		}
	}
	if index.Live {
		suffix.WriteString("_live")
	}
	if index.Fold != nil {
		suffix.WriteString("_fold")
	}
	return suffix.String()
}

// served reports whether the table's key or another index already does the index's work.
func served(table *driver.Table, index driver.Index) bool {
	ascending := !slices.ContainsFunc(index.Columns, func(term driver.Order) bool { return term.Desc })
	if ascending && index.Fold == nil && slices.Equal(index.Positions(), table.Key) {
		return true
	}
	return slices.ContainsFunc(table.Indexes, func(other driver.Index) bool {
		if other.Live != index.Live || !slices.Equal(other.Fold, index.Fold) {
			return false
		}
		if other.Unique == index.Unique {
			return slices.Equal(other.Columns, index.Columns)
		}
		// A unique index with no NULLs has no ties for the key to break.
		return other.Unique && len(other.Columns) <= len(index.Columns) && slices.Equal(other.Columns, index.Columns[:len(other.Columns)]) &&
			!slices.ContainsFunc(other.Columns, func(term driver.Order) bool { return table.Columns[term.Column].Nullable })
	})
}
