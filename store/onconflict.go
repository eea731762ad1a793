package store

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
)

// AnyField is a field of M, of any type, from the generated Where variable.
type AnyField[M any] interface {
	stored(*M) selectable
}

func termsOfFields[M any](fields ...AnyField[M]) []term {
	terms := make([]term, len(fields))
	for i, field := range fields {
		if terms[i].column = noColumn; !isNil(field) {
			terms[i] = field.stored(nil).argument()
		}
	}
	return terms
}

// ConflictTarget is the fields by which an Upsert finds the row that a model stands for.
type ConflictTarget[M any] struct{ fields []term }

// On names the fields of the key or of one unique index, in any order.
func On[M any](fields ...AnyField[M]) ConflictTarget[M] {
	return ConflictTarget[M]{termsOfFields(fields...)}
}

// Update gives a row that exists these fields of the model. It keeps its others, and its owned children.
func (t ConflictTarget[M]) Update(fields ...AnyField[M]) OnConflict[M] {
	return OnConflict[M]{conflictRule{t.fields, updateFields, termsOfFields(fields...)}}
}

// Replace gives a row that exists all that the model holds but its key, owned children included.
func (t ConflictTarget[M]) Replace() OnConflict[M] {
	return OnConflict[M]{conflictRule{target: t.fields, action: replaceRow}}
}

// Ignore leaves a row that exists as it is.
func (t ConflictTarget[M]) Ignore() OnConflict[M] {
	return OnConflict[M]{conflictRule{target: t.fields, action: ignoreModel}}
}

// OnConflict tells an Upsert how to find the rows that exist, and what to do with them. [On] makes one.
type OnConflict[M any] struct{ rule conflictRule }

// String returns it as it is written, such as On(Name).Update(Colour).
func (o OnConflict[M]) String() string {
	if o.rule.action == "" {
		return "OnConflict{}"
	}
	return fmt.Sprintf("On(%s).%s(%s)", joined(o.rule.target, term.String), o.rule.action, joined(o.rule.fields, term.String))
}

// MarshalJSON shows it, for logs and golden files. It cannot be read back.
func (o OnConflict[M]) MarshalJSON() ([]byte, error) { return shown(o.rule.action != "", o) }

// conflictAction is the name of the method that chose it.
type conflictAction string

const (
	updateFields conflictAction = "Update"
	replaceRow   conflictAction = "Replace"
	ignoreModel  conflictAction = "Ignore"
)

type conflictRule struct {
	target []term
	action conflictAction
	fields []term
}

// targetIn returns the key or the unique index that the rule names.
func (r conflictRule) targetIn(t *table) (uniqueKey, error) {
	if r.action == "" {
		return uniqueKey{}, invalidf("the OnConflict is the zero value: make it with store.On(...) and Update, Replace or Ignore")
	}
	columns, err := t.columnsOf(r.target)
	if err != nil {
		return uniqueKey{}, err
	}
	slices.Sort(columns)
	var choices []string
	for _, key := range t.uniqueKeys() {
		if slices.Equal(columns, slices.Sorted(slices.Values(key.columns))) {
			return key, nil
		}
		choices = append(choices, "On("+strings.Join(t.fields(key.columns), ", ")+")")
	}
	return uniqueKey{}, &Error{
		kind: ErrInvalid, Fields: t.fields(columns),
		detail: "On must name just the fields of the key or of one unique index: " + strings.Join(choices, " or "),
	}
}

// assignedIn returns the columns that the rule writes in a row that exists.
func (r conflictRule) assignedIn(t *table) ([]int, error) {
	switch {
	case r.action == ignoreModel:
		return nil, nil
	case r.action == replaceRow:
		return t.attributes, nil
	case len(r.fields) == 0:
		return nil, invalidf("Update names no field: name one, or use Replace or Ignore")
	}
	columns, err := t.columnsOf(r.fields)
	if err != nil {
		return nil, err
	}
	var set []driver.Assignment
	for _, column := range columns {
		reason := t.unassignable(driver.Assignment{Column: column}, set)
		if column == t.created {
			reason = "is the time of the first write, which no Upsert changes"
		}
		if reason != "" {
			return nil, fieldError(ErrInvalid, &t.Columns[column], reason)
		}
		set = append(set, driver.Assignment{Column: column})
	}
	if err := checkWholeAssignments(t.Table, set); err != nil {
		return nil, err
	}
	return columnSet(columns, []int{t.version, t.updated}), nil
}

func (t *table) columnsOf(fields []term) ([]int, error) {
	columns := make([]int, len(fields))
	for i, field := range fields {
		if columns[i] = field.column; field.computed != nil || !t.has(field.column) {
			return nil, invalidf("a field is not one of %s: take it from the generated Where variable", t.Entity)
		}
	}
	return columns, nil
}
