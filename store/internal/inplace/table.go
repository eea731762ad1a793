package inplace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Table says how a real table stands in for a model's. A nil one is isostore's own, and passes every check.
type Table struct {
	*live.Table
	Model *driver.Table
	// InsertClause follows the column list of an INSERT.
	InsertClause string

	columns map[string]*Column // by the model's names
	// constraints holds the model's name for each key, index and foreign key that it knows.
	constraints map[string]string

	// These say why the table cannot be used at all, be inserted into or updated, or be deleted from.
	misfit, noWrites, noDeletes *RefusalError
	uncounted                   bool // its serial key is not the database's to give
	looseKey                    bool
}

// RefusalError is a statement that would not have the contract's result. Nothing of it was sent.
type RefusalError struct{ driver.Fault }

func (e *RefusalError) Error() string { return e.Detail }

func refusef(column, format string, args ...any) *RefusalError {
	return &RefusalError{driver.Fault{Code: driver.BadValue, Column: column, Detail: fmt.Sprintf(format, args...)}}
}

func newTable(schema *live.Schema, model *driver.Table, zone *zone) *Table {
	t := &Table{Table: schema.Table(model.Name), Model: model, columns: map[string]*Column{}, constraints: map[string]string{}}
	for i := range model.Columns {
		field := &model.Columns[i]
		column := t.Table.Column(field.Name)
		switch {
		case column != nil:
			if misfit := schema.Misfit(column, field); misfit != "" && t.misfit == nil {
				t.misfit = refusef(field.Name, "the column %s.%s %s", t.Name, column.Name, misfit)
			}
		case len(t.Columns) == 0: // a view of SQLite's
			column = &live.Column{Name: field.Name, Nullable: true}
		default:
			continue // A migration is yet to add it.
		}
		if column.AlwaysCounted {
			t.InsertClause = "OVERRIDING SYSTEM VALUE "
		}
		own := *column // The rules may amend it.
		c := newColumn(&own, field)
		switch schema.Backend {
		case backends.MySQL:
			c.onMySQL(zone)
		case backends.PostgreSQL:
			c.onPostgreSQL(zone)
		case backends.Spanner:
			c.onSpanner(zone)
		case backends.SQLite:
			c.onSQLite(t.Name, t.indexes(column), zone)
		}
		t.columns[field.Name], t.uncounted = c, t.uncounted || field.Serial && !schema.Counts(column)
	}
	if key := t.KeyFor(model); key != nil {
		t.constraints[key.Name], t.looseKey = driver.PrimaryKey, isLoose(key)
	}
	for i := range model.Indexes {
		if index := t.IndexFor(model, &model.Indexes[i]); index != nil && index.Unique && t.constraints[index.Name] == "" {
			t.constraints[index.Name] = model.Indexes[i].Name
		}
	}
	for _, key := range model.ForeignKeys {
		if found := schema.ForeignKeyFor(model, key); found != nil {
			t.constraints[foreignKeyMark+found.Name] = key.Name
		}
	}
	return t
}

// foreignKeyMark sets foreign keys apart from indexes, whose names they may share.
const foreignKeyMark = "\x00"

func (t *Table) indexes(column *live.Column) bool {
	return slices.ContainsFunc(t.AllIndexes(), func(ix *live.Index) bool { return slices.Contains(ix.Columns(), column) })
}

// Column returns the rules of a stored column, or nil.
func (t *Table) Column(name string) *Column {
	if t == nil {
		return nil
	}
	return t.columns[name]
}

// Diverts reports whether an insert may end up in another table.
func (t *Table) Diverts() bool { return t != nil && t.Triggered() }

// timeStep returns the least distance between two times that all the store's own stamps can hold.
func (t *Table) timeStep() (step time.Duration) {
	for _, c := range t.columns {
		if c.field.Created || c.field.Updated {
			step = max(step, c.step)
		}
	}
	return step
}

func (t *Table) check(c *Column, v value.Value) error {
	if reason := c.refusal(v); reason != "" {
		return t.refuse(c, reason)
	}
	return nil
}

func (t *Table) refuse(c *Column, reason string) error {
	return refusef(c.field.Name, "%s is kept in the column %s.%s (%s), which %s", c.field.Field, t.Name, c.Name, c.Base, reason)
}

