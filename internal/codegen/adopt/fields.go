package adopt

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	model "github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

// field is the field for one column.
type field struct {
	*live.Column

	name, columnName string // in the model
	goType           string
	kind             value.Kind
	size             int // of a string or bytes; zero is no limit
	least            int // the size that its data needs
	role             string
	key, optional    bool
	refersTo         *field // the part of a key that it holds, whose type and size it has
}

// enum is a string type with a constant for each label.
type enum struct {
	name      string
	labels    []string
	constants []string
}

func (f *field) root() *field {
	for f.refersTo != nil {
		f = f.refersTo
	}
	return f
}

// field returns the one for a column, or nil if that is left out.
func (e *entity) field(c *live.Column) *field {
	if i := slices.IndexFunc(e.fields, func(f *field) bool { return f.Column == c }); i >= 0 {
		return e.fields[i]
	}
	return nil
}

func (e *entity) keyFields() []*field { return e.fields[:len(e.key.Terms)] }

// addFields reports false if the table must be left out after all.
func (a *adoption) addFields(e *entity, samples map[*live.Column]sample) bool {
	key := e.key.Columns()
	names := portableNames(e.Columns, func(c *live.Column) string { return c.Name }, e.Column, validColumn)
	goNames := naming.NewScope("ReadonlyReference")
	for _, c := range slices.Concat(key, slices.DeleteFunc(slices.Clone(e.Columns), func(c *live.Column) bool { return slices.Contains(key, c) })) {
		f := &field{Column: c, columnName: names[c], key: slices.Contains(key, c), least: max(samples[c].longest, 1)}
		f.optional = c.Nullable && !f.key
		class := a.classOf(e, c, samples[c])
		if f.key && (c.Generated || class == live.Other || class == live.JSON || class == live.Float && !c.Single) {
			a.leaveOut(at(e), "Its key has the column "+c.Name+", which no key of a model can stand for, so `copy` leaves its rows behind", "give it a key of plain columns, and adopt again")
			return false
		}
		if c.Generated || class == live.Other || len(e.fields) == model.MaxColumns {
			a.leaveColumnOut(e, c, class)
			continue
		}
		if f.name = exported(goName(c.Name)); len(key) == 1 && f.key && (f.name == e.name+"ID" || f.name == goName(e.Name)+"ID") && e.Column("id") == nil {
			f.name = "ID"
		}
		f.name = goNames.Claim(f.name)
		a.chooseType(e, f, class)
		f.role = e.roleOf(f)
		e.fields = append(e.fields, f)
	}
	if !fit(e.keyFields()) {
		a.leaveOut(at(e), "Its key is wider than some engine can index, so `copy` leaves its rows behind", "give it a narrower key, and adopt again")
		return false
	}
	return true
}

func (a *adoption) leaveColumnOut(e *entity, c *live.Column, class live.Class) {
	if c.Generated {
		a.leaveOut(atColumn(e, c), "It is generated from other columns, and a new database will not have it", "work it out in a method of the entity")
		return
	}
	reason := "No field can hold its type, " + c.Declared
	if class != live.Other {
		reason = fmt.Sprintf("An entity has at most %d fields", model.MaxColumns)
	}
	reason += ". Writes leave it alone, and `copy` refuses to drop its data without --drop-unmodelled"
	remedy := "reach it with a hand-written query, or change it to a type that a field can hold"
	if !c.Nullable && c.Default == "" && c.Counter == "" {
		reason += ". It is required and has no default, so inserts cannot work"
		if remedy = "give it a default or let it be NULL; " + remedy; e.Triggered() {
			reason += " unless a trigger fills it"
		}
	}
	a.leaveOut(atColumn(e, c), reason, remedy)
}

// classOf goes by the data where SQLite's types say nothing, or are not kept to.
func (a *adoption) classOf(e *entity, c *live.Column, s sample) live.Class {
	if a.schema.Backend != backends.SQLite {
		return c.Class
	}
	number := c.Class == live.Int || c.Class == live.Float
	switch timed := c.Class == live.LocalTime || c.Class == live.Date; {
	case c.Class == live.Untyped && s.types&blobs != 0 && s.types&texts == 0:
		return live.Bytes
	case c.Class == live.Untyped && (s.types&texts != 0 || s.types == 0 && !e.refers(c)), number && s.types == texts:
		return live.Text
	case (c.Class == live.Untyped || c.Class == live.Int) && s.types&reals != 0:
		return live.Float
	case timed && s.types == integers: // A time would be written back as text.
		a.note(atColumn(e, c), "It is declared as a time and holds only integers, so its field is one", "convert it with time.Unix, in its own unit")
		return live.Int
	case c.Class == live.Untyped:
		return live.Int
	case number && s.types&(texts|blobs) != 0:
		a.note(atColumn(e, c), "It holds values that are no numbers, and reading one is an error that names its row", "set those to numbers or NULL")
	}
	return c.Class
}

func (e *entity) refers(c *live.Column) bool {
	return slices.ContainsFunc(e.ForeignKeys, func(key *live.ForeignKey) bool { return slices.Contains(key.Columns, c.Name) })
}

