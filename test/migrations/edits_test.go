package migrations

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/store/value"
)

// edit is one thing that a user does to a model. It is given a random entity and one
// of its fields, and reports whether it applied to them.
type edit struct {
	name  string
	lossy bool
	apply func(m *model, e *entity, f *field) bool
}

func (m *model) isRoot(e *entity) bool { return slices.Contains(m.entities, e) }

func (m *model) referrers(e *entity) (fields []*field) {
	for _, other := range m.entities {
		for _, f := range other.fields {
			if f.target == e {
				fields = append(fields, f)
			}
		}
	}
	return fields
}

// plain reports whether the field's values may change freely.
func plain(f *field) bool { return !f.inKey && !f.unique && !f.Deleted && f.target == nil }

func (e *entity) refit(f *field) {
	for _, row := range e.rows {
		row[f] = fit(f, row[f])
	}
}

func (e *entity) add(m *model, f *field) {
	e.fields = slices.Insert(e.fields, 1+m.random.IntN(len(e.fields)), f)
	e.refit(f)
}

func (e *entity) distinct(f *field) bool {
	seen := map[value.Value]bool{}
	for _, row := range e.rows {
		if v := row[f]; v.Present() && seen[v] {
			return false
		}
		seen[row[f]] = true
	}
	return true
}

func (m *model) mayBeUnique(e *entity, f *field) bool {
	fewValues := f.Size > 0 && f.Size < 12 || f.Max != 0 || f.Kind == value.KindBool || f.target != nil
	return m.isRoot(e) && !f.Long() && !f.Deleted && !fewValues && e.distinct(f)
}

func tableEdits() []edit {
	return []edit{
		{"add a table", false, func(m *model, _ *entity, _ *field) bool {
			m.entities = append(m.entities, m.newEntity())
			return true
		}},
		{"drop a table", true, func(m *model, e *entity, _ *field) bool {
			if !m.isRoot(e) || len(m.entities) < 3 {
				return false
			}
			for _, f := range m.referrers(e) {
				f.target, f.constrained = nil, false
			}
			m.entities = slices.DeleteFunc(m.entities, func(other *entity) bool { return other == e })
			return true
		}},
		{"rename a table", false, func(m *model, e *entity, _ *field) bool {
			if m.isRoot(e) {
				e.name = m.name("t")
			}
			return m.isRoot(e)
		}},
		{"swap two tables' names", false, func(m *model, e *entity, _ *field) bool {
			other := pick(m, m.entities)
			if !m.isRoot(e) || other == e {
				return false
			}
			e.name, other.name = other.name, e.name
			return true
		}},
		{"add owned children", false, func(m *model, e *entity, _ *field) bool {
			if !m.isRoot(e) || e.children != nil || slices.ContainsFunc(e.fields[1:], func(f *field) bool { return f.inKey }) {
				return false
			}
			e.children = &entity{name: "lines", fields: []*field{m.newField(value.KindString), m.newField(m.anyKind())}}
			return true
		}},
		{"add to the key, or take from it", false, func(m *model, e *entity, f *field) bool {
			if !m.isRoot(e) || f == e.fields[0] || e.fields[0].Serial || f.new || f.Deleted || f.Created || f.Updated || f.Nullable || f.Long() || f.Kind == value.KindFloat || e.children != nil || m.referrers(e) != nil {
				return false
			}
			f.inKey = !f.inKey
			return true
		}},
		{"resize a key", true, func(m *model, e *entity, _ *field) bool {
			id := e.fields[0]
			if !m.isRoot(e) || id.Kind != value.KindString {
				return false
			}
			size := 15 + m.random.IntN(20) // No key is that long.
			for _, f := range append(m.referrers(e), id) {
				f.Size = size
			}
			return true
		}},
	}
}