// CheckInsert refuses rows that the table would not give back as they are.
func (t *Table) CheckInsert(rows []value.Row) error {
	if t == nil {
		return nil
	}
	if t.noWrites != nil {
		return t.noWrites
	}
	for i := range t.Model.Columns {
		c := t.columns[t.Model.Columns[i].Name]
		for _, row := range rows {
			switch {
			case c == nil:
			case c.field.Serial && !row[i].Present():
				if t.uncounted {
					return t.refuse(c, "the database does not number: give the key, and remove `serial`")
				}
			default:
				if err := t.check(c, row[i]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// CheckUpdate is [Table.CheckInsert] for assignments.
func (t *Table) CheckUpdate(set []driver.Assignment) error {
	if t == nil {
		return nil
	}
	if t.noWrites != nil {
		return t.noWrites
	}
	for _, a := range set {
		if c := t.columns[t.Model.Columns[a.Column].Name]; c != nil {
			if err := t.checkAssignment(c, a); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkAssignment refuses what the server works out, if the column could change that unseen.
func (t *Table) checkAssignment(c *Column, a driver.Assignment) error {
	const unseen = "might not keep the result as it is: read the rows, and set the field to a value"
	switch {
	case a.From != nil && a.From.Rows != nil:
		for _, row := range a.From.Rows {
			if err := t.check(c, row[a.From.Column]); err != nil {
				return err
			}
		}
	case a.From != nil:
		if (c.reshapes || c.Encode != nil) && !c.SameType(t.columns[t.Model.Columns[a.From.Column].Name]) {
			return t.refuse(c, unseen)
		}
	case a.Add && c.field.Kind == value.KindDecimal:
		if _, fraction := digitsOf(a.Value); c.reshapes && (len(fraction) > c.Scale || c.Scale < 0) {
			return t.check(c, a.Value)
		}
	case a.Add:
		if c.reshapes || c.Encode != nil {
			return t.refuse(c, unseen)
		}
	default:
		return t.check(c, a.Value)
	}
	return nil
}

// BlameSums names the columns that an update adds to, in a server's refusal of a value that names nothing.
func (t *Table) BlameSums(fault driver.Fault, set []driver.Assignment) (_ driver.Fault, blamed bool) {
	if t == nil || fault.Code != driver.BadValue || fault.Column+fault.Constraint != "" {
		return fault, false
	}
	for _, a := range set {
		if c := t.columns[t.Model.Columns[a.Column].Name]; c != nil && a.Add {
			fault.Detail += fmt.Sprintf("; if the column %s.%s (%s) cannot hold the sum, widen it", t.Name, c.Name, c.Declared)
			blamed = true
		}
	}
	return fault, blamed
}

// SameType reports whether two columns hold the same values in the same way.
func (c *Column) SameType(other *Column) bool {
	return c != nil && other != nil && c.Declared == other.Declared && c.Collation == other.Collation
}

// CheckDelete refuses a delete whose references the database would not treat as the model says.
func (t *Table) CheckDelete() error {
	if t == nil || t.noDeletes == nil {
		return nil
	}
	return t.noDeletes
}

// Translate puts the names in an engine's fault as the model has them. For a duplicate in an
// index that takes some different texts for the same, it also returns the model's columns.
func (t *Table) Translate(fault driver.Fault) (_ driver.Fault, inexact []int) {
	if t == nil {
		return fault, nil
	}
	for name, c := range t.columns {
		if c.Name == fault.Column {
			fault.Column = name
			break
		}
	}
	if name, ok := t.constraints[foreignKeyMark+fault.Constraint]; ok && fault.Code == driver.Reference {
		fault.Constraint = name
	}
	if fault.Code != driver.Duplicate {
		return fault, nil
	}
	if name, ok := t.constraints[cmp.Or(fault.Constraint, t.indexIn(fault.Detail))]; ok {
		fault.Constraint = name
	}
	columns, index := t.Model.Key, t.KeyFor(t.Model)
	if i := slices.IndexFunc(t.Model.Indexes, func(ix driver.Index) bool { return ix.Name == fault.Constraint }); i >= 0 {
		columns, index = t.Model.Indexes[i].Positions(), t.IndexFor(t.Model, &t.Model.Indexes[i])
	} else if fault.Constraint != driver.PrimaryKey {
		if fault.Constraint != "" {
			fault.Detail = "another row has the same values in the index " + fault.Constraint + ", which the model does not declare"
		}
		return fault, nil
	}
	if index == nil || !index.Inexact {
		return fault, nil
	}
	return fault, columns
}

// indexIn names the unique index whose columns a message of SQLite's lists.
func (t *Table) indexIn(message string) string {
	for _, index := range t.Indexes {
		if !index.Unique || !index.Plain() {
			continue
		}
		var names []string
		for _, column := range index.Columns() {
			names = append(names, t.Name+"."+column.Name)
		}
		if strings.Contains(message, "failed: "+strings.Join(names, ", ")+" (") {
			return index.Name
		}
	}
	return ""
}

// NearDuplicate is the fault of a row that only an inexact index takes for another. It
// names no index, so that the store does not go looking for a row with the very same values.
func (t *Table) NearDuplicate(columns []int) driver.Fault {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = t.Model.Columns[column].Name
	}
	return driver.Fault{Code: driver.Duplicate, Detail: fmt.Sprintf(
		"the unique index on %s (%s) takes the value for another row's, since it ignores case, accents or the end: use that row's spelling, or a binary collation",
		t.Name, strings.Join(names, ", "))}
}
