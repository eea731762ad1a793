package rolling

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// A model's entities have the key id, and no name is used twice. So a name identifies
// a table or a column in every version of the model.
type (
	model []entity

	entity struct {
		name     string
		fields   []field
		children []field // of the owned table, if there are any
	}

	field struct {
		driver.Column
		fill            value.Value
		unique, indexed bool
		fold            bool   // its indexes ignore case
		distinct        bool   // no two rows have had the same value
		target          string // the entity whose anchors it holds
		ref, cascade    bool
	}
)

func (m model) clone() model {
	m = slices.Clone(m)
	for i := range m {
		m[i].fields, m[i].children = slices.Clone(m[i].fields), slices.Clone(m[i].children)
	}
	return m
}

// tables lays the model out as the generator does.
func (m model) tables() (roots []*driver.Table, fills ddl.Fills) {
	fills = ddl.Fills{}
	for _, e := range m {
		root := layOut(e.name, e.fields, fills, "id")
		if len(e.children) > 0 {
			owned := layOut(e.name+"_lines", e.children, fills, "root_id", "root_position")
			owned.ForeignKeys = append(owned.ForeignKeys, driver.ForeignKey{Name: "fk_" + owned.Name, Columns: owned.Key[:1], Table: e.name, Cascade: true})
			root.Owned = []*driver.Table{owned}
		}
		roots = append(roots, root)
	}
	return roots, fills
}

// layOut puts the key after the fields.
func layOut(name string, fields []field, fills ddl.Fills, key ...string) *driver.Table {
	t := &driver.Table{Name: name, Entity: name}
	for i, f := range fields {
		t.Columns = append(t.Columns, f.Column)
		if f.fill.Present() {
			fills[ddl.ColumnRef{Table: name, Column: f.Name}] = f.fill
		}
		suffix, fold := f.Name, []int(nil)
		if f.fold {
			suffix, fold = f.Name+"_fold", []int{i}
		}
		if f.unique {
			t.Indexes = append(t.Indexes, driver.Index{Name: "uq_" + suffix, Unique: true, Fold: fold, Columns: []driver.Order{{Column: i}}})
		}
		if (f.indexed || f.ref) && (!f.unique || f.Nullable) {
			t.Indexes = append(t.Indexes, driver.Index{Name: "idx_" + suffix, Fold: fold, Columns: []driver.Order{{Column: i}, {Column: len(fields)}}})
		}
		if f.ref {
			t.ForeignKeys = append(t.ForeignKeys, driver.ForeignKey{Name: "fk_" + f.Name, Columns: []int{i}, Table: f.target, Cascade: f.cascade})
		}
	}
	for _, column := range key {
		t.Key, t.Columns = append(t.Key, len(t.Columns)), append(t.Columns, driver.Column{Name: column, Field: column, Kind: value.KindInt})
	}
	return t
}

// author changes a model at random, with no care for what is safe.
type author struct {
	*rand.Rand
	names int
}

func (a *author) name(prefix string) string {
	a.names++
	return fmt.Sprint(prefix, a.names)
}

func (a *author) coin() bool { return a.IntN(2) == 0 }

func (a *author) field() field {
	name := a.name("c")
	f := field{Column: driver.Column{Name: name, Field: name, Kind: kinds.All()[a.IntN(len(kinds.All()))].Kind, Nullable: a.IntN(3) == 0}}
	if f.Kind == value.KindString || f.Kind == value.KindBytes {
		f.Size = []int{0, 40, 100}[a.IntN(3)]
	}
	return f
}

func (a *author) reference(target string) field {
	f := a.field()
	f.Kind, f.Size, f.target, f.ref = value.KindInt, 0, target, a.IntN(3) > 0
	f.cascade = f.ref && a.coin()
	return f
}

// entity refers only to those of m, so that its first rows can be written.
func (a *author) entity(m model) entity {
	e := entity{name: a.name("t")}
	for range 4 {
		f := a.field()
		f.distinct = f.Kind != value.KindBool
		f.unique, f.indexed = f.distinct && !f.Long() && a.IntN(3) == 0, !f.Long() && a.IntN(3) == 0
		e.fields = append(e.fields, f)
	}
	name := a.field()
	name.Kind, name.Size, name.distinct, name.unique, name.indexed, name.fold = value.KindString, 40, true, a.coin(), true, len(m)%2 == 0
	e.fields = append(e.fields, name)
	for _, target := range m {
		e.fields = append(e.fields, a.reference(target.name))
	}
	if a.coin() {
		e.children = []field{a.field(), a.field()}
	}
	return e
}

// edit changes m, or its entity e, or e's field f, and reports whether it applied.
type edit struct {
	name  string
	apply func(a *author, m *model, e *entity, f *field) bool
}

func (e *entity) add(f field) bool {
	e.fields = append(e.fields, f)
	return true
}

func (e *entity) drop(f *field) bool {
	name := f.Name
	e.fields = slices.DeleteFunc(e.fields, func(other field) bool { return other.Name == name })
	return len(e.fields) > 0
}

// toggle sets a flag to what it is not, if it may.
func toggle(flag *bool, to, may bool) bool {
	applies := may && *flag != to
	*flag = to
	return applies
}

