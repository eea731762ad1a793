package migrations

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// model is a user's entities and the rows that they should have. It knows a field
// by its identity, not its name, so it shares no logic with the diff.
type model struct {
	random   *rand.Rand
	entities []*entity // a required reference points to an earlier one
	serial   int
}

type entity struct {
	name, was string
	fields    []*field // the first is the key, or the start of it
	rows      []map[*field]value.Value
	children  *entity // owned; its rows also hold the root's first field, and position
}

type field struct {
	driver.Column
	was                       string
	inKey, unique, sorted     bool
	live                      bool // with unique
	fold                      bool // its indexes ignore case
	fill                      value.Value
	target                    *entity // whose keys it holds
	constrained, cascade, new bool
}

func (m *model) name(prefix string) string {
	m.serial++
	return fmt.Sprint(prefix, m.serial)
}

func pick[T any](m *model, items []T) T { return items[m.random.IntN(len(items))] }

func (m *model) coin() bool { return m.random.IntN(2) == 0 }

func (m *model) newField(kind value.Kind) *field {
	f := &field{Column: driver.Column{Name: m.name("c"), Kind: kind, Nullable: m.coin()}, new: true}
	if kind == value.KindString || kind == value.KindBytes {
		f.Size = pick(m, []int{0, 12, 40})
	}
	return f
}

func (m *model) anyKind() value.Kind { return pick(m, kinds.All()).Kind }

func (m *model) newEntity() *entity {
	id := m.newField(pick(m, []value.Kind{value.KindInt, value.KindString, value.KindUUID}))
	if id.inKey, id.Nullable = true, false; id.Kind == value.KindString {
		id.Size = 20
	}
	id.Serial = id.Kind == value.KindInt && m.coin()
	e := &entity{name: m.name("t"), fields: []*field{id}}
	for range 3 {
		e.fields = append(e.fields, m.newField(m.anyKind()))
	}
	return e
}

// sample returns a value unlike any before it, except for a bool.
func (m *model) sample(f *field) value.Value {
	m.serial++
	n := m.serial
	text := fmt.Sprint(n, "É'  z")
	switch f.Kind {
	case value.KindBool:
		return value.Bool(m.coin())
	case value.KindInt:
		return value.Int(n * pick(m, []int{-1, 1}))
	case value.KindFloat:
		return value.Float(float64(n) / 3)
	case value.KindString:
		return value.String(text)
	case value.KindBytes:
		return value.Bytes([]byte(text + "\x00\xff"))
	case value.KindTime:
		return value.Time(time.UnixMicro(int64(n) * 1_234_567_891_234))
	case value.KindDate:
		return value.DateOf(time.Date(1500, 1, 1+n, 0, 0, 0, 0, time.UTC))
	case value.KindDecimal:
		return value.Decimal(decimal.New(int64(n), -9).Add(decimal.New(1, 28)))
	case value.KindUUID:
		return value.UUID(uuid.NewSHA1(uuid.Nil, []byte(text)))
	default:
		return value.JSON(text)
	}
}

func zero(f *field) value.Value {
	return map[value.Kind]value.Value{
		value.KindBool: value.Bool(false), value.KindInt: value.Int(0), value.KindFloat: value.Float(0.0),
		value.KindString: value.String(""), value.KindBytes: value.Bytes([]byte{}), value.KindTime: value.Time(time.Time{}),
		value.KindDecimal: value.Decimal(decimal.Zero), value.KindUUID: value.UUID(uuid.Nil), value.KindJSON: value.RawJSON([]byte("null")),
		value.KindDate: value.Parse(value.KindDate, "0001-01-01"),
	}[f.Kind]
}

// fit returns what is left of v in the field as it now is.
func fit(f *field, v value.Value) value.Value {
	switch {
	case !v.Present() && !f.Nullable && f.fill.Present():
		return f.fill
	case !v.Present() && !f.Nullable:
		return zero(f)
	case v.Kind() == value.KindString && f.Size > 0:
		runes := []rune(v.Text())
		return value.String(string(runes[:min(len(runes), f.Size)]))
	case v.Kind() == value.KindBytes && f.Size > 0:
		return value.Bytes(v.Bytes()[:min(len(v.Text()), f.Size)])
	case v.Kind() == value.KindInt && f.Max != 0:
		return value.Int(min(max(v.Int(), f.Min), f.Max))
	}
	return v
}

