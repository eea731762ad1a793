package live

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

var sizeInType = regexp.MustCompile(`\((\d+|MAX)\)`)

// Adopted reports whether the table of a model is not one that isostore made for it. A
// size or a column may differ in one that it did make, while a migration is under way.
func (s *Schema) Adopted(model *driver.Table) bool {
	table := s.Table(model.Name)
	if table == nil {
		return false
	}
	unsigned := s.Backend == backends.Spanner && !s.Migrated && !s.signed // No column of Spanner's shows who made it.
	if _, listed := s.Baseline.Adopted(model.Name); listed || table.Foreign || table.Name != model.Name || unsigned {
		return true
	}
	return slices.ContainsFunc(model.Columns, func(field driver.Column) bool {
		column, own := table.Column(field.Name), kinds.Of(field.Kind).On(s.Backend)
		if column == nil {
			return false
		}
		spelled := strings.TrimSuffix(column.Spelled, " SERIAL")
		return column.Name != field.Name || spelled != own.Type && sizeInType.ReplaceAllString(spelled, "(%d)") != own.Sized
	})
}

// FindSignature lets [Schema.Adopted] know a database whose migrations another tool has run. It goes by
// an index that has isostore's name and spells out the key at its end, which nobody else does.
func (s *Schema) FindSignature(models []*driver.Table) {
	s.signed = slices.ContainsFunc(models, func(model *driver.Table) bool {
		table := s.Table(model.Name)
		return table != nil && slices.ContainsFunc(model.Indexes, func(index driver.Index) bool {
			found := table.findIndex(func(ix *Index) bool { return ix.Name == index.Name })
			return found != nil && !index.Unique && declared(model, &index) < len(index.Columns) &&
				slices.Equal(found.Columns(), table.columnsFor(model, index.Positions()))
		})
	})
}

// Misfit says why a field cannot be kept in the column, and what to do, or nothing if it can.
func (s *Schema) Misfit(column *Column, field *driver.Column) string {
	if slices.Contains(s.kindsFor(column), field.Kind) {
		return ""
	}
	remedy := "take the field out, or tag it `-`"
	if fitting := s.kindsFor(column); len(fitting) > 0 {
		remedy = "give the field the type " + goTypes[fitting[0]]
	}
	return fmt.Sprintf("is %s, which the %s field %s cannot stand for: %s", column.Declared, kinds.Of(field.Kind).Name, field.Field, remedy)
}

//nolint:exhaustive // No column has the other kinds.
var goTypes = map[value.Kind]string{
	value.KindBool: "bool", value.KindInt: "int64", value.KindFloat: "float64", value.KindDecimal: "decimal.Decimal",
	value.KindString: "string", value.KindBytes: "[]byte", value.KindTime: "time.Time", value.KindDate: "civil.Date",
	value.KindUUID: "uuid.UUID", value.KindJSON: "json.RawMessage",
}

// kindsFor returns the kinds of field that a column can keep, the most natural first.
func (s *Schema) kindsFor(column *Column) []value.Kind {
	if s.Backend == backends.SQLite { // Any column holds anything.
		var all []value.Kind
		for _, k := range kinds.All() {
			all = append(all, k.Kind)
		}
		return all
	}
	natural := map[Class]value.Kind{
		Bool: value.KindBool, Int: value.KindInt, Float: value.KindFloat, Decimal: value.KindDecimal, Text: value.KindString,
		Enum: value.KindString, Set: value.KindString, Bytes: value.KindBytes, Instant: value.KindTime, LocalTime: value.KindTime,
		Date: value.KindDate, UUID: value.KindUUID, JSON: value.KindJSON,
	}
	if column.Class == Other {
		return nil
	}
	fitting := []value.Kind{natural[column.Class]}
	switch converts := s.Backend != backends.Spanner; {
	case column.Class == Text && s.Backend == backends.PostgreSQL:
		return append(fitting, value.KindJSON)
	case column.Class == Text:
		return append(fitting, value.KindJSON, value.KindUUID)
	case column.Class == Bool && s.Backend == backends.MySQL:
		return append(fitting, value.KindInt)
	case column.Class == Int && converts:
		return append(fitting, value.KindBool)
	case column.Class == Decimal && converts:
		return append(fitting, value.KindFloat)
	case column.Class == Date && converts:
		return append(fitting, value.KindTime)
	case column.Class == UUID:
		return append(fitting, value.KindString)
	}
	return fitting
}

