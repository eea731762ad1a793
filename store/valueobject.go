package store

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// ValueObject moves a struct that is optional, or made by a constructor, to and from
// its columns. Generated code declares it.
type ValueObject[T any] struct {
	Field    string
	From, To int // its columns, without To

	Optional    bool // it is absent where all its columns are NULL
	Constructed bool // Decode calls a constructor

	Encode func(T, value.Row)
	Decode func(value.Row) (T, error)
}

// Write sets the object's columns in row, which stay NULL if x is nil.
func (o *ValueObject[T]) Write(row value.Row, x *T) {
	switch {
	case x == nil:
	case o.encode(*x, row) != nil:
		row[o.From] = value.Invalid("is part of " + o.Field + ", one of whose methods panicked")
	case o.Constructed && !slices.ContainsFunc(row[o.From:o.To], isInvalid) && !o.roundTrips(row):
		row[o.From] = value.Invalid("is part of " + o.Field + ", which its constructor would refuse or change when it is read back")
	}
}

// Read returns the object in row, or nil if it is absent.
func (o *ValueObject[T]) Read(row value.Row) (*T, error) {
	if o.absent(row) {
		return nil, nil //nolint:nilnil // Absence is no error.
	}
	x, err := o.decode(row)
	if err != nil {
		return nil, Unreadable(o.Field, err)
	}
	return &x, nil
}

// Valid reports whether Write could have set the object's columns as they are in row.
func (o *ValueObject[T]) Valid(row value.Row) bool { return o.absent(row) || o.roundTrips(row) }

func (o *ValueObject[T]) absent(row value.Row) bool {
	return o.Optional && !slices.ContainsFunc(row[o.From:o.To], value.Value.Present)
}

func (o *ValueObject[T]) roundTrips(row value.Row) bool {
	x, err := o.decode(row)
	again := make(value.Row, o.To)
	if err != nil || o.encode(x, again) != nil {
		return false
	}
	if slices.Equal(row[o.From:o.To], again[o.From:]) {
		return true
	}
	// A part that is encrypted may have another stored form each time.
	third := make(value.Row, o.To)
	err = o.encode(x, third)
	for i := o.From; i < o.To; i++ {
		if row[i] != again[i] && (again[i] == third[i] || !row[i].Present()) {
			return false
		}
	}
	return err == nil
}

func (o *ValueObject[T]) encode(x T, row value.Row) (err error) {
	defer value.RecoverError(&err)
	o.Encode(x, row)
	return nil
}

func (o *ValueObject[T]) decode(row value.Row) (_ T, err error) {
	defer value.RecoverError(&err)
	return o.Decode(row)
}

func isInvalid(v value.Value) bool { return v.Kind() == value.KindInvalid }

// Unreadable returns the error for a stored value that its field's type refuses. The
// cause may quote the value, so only errors.Unwrap gives it. Generated code calls it.
func Unreadable(field string, cause error) error {
	if _, ok := cause.(*unreadableError); ok { //nolint:errorlint // A wrapped one has passed through other hands.
		return cause
	}
	return &unreadableError{field, cause}
}

type unreadableError struct {
	field string
	cause error
}

func (e *unreadableError) Error() string { return e.field + " is refused by its type" }

func (e *unreadableError) Unwrap() error { return e.cause }

func (e *unreadableError) in(table *driver.Table) *Error {
	return &Error{
		kind: ErrInvalid, Fields: []string{e.field}, cause: e.cause,
		detail: e.field + " of a stored " + table.Entity + " is refused by its type: the reason may hold its value, so only errors.Unwrap gives it",
	}
}

// partlySet returns the value objects whose state after the assignments depends on the
// row. Those that the assignments set whole, it checks at once.
func (t *table) partlySet(set []driver.Assignment) (partly []driver.ValueObject, _ error) {
	for _, object := range t.ValueObjects {
		var changed, known int
		for _, a := range set {
			if slices.Contains(object.Columns, a.Column) {
				if changed++; !a.Add && a.From == nil {
					known++
				}
			}
		}
		switch {
		case changed == 0:
		case known < len(object.Columns):
			partly = append(partly, object)
		case !object.Valid(t.rowOf(set)):
			return nil, errInvalidObject(object)
		}
	}
	return partly, nil
}

// splitBy returns the value objects that have some of the columns and some others, and all their columns.
func (t *table) splitBy(columns []int) (split []driver.ValueObject, parts []int) {
	among := func(column int) bool { return slices.Contains(columns, column) }
	for _, object := range t.ValueObjects {
		if slices.ContainsFunc(object.Columns, among) && slices.ContainsFunc(object.Columns, func(column int) bool { return !among(column) }) {
			split, parts = append(split, object), append(parts, object.Columns...)
		}
	}
	return split, parts
}

func checkObjects(objects []driver.ValueObject, row value.Row) error {
	for _, object := range objects {
		if !object.Valid(row) {
			return errInvalidObject(object)
		}
	}
	return nil
}

// rowOf returns a row that holds only the assigned values.
func (t *table) rowOf(set []driver.Assignment) value.Row {
	row := make(value.Row, len(t.Columns))
	for _, a := range set {
		row[a.Column] = a.Value
	}
	return row
}

func errInvalidObject(object driver.ValueObject) error {
	return &Error{
		kind: ErrInvalid, Fields: []string{object.Field},
		detail: object.Field + " would be left half set, or refused by its Valid method or its constructor: set its other parts too",
	}
}