func (a *adoption) chooseType(e *entity, f *field, class live.Class) {
	switch class {
	case live.Bool:
		f.kind, f.goType = value.KindBool, "bool"
	case live.Int:
		f.kind, f.goType = value.KindInt, narrowestInt(f.Column)
	case live.Float:
		if f.kind, f.goType = value.KindFloat, "float64"; f.Single {
			f.goType = "float32"
		}
	case live.Decimal:
		f.kind, f.goType = value.KindDecimal, "decimal.Decimal"
	case live.Instant, live.LocalTime:
		f.kind, f.goType = value.KindTime, "time.Time"
	case live.Date:
		f.kind, f.goType = value.KindDate, "civil.Date"
	case live.UUID:
		f.kind, f.goType = value.KindUUID, "uuid.UUID"
	case live.JSON:
		f.kind, f.goType = value.KindJSON, "json.RawMessage"
	case live.Bytes:
		if f.kind, f.goType, f.size = value.KindBytes, "[]byte", f.declaredSize(); f.Padded {
			f.goType, f.least = fmt.Sprintf("[%d]byte", f.Length), f.Length
		}
	case live.Enum:
		for _, label := range f.Labels {
			f.least = max(f.least, utf8.RuneCountInString(label))
		}
		f.kind, f.goType, f.size = value.KindString, a.enumFor(e, f).name, max(f.defaultSize(), f.least)
	case live.Set:
		f.least = max(utf8.RuneCountInString(strings.Join(f.Labels, ",")), 1)
		f.kind, f.goType, f.size = value.KindString, "string", max(f.defaultSize(), f.least)
	case live.Text, live.Untyped, live.Other:
		f.kind, f.goType, f.size = value.KindString, "string", f.declaredSize()
	}
}

// declaredSize is zero if the data is longer, as SQLite allows.
func (f *field) declaredSize() int {
	if f.Length < f.least || f.Class != live.Text && f.Class != live.Bytes {
		return 0
	}
	return f.Length
}

// defaultSize is the size that the field has with no tag.
func (f *field) defaultSize() int {
	switch {
	case f.key:
		return model.KeySize
	case f.kind == value.KindBytes:
		return 0
	}
	return model.DefaultSize
}

func narrowestInt(c *live.Column) string {
	for _, bits := range []int{8, 16, 32} {
		if c.Min == 0 && c.Max < 1<<bits {
			return fmt.Sprint("uint", bits)
		}
		if c.Min >= -1<<(bits-1) && c.Max < 1<<(bits-1) {
			return fmt.Sprint("int", bits)
		}
	}
	if c.Min == 0 && c.Max == math.MaxInt64 {
		return "uint64"
	}
	return "int64"
}

func (a *adoption) enumFor(e *entity, f *field) *enum {
	name, shared := e.name+f.name, a.schema.Backend == backends.PostgreSQL
	if shared {
		if known := a.enums[f.Declared]; known != nil {
			return known
		}
		name = exported(goName(f.Declared[strings.LastIndexByte(f.Declared, '.')+1:]))
	}
	made := &enum{name: a.types.Claim(name, name+"Value"), labels: f.Labels}
	for _, label := range f.Labels {
		part := goName(label)
		if len(label) <= 5 && strings.ToUpper(label) == label { // an abbreviation
			part = strings.ToUpper(part)
		}
		made.constants = append(made.constants, a.types.Claim(made.name+cmp.Or(part, "Blank")))
	}
	if e.enums = append(e.enums, made); shared {
		a.enums[f.Declared] = made
	}
	return made
}

var (
	presentTime = regexp.MustCompile(`(?i)now|current_timestamp|^default_generated`)
	newUUID     = regexp.MustCompile(`(?i)^'?(gen_random_uuid|generate_uuid|uuid_generate_v\d|uuid)\(\)`)
	createdName = regexp.MustCompile(`^(Created?|Creation|Inserted)(At|On|Date|Time)?$`)
	updatedName = regexp.MustCompile(`^(Last)?(Updated?|Modified)(At|On|Date|Time)?$`)
)

// roleOf returns the tag by which the store fills the field in, where the database would for other programs.
func (e *entity) roleOf(f *field) (role string) {
	timed, whole := f.kind == value.KindTime && !f.key, f.key && len(e.key.Terms) == 1
	switch {
	case whole && f.kind == value.KindInt && f.Counter != "":
		role = "serial"
	case whole && (f.kind == value.KindUUID || f.size >= 36) && newUUID.MatchString(f.Default):
		role, f.least = "auto", max(f.least, 36)
	case timed && (f.Touched || updatedName.MatchString(f.name) && presentTime.MatchString(f.Default)):
		role = "updated"
	case timed && createdName.MatchString(f.name) && presentTime.MatchString(f.Default):
		role = "created"
	}
	if slices.ContainsFunc(e.fields, func(other *field) bool { return other.role == role }) {
		return ""
	}
	return role
}