var edits = []edit{
	{"add an entity", func(a *author, m *model, _ *entity, _ *field) bool {
		*m = append(*m, a.entity(*m))
		return true
	}},
	{"drop an entity", func(_ *author, m *model, e *entity, _ *field) bool {
		name := e.name
		*m = slices.DeleteFunc(*m, func(other entity) bool { return other.name == name })
		for i := range *m {
			other := &(*m)[i]
			other.fields = slices.DeleteFunc(other.fields, func(f field) bool { return f.target == name })
		}
		return len(*m) > 1 && !slices.ContainsFunc(*m, func(other entity) bool { return len(other.fields) == 0 })
	}},
	{"add a child's field", func(a *author, _ *model, e *entity, _ *field) bool {
		e.children = append(e.children, a.field())
		return true
	}},
	{"drop a child's field", func(_ *author, _ *model, e *entity, _ *field) bool {
		had := len(e.children)
		e.children = e.children[min(1, had):]
		return had > 1
	}},
	{"add a field", func(a *author, _ *model, e *entity, _ *field) bool { return e.add(a.field()) }},
	{"add a required field", func(a *author, _ *model, e *entity, _ *field) bool {
		f := a.field()
		f.Nullable, f.indexed = false, !f.Long() && a.coin()
		if a.coin() {
			f.fill = sample(&f.Column, 0)
		}
		return e.add(f)
	}},
	{"add a required text", func(a *author, _ *model, e *entity, _ *field) bool {
		f := a.field()
		f.Kind, f.Size, f.Nullable = value.KindString, 0, false
		return e.add(f)
	}},
	{"add a unique field", func(a *author, _ *model, e *entity, _ *field) bool {
		f := a.field()
		f.unique, f.distinct = true, true
		return f.Kind != value.KindBool && !f.Long() && e.add(f)
	}},
	{"add a ref", func(a *author, m *model, e *entity, _ *field) bool {
		i := a.IntN(len(*m))
		f := a.reference((*m)[i].name)
		if f.ref = true; !f.Nullable && a.coin() {
			f.fill = value.Int(1)
		}
		// The row that a fill names must exist, as the first entity's anchors do.
		return (f.Nullable || i == 0 && e != &(*m)[0]) && e.add(f)
	}},
	{"drop a field", func(_ *author, _ *model, e *entity, f *field) bool { return e.drop(f) }},
	{"drop a required field", func(_ *author, _ *model, e *entity, f *field) bool { return !f.Nullable && e.drop(f) }},
	{"drop a unique field", func(_ *author, _ *model, e *entity, f *field) bool { return f.unique && e.drop(f) }},
	{"drop a field with a ref", func(_ *author, _ *model, e *entity, f *field) bool { return f.ref && e.drop(f) }},
	{"add an index", func(_ *author, _ *model, _ *entity, f *field) bool { return toggle(&f.indexed, true, !f.Long()) }},
	{"drop an index", func(_ *author, _ *model, _ *entity, f *field) bool { return toggle(&f.indexed, false, true) }},
	{"add unique", func(_ *author, _ *model, _ *entity, f *field) bool {
		return toggle(&f.unique, true, f.distinct && !f.Long())
	}},
	{"drop unique", func(_ *author, _ *model, _ *entity, f *field) bool { return toggle(&f.unique, false, true) }},
	{"add fold", func(_ *author, _ *model, _ *entity, f *field) bool {
		return toggle(&f.fold, true, f.Kind == value.KindString && (f.unique || f.indexed))
	}},
	{"drop fold", func(_ *author, _ *model, _ *entity, f *field) bool {
		return toggle(&f.fold, false, f.unique || f.indexed)
	}},
	{"make a field a ref", func(_ *author, _ *model, _ *entity, f *field) bool { return toggle(&f.ref, true, f.target != "") }},
	{"make a ref a field", func(_ *author, _ *model, _ *entity, f *field) bool { return toggle(&f.ref, false, true) }},
	{"lengthen a field", func(_ *author, _ *model, _ *entity, f *field) bool {
		f.Size += 30
		return f.Size > 30
	}},
	{"shorten a string", func(_ *author, _ *model, _ *entity, f *field) bool {
		applies := f.Kind == value.KindString && f.Size != 30
		f.Size = 30
		return applies
	}},

	// Online refuses these. If it did not, the clients would fail.
	{"rename a field", func(_ *author, _ *model, _ *entity, f *field) bool {
		f.Name = strings.ToUpper(f.Name)
		return true
	}},
	{"change what is optional", func(_ *author, _ *model, _ *entity, f *field) bool { return toggle(&f.Nullable, !f.Nullable, true) }},
	{"change a type", func(_ *author, _ *model, _ *entity, f *field) bool {
		applies := f.Kind != value.KindTime && f.target == ""
		f.Kind, f.Size, f.fill, f.fold = value.KindTime, 0, value.Value{}, false
		return applies
	}},
}

// change makes those of the edits that online accepts, each wherever it first applies.
func (a *author) change(m model, before []*driver.Table, edits []edit) (_ model, after []*driver.Table, made []string) {
	after = before
	for _, ed := range edits {
		for range 50 {
			next := m.clone()
			e := &next[a.IntN(len(next))]
			if !ed.apply(a, &next, e, &e.fields[a.IntN(len(e.fields))]) {
				continue
			}
			tables, fills := next.tables()
			tables = ddl.WithDefaults(before, tables, ddl.Renames{}, fills)
			if !slices.ContainsFunc(ddl.Hazards(before, tables, ddl.Renames{}), func(h ddl.Hazard) bool { return h.Risk == ddl.Unsafe }) {
				m, after, made = next, tables, append(made, ed.name)
				break
			}
		}
	}
	return m, after, made
}

func tableNamed(tables []*driver.Table, name string) *driver.Table {
	if i := slices.IndexFunc(tables, func(t *driver.Table) bool { return t.Name == name }); i >= 0 {
		return tables[i]
	}
	return nil
}
