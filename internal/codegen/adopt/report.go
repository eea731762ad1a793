package adopt

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

// Report says what was adopted, and what was not or is not portable.
type Report struct {
	Backend  string    `json:"backend"`
	Entities []Entity  `json:"entities"`
	Findings []Finding `json:"findings"`
}

// Entity is a struct that was written.
type Entity struct {
	Name  string `json:"name"`
	Table string `json:"table"`
	File  string `json:"file"`
}

// Finding is about a table, or one part of it.
type Finding struct {
	Table      string `json:"table"`
	Column     string `json:"column,omitempty"`
	Index      string `json:"index,omitempty"`
	Constraint string `json:"constraint,omitempty"` // a foreign key, a check, a trigger or a rule
	// LeftOut is set if the model lacks it, and not if the model has it but a new database would differ.
	LeftOut bool   `json:"left_out"`
	Reason  string `json:"reason"`
	Remedy  string `json:"remedy"`
}

// Subject names what the finding is about.
func (f Finding) Subject() string {
	switch {
	case f.Column != "":
		return f.Table + "." + f.Column
	case f.Index != "":
		return f.Table + ", index " + f.Index
	case f.Constraint != "":
		return f.Table + ", " + f.Constraint
	}
	return f.Table
}

func (r *Report) sort() {
	slices.SortStableFunc(r.Findings, func(a, b Finding) int { return cmp.Compare(a.Table, b.Table) })
}

func at(e *entity) Finding                         { return Finding{Table: e.Name} }
func atColumn(e *entity, c *live.Column) Finding   { return Finding{Table: e.Name, Column: c.Name} }
func atIndex(e *entity, index *live.Index) Finding { return Finding{Table: e.Name, Index: index.Name} }

func atReference(e *entity, key *live.ForeignKey) Finding {
	return Finding{Table: e.Name, Constraint: "foreign key (" + strings.Join(key.Columns, ", ") + ")"}
}

func (a *adoption) note(f Finding, reason, remedy string) {
	f.Reason, f.Remedy = reason, remedy
	a.report.Findings = append(a.report.Findings, f)
}

func (a *adoption) leaveOut(f Finding, reason, remedy string) {
	f.LeftOut = true
	a.note(f, reason, remedy)
}

const (
	renamed       = "Some engine refuses its name, so the model and a new database call it %s. The repositories and migrations find it here too"
	renamedRemedy = "spell it as each database has it in hand-written SQL; row models need it renamed"
)

// noteTable reports what the model has, and yet cannot hide.
func (a *adoption) noteTable(e *entity) {
	if e.tableName != e.Name {
		a.note(at(e), fmt.Sprintf(renamed, e.tableName), renamedRemedy)
	}
	if e.Engine != "" {
		a.note(at(e), "It is kept by "+e.Engine+", which has no transactions: a write is not rolled back, and a read sees no snapshot", "convert it to InnoDB")
	}
	if e.key != e.Key {
		a.note(atIndex(e, e.key), "The table has no primary key, so this is the model's", "none is needed")
	}
	for _, hook := range e.Hooks {
		f := Finding{Table: e.Name, Constraint: strings.TrimSpace(hook.Kind + " " + hook.Name)}
		if hook.Kind == live.Check {
			a.leaveOut(f, "It refuses rows here, with ErrInvalid, and a new database will not have it", "say the same in a Valid method")
		} else {
			a.leaveOut(f, "It runs here, and a new database will not have it. If it changes the row that is written, the model does not show that until it is read again",
				"do its work in Go, or add it to the first migration of each backend")
		}
	}
	for _, f := range e.fields {
		a.noteField(e, f)
	}
	a.noteIndex(e, e.key)
}