func (t *Table) columnsFor(model *driver.Table, positions []int) []*Column {
	columns := make([]*Column, len(positions))
	for i, position := range positions {
		columns[i] = t.Column(model.Columns[position].Name)
	}
	return columns
}

func sameSet(a, b []*Column) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(c *Column) bool { return c == nil || !slices.Contains(b, c) })
}

// KeyFor returns the key or the unique index that keeps a model's key, or nil.
func (t *Table) KeyFor(model *driver.Table) *Index {
	return t.findIndex(func(ix *Index) bool {
		return ix.Unique && ix.Plain() && sameSet(ix.Columns(), t.columnsFor(model, model.Key))
	})
}

// IndexFor returns the counterpart of a model's index, or nil. One that is not unique need not end with the key.
func (t *Table) IndexFor(model *driver.Table, index *driver.Index) *Index {
	if named := t.findIndex(func(ix *Index) bool { return ix.Name == index.Name }); len(index.Fold) > 0 || index.Live && named != nil {
		return named
	}
	wanted := t.columnsFor(model, index.Positions())
	return t.findIndex(func(ix *Index) bool {
		if has := ix.Columns(); !index.Unique {
			return !ix.Unique && ix.Plain() && len(has) >= declared(model, index) && startsWith(wanted, has)
		}
		return ix.Unique && ix.Method == "" && (ix.Where != "") == index.Live && sameSet(ix.Columns(), wanted)
	})
}

// declared counts the columns of an index before the key's, which isostore adds.
func declared(model *driver.Table, index *driver.Index) int {
	n := len(index.Columns)
	for n > 1 && slices.Contains(model.Key, index.Columns[n-1].Column) {
		n--
	}
	return n
}

func startsWith(columns, start []*Column) bool {
	return len(start) <= len(columns) && slices.Equal(columns[:len(start)], start)
}

func (t *Table) findIndex(wanted func(*Index) bool) *Index {
	all := t.AllIndexes()
	if i := slices.IndexFunc(all, wanted); i >= 0 {
		return all[i]
	}
	return nil
}

// serves reports whether the table does without an index of the model that is not unique:
// another one starts alike, or it only comes with a reference.
func (t *Table) serves(model *driver.Table, index *driver.Index) bool {
	positions := index.Positions()
	leading := t.columnsFor(model, positions[:declared(model, index)])
	return t.findIndex(func(ix *Index) bool { return ix.Plain() && startsWith(ix.Columns(), leading) }) != nil ||
		slices.ContainsFunc(model.ForeignKeys, func(key driver.ForeignKey) bool {
			return len(key.Columns) >= len(leading) && len(key.Columns) <= len(positions) && slices.Equal(key.Columns, positions[:len(key.Columns)])
		})
}

// ForeignKeyFor returns the counterpart of a model's reference, whatever it does on a delete, or nil.
func (s *Schema) ForeignKeyFor(model *driver.Table, key driver.ForeignKey) *ForeignKey {
	table, target := s.Table(model.Name), s.Table(key.Table)
	for _, candidate := range table.ForeignKeys {
		columns := make([]*Column, len(candidate.Columns))
		for i, name := range candidate.Columns {
			columns[i] = table.Column(name)
		}
		if target != nil && candidate.Table == target.Name && sameSet(columns, table.columnsFor(model, key.Columns)) {
			return candidate
		}
	}
	return nil
}