func columnEdits() []edit {
	return []edit{
		{"add a column", false, func(m *model, e *entity, _ *field) bool {
			e.add(m, m.newField(m.anyKind()))
			return true
		}},
		{"add a column with a fill", false, func(m *model, e *entity, _ *field) bool {
			f := m.newField(m.anyKind())
			f.Nullable, f.fill = false, m.sample(f)
			e.add(m, f)
			return true
		}},
		{"drop a column", true, func(_ *model, e *entity, f *field) bool {
			if f.inKey || f.Deleted || f == e.fields[0] {
				return false
			}
			e.fields = slices.DeleteFunc(e.fields, func(other *field) bool { return other == f })
			return true
		}},
		{"change a column's type", true, func(m *model, e *entity, f *field) bool {
			other := m.newField(m.anyKind())
			if !plain(f) || f.new || other.Kind == f.Kind {
				return false
			}
			other.Name, other.was = f.Name, f.was
			e.fields[slices.Index(e.fields, f)] = other
			e.refit(other)
			return true
		}},
		{"rename a column", false, func(m *model, _ *entity, f *field) bool {
			f.Name = pick(m, []string{m.name("c"), m.name("c"), strings.ToUpper(f.Name)})
			return true
		}},
		{"swap two columns' names", false, func(m *model, e *entity, f *field) bool {
			other := pick(m, e.fields)
			f.Name, other.Name = other.Name, f.Name
			return other != f
		}},
		{"lengthen a column", false, func(m *model, _ *entity, f *field) bool {
			if f.Size == 0 || f.inKey || f.target != nil || f.new {
				return false
			}
			if f.Size += 5; !f.sorted && !f.unique && m.coin() {
				f.Size, f.fold = 0, false
			}
			return true
		}},
		{"make a column optional", false, func(_ *model, _ *entity, f *field) bool {
			if f.Nullable || f.inKey || f.Deleted || f.new {
				return false
			}
			f.Nullable, f.new = true, true
			return true
		}},
		{"make a column required", false, func(_ *model, e *entity, f *field) bool {
			if !f.Nullable || !plain(f) || f.new {
				return false
			}
			f.Nullable, f.new = false, true
			e.refit(f)
			return true
		}},
		{"shorten a column", true, func(_ *model, e *entity, f *field) bool {
			if !plain(f) || f.new || f.Kind != value.KindString && f.Kind != value.KindBytes || f.Size > 0 && f.Size <= 6 {
				return false
			}
			f.Size, f.new = 6, true
			e.refit(f)
			return true
		}},
		{"narrow an integer", true, func(_ *model, e *entity, f *field) bool {
			if !plain(f) || f.Kind != value.KindInt || f.fill.Present() {
				return false
			}
			f.Min, f.Max = 0, 127
			e.refit(f)
			return true
		}},
	}
}

func constraintEdits() []edit {
	return []edit{
		{"add or drop an index", false, func(m *model, e *entity, f *field) bool {
			f.sorted = !f.sorted && !f.Long() && m.isRoot(e)
			return !f.Long()
		}},
		{"add or drop a unique index", false, func(m *model, e *entity, f *field) bool {
			if !m.mayBeUnique(e, f) {
				return false
			}
			f.unique, f.live = !f.unique, false
			return true
		}},
		{"add a reference", false, func(m *model, e *entity, _ *field) bool {
			target := pick(m, m.entities)
			if !m.isRoot(e) || slices.ContainsFunc(target.fields[1:], func(f *field) bool { return f.inKey }) {
				return false
			}
			f := m.newField(target.fields[0].Kind)
			f.Size, f.target, f.constrained, f.cascade = target.fields[0].Size, target, true, m.coin()
			f.Nullable = len(e.rows) > 0 || slices.Index(m.entities, target) >= slices.Index(m.entities, e)
			e.add(m, f)
			return true
		}},
		{"drop or restore a foreign key", false, func(_ *model, _ *entity, f *field) bool {
			f.constrained = !f.constrained && f.target != nil
			return f.target != nil
		}},
		{"change a foreign key's action", false, func(_ *model, _ *entity, f *field) bool {
			f.cascade = !f.cascade
			return f.constrained
		}},
	}
}

// try makes the edit somewhere in the model, if it applies anywhere that it looks.
func (m *model) try(ed edit) bool {
	for range 40 {
		e := pick(m, m.entities)
		if e.children != nil && m.coin() {
			e = e.children
		}
		if ed.apply(m, e, pick(m, e.fields)) {
			return true
		}
	}
	return false
}