func (a *adoption) noteField(e *entity, f *field) {
	here, c, enforced := atColumn(e, f.Column), f.Column, a.schema.Backend != backends.SQLite
	if f.columnName != c.Name {
		a.note(here, fmt.Sprintf(renamed, f.columnName), renamedRemedy)
	}
	if c.Default != "" && f.role == "" {
		a.note(here, "It has a default, which only other programs get: the store writes every field, also one that is zero", "set the field before Create")
	}
	if c.Counter != "" && f.role == "" {
		a.note(here, "The database numbers it, but only a whole key that refers to nothing can be `serial`", "set the field before Create")
	}
	if c.Domain {
		a.note(here, "Its type is a domain, whose checks a new database will not have", "give the field a type with a Valid method")
	}
	if limit := f.root().size; limit > 0 && (c.Class == live.Text || c.Class == live.Bytes || !enforced) && (c.Length == 0 || limit < c.Length) {
		a.note(here, fmt.Sprintf("It is indexed, so the model limits it to size=%d, which fits its data; `copy` refuses a longer value that another program writes", limit),
			"raise the size if need be, as far as `generate` allows")
	}
	switch {
	case f.kind == value.KindTime && c.Class == live.LocalTime:
		a.note(here, "Its times have no zone, and are taken to be in UTC", "if other programs write local times, add stored_zone=Area/City to the URL")
	case c.Class == live.JSON && enforced && c.Base+a.schema.Backend != "json"+backends.PostgreSQL:
		a.note(here, "The database respells its JSON, so that is read back with the same meaning but not the same bytes", "compare it decoded, or give the field a type and the tag `json`")
	case c.Class == live.Set:
		a.note(here, "It is a SET, held as its labels with commas between. Here they must be in the column's order, and a new database takes any text", "give the field a type with a Valid method")
	case c.Class == live.Decimal && enforced && c.Length > 0 && c.Scale <= 9 && c.Length-c.Scale <= 29:
		a.note(here, "It holds fewer digits than a new database will, so here a longer value is ErrInvalid", "round each value to the column's scale")
	case c.Class == live.Decimal && a.schema.Backend != backends.Spanner:
		a.note(here, "It can hold more than 29 digits before the point or 9 after it, and such a value cannot be read", "round those that it has")
	}
	if f.kind == value.KindTime && enforced && c.Scale >= 0 && c.Scale < 6 && f.role == "" {
		a.note(here, "It holds less than microseconds, so here a finer time is ErrInvalid", "truncate each time to the column's precision")
	}
	if f.kind == value.KindTime && c.Class == live.LocalTime && !enforced {
		a.note(here, "Its times are read in any usual spelling, and written as 2006-01-02 15:04:05", "make sure that the other programs read that")
	}
}

// noteIndex reports on the key, or on an index that the model has.
func (a *adoption) noteIndex(e *entity, index *live.Index) {
	has := func(test func(*live.Column) bool) bool { return slices.ContainsFunc(index.Columns(), test) }
	if index.Unique && index.Inexact {
		a.note(atIndex(e, index), "It is unique and ignores case, accents or the end of a text, so here it refuses some values that a new database takes. Lookups are exact on both",
			"give its columns a binary collation, or store the values in one spelling")
	}
	if index.Unique && a.schema.Backend == backends.Spanner && index != e.Key && !index.NullFiltered && has(func(c *live.Column) bool { return c.Nullable }) {
		a.note(atIndex(e, index), "It is unique, and here two NULLs clash", "make it NULL_FILTERED")
	}
	if index.Inexact || has(func(c *live.Column) bool { return a.sortsOtherwise(e.field(c)) }) {
		a.note(atIndex(e, index), "It serves equality and joins here, but no order and no prefix: the store sorts text by its bytes, times as instants and NULL first, and the index does not",
			"for long lists give text a binary collation, or copy the data to a new database")
	}
}

func (a *adoption) sortsOtherwise(f *field) bool {
	text := f.kind == value.KindString
	switch a.schema.Backend {
	case backends.PostgreSQL:
		return f.Nullable || text && (f.Collation != "C" || f.Padded)
	case backends.MySQL:
		return text && f.Class != live.Text
	case backends.Spanner:
		return f.kind == value.KindTime
	}
	return !text && f.kind != value.KindInt && f.kind != value.KindFloat && f.kind != value.KindBytes
}