func (m *model) newRow(e *entity) map[*field]value.Value {
	row := map[*field]value.Value{}
	for _, f := range e.fields {
		switch {
		case f.Nullable && (m.random.IntN(3) == 0 || f.target != nil && len(f.target.rows) == 0):
		case f.target != nil:
			row[f] = pick(m, f.target.rows)[f.target.fields[0]]
		default:
			row[f] = fit(f, m.sample(f))
		}
	}
	for _, f := range e.fields {
		if mark := e.mark(); f.live && !f.inKey && len(e.rows) > 0 && row[mark].Present() && row[mark] != value.Bool(false) && m.coin() {
			row[f] = pick(m, e.rows)[f]
		}
	}
	return row
}

// stored is a table, and the field behind each of its columns.
type stored struct {
	*driver.Table
	entity *entity
	fields []*field
}

func (s stored) rows(from []map[*field]value.Value) []value.Row {
	rows := make([]value.Row, len(from))
	for i, row := range from {
		for _, f := range s.fields {
			rows[i] = append(rows[i], row[f])
		}
	}
	return rows
}

// tables lays the model out as the generator does, each root before its children.
func (m *model) tables() (roots []*driver.Table, all []stored) {
	for _, e := range m.entities {
		root := layOut(e.name, e)
		roots, all = append(roots, root.Table), append(all, root)
		if e.children == nil {
			continue
		}
		owned := layOut(e.name+"_"+e.children.name, e.children)
		n, id := len(owned.Columns), e.fields[0].Column
		id.Name, id.Serial = "root_"+strings.ToLower(id.Name), false
		owned.Columns = append(owned.Columns, id, driver.Column{Name: "root_position", Kind: value.KindInt})
		owned.fields, owned.Key = append(owned.fields, e.fields[0], nil), []int{n, n + 1}
		owned.ForeignKeys = []driver.ForeignKey{{Name: "fk_" + owned.Name + "_" + id.Name, Columns: []int{n}, Table: e.name, Cascade: true}}
		root.Owned, all = []*driver.Table{owned.Table}, append(all, owned)
	}
	return roots, all
}

func layOut(name string, e *entity) stored {
	s := stored{&driver.Table{Name: name}, e, slices.Clone(e.fields)}
	for i, f := range e.fields {
		if s.Columns = append(s.Columns, f.Column); f.inKey {
			s.Key = append(s.Key, i)
		}
	}
	for i, f := range e.fields {
		suffix := name + "_" + f.Name
		var fold []int
		if f.fold {
			suffix, fold = suffix+"_fold", []int{i}
		}
		index := func(prefix string, desc bool) {
			terms := []driver.Order{{Column: i, Desc: desc}}
			for _, column := range s.Key {
				if column != i {
					terms = append(terms, driver.Order{Column: column})
				}
			}
			s.Indexes = append(s.Indexes, driver.Index{Name: prefix + suffix, Fold: fold, Columns: terms})
		}
		if f.unique {
			name := map[bool]string{false: "uq_", true: "lq_"}[f.live] + suffix
			s.Indexes = append(s.Indexes, driver.Index{Name: name, Unique: true, Live: f.live, Fold: fold, Columns: []driver.Order{{Column: i}}})
		}
		if f.sorted || f.constrained {
			index("ix_", false)
		}
		if f.sorted {
			index("dx_", true)
		}
		if f.constrained {
			s.ForeignKeys = append(s.ForeignKeys, driver.ForeignKey{Name: "fk_" + suffix, Columns: []int{i}, Table: f.target.name, Cascade: f.cascade})
		}
	}
	return s
}

// settle returns the renames since it was last called, as was= would declare them.
func (m *model) settle() ddl.Renames {
	renames := ddl.Renames{Tables: map[string]string{}, Columns: map[ddl.ColumnRef]string{}}
	for _, e := range m.entities {
		if e.was != e.name {
			renames.Tables[e.name] = e.was
		}
		e.was = e.name
	}
	_, all := m.tables()
	for _, s := range all {
		for _, f := range s.entity.fields {
			if f.was != f.Name {
				renames.Columns[ddl.ColumnRef{Table: s.Name, Column: f.Name}] = f.was
			}
			f.was, f.new = f.Name, false
		}
	}
	return renames
}

// after returns the model's tables as generate would have them follow before.
func (m *model) after(before []*driver.Table) ([]*driver.Table, ddl.Renames) {
	roots, all := m.tables()
	fills := ddl.Fills{}
	for _, s := range all {
		for _, f := range s.entity.fields {
			if f.fill.Present() {
				fills[ddl.ColumnRef{Table: s.Name, Column: f.Name}], f.fill = f.fill, value.Value{}
			}
		}
	}
	renames := m.settle()
	return ddl.WithDefaults(before, roots, renames, fills), renames
}