// Gap is a rule of the model that the database does not keep.
type Gap struct {
	Text string
	// Writes names the table whose inserts and updates need the rule, and Deletes the one whose deletes do. One may be empty.
	Writes, Deletes string
}

// Gaps returns the rules of a model that its table, which exists, does not keep.
func (s *Schema) Gaps(model *driver.Table) (gaps []Gap) {
	table := s.Table(model.Name)
	list := func(positions []int) string {
		names := make([]string, len(positions))
		for i, position := range positions {
			names[i] = model.Columns[position].Name
		}
		return "(" + strings.Join(names, ", ") + ")"
	}
	if table.KeyFor(model) == nil {
		gaps = append(gaps, Gap{Text: table.Name + ": the key " + list(model.Key) + " is missing", Writes: model.Name, Deletes: model.Name})
	}
	for i := range model.Indexes {
		if index := &model.Indexes[i]; index.Unique && table.IndexFor(model, index) == nil {
			gaps = append(gaps, Gap{Text: table.Name + ": a unique index on " + list(index.Positions()) + " is missing", Writes: model.Name})
		}
	}
	for _, key := range model.ForeignKeys {
		subject := table.Name + ": foreign key " + list(key.Columns)
		switch found := s.ForeignKeyFor(model, key); {
		case found == nil:
			gaps = append(gaps, Gap{Text: subject + " is missing", Writes: model.Name, Deletes: key.Table})
		case key.Cascade && found.OnDelete != Cascade:
			gaps = append(gaps, Gap{Text: subject + " does not cascade, and its field says `cascade`", Deletes: key.Table})
		case !key.Cascade && found.OnDelete == Cascade:
			gaps = append(gaps, Gap{Text: subject + " cascades, and its field does not say `cascade`", Deletes: key.Table})
		}
	}
	return gaps
}

// Differences describes in a sentence each way in which the database cannot stand in for
// the tables. It may have other types, names and defaults than isostore would give it, and
// more of everything.
func (s *Schema) Differences(tables []*driver.Table) (differences []string) {
	for _, model := range tables {
		table := s.Table(model.Name)
		if table == nil {
			differences = append(differences, "table "+model.Name+" is missing")
			continue
		}
		for i := range model.Columns {
			if fault := s.columnFault(table, model, i); fault != "" {
				differences = append(differences, table.Name+": column "+model.Columns[i].Name+" "+fault)
			}
		}
		for _, gap := range s.Gaps(model) {
			differences = append(differences, gap.Text)
		}
		for i := range model.Indexes {
			if index := &model.Indexes[i]; !index.Unique && table.IndexFor(model, index) == nil && !table.serves(model, index) {
				differences = append(differences, table.Name+": index "+index.Name+" is missing")
			}
		}
	}
	return differences
}

func (s *Schema) columnFault(table *Table, model *driver.Table, position int) string {
	field := &model.Columns[position]
	switch column := table.Column(field.Name); {
	case column == nil:
		return "is missing"
	case column.Nullable && !field.Nullable && !slices.Contains(model.Key, position):
		return "may be NULL, and the field " + field.Field + " is not optional"
	case field.Serial && !s.Counts(column):
		return "is not numbered by the database, and the field " + field.Field + " is `serial`"
	default:
		return s.Misfit(column, field)
	}
}

// Counts reports whether a serial key can be kept in the column. On Spanner, isostore draws the keys itself.
func (s *Schema) Counts(column *Column) bool {
	return column.Counter != "" || s.Backend == backends.Spanner
}

// Unmodelled returns, as table.column, the columns of the tables whose data no field holds.
func (s *Schema) Unmodelled(tables []*driver.Table) (names []string) {
	for _, model := range tables {
		table := s.Table(model.Name)
		if table == nil {
			continue
		}
		modelled := map[*Column]bool{}
		for _, field := range model.Columns {
			modelled[table.Column(field.Name)] = true
		}
		for _, column := range table.Columns {
			if !modelled[column] && !column.Generated {
				names = append(names, table.Name+"."+column.Name)
			}
		}
	}
	return names
}
