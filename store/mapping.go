package store

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Mapping ties the model M, whose key is K, to its table. Generated code declares
// one for each entity; its functions only move fields.
type Mapping[M, K any] struct {
	Table *driver.Table

	// Key returns the values of the key's columns, in the order of Table.Key.
	Key func(K) value.Row

	// Encode returns a new record. A child's row holds only the child's own
	// fields, and is nil for a nil child.
	Encode func(*M) Record

	// Decode returns a new model that keeps no part of the record.
	Decode func(Record) (*M, error)

	// Stamp copies into the model the columns that a write fills in: an auto or serial
	// key, the version, and the created and updated times. It is nil if there are none.
	Stamp func(*M, value.Row) error

	// StampNeverFails lets a serial key be assigned with no transaction to take it back.
	StampNeverFails bool

	// SetKey copies the rest of the key from the row into the model, for an Upsert that
	// finds the row by a unique index. It is nil if there is no such rest, or no such index.
	SetKey func(*M, value.Row) error

	// Relations lists what Preload loads, and Attach sets a model's
	// ReadonlyReference from it with [OneWith] and [ManyWith].
	Relations []Relation
	Attach    func(*M, *Related) error
}

// Record is an aggregate in stored form.
type Record struct {
	Row   value.Row
	Owned [][]value.Row // the children in order, for each of Table.Owned
}

// Marshal returns the rows that store m, checked as for a write. The children's
// rows are complete, with the root's key and their position.
func (mp *Mapping[M, K]) Marshal(m *M) (Record, error) {
	if m == nil {
		return Record{}, describe(errNilModel(), mp.Table, "Marshal")
	}
	record := mp.Encode(m)
	if err := completeRecord(mp.Table, record); err != nil {
		return Record{}, describe(err, mp.Table, "Marshal")
	}
	return record, nil
}

// Unmarshal returns the models that the rows store. For each of Table.Owned it
// takes the complete rows of their children, in any order.
func (mp *Mapping[M, K]) Unmarshal(rows []value.Row, owned ...[]value.Row) ([]*M, error) {
	loaded := make([]LoadedRecord, len(rows))
	for i, row := range rows {
		loaded[i].Row = row
	}
	return mp.UnmarshalLoaded(loaded, owned...)
}

func decodeAll[M any](table *driver.Table, records []Record, decode func(Record) (*M, error)) ([]*M, error) {
	return buildAll(table, records, nil, decode, nil)
}

// decodeRecord refuses a row that the model cannot hold, which another program
// or an older version of this one may have written.
func decodeRecord[M any](table *driver.Table, record Record, decode func(Record) (*M, error)) (*M, error) {
	if err := checkStored(table, record.Row); err != nil {
		return nil, err
	}
	for i, children := range record.Owned {
		for _, child := range children {
			if err := checkStored(table.Owned[i], child); err != nil {
				return nil, err
			}
		}
	}
	m, err := decode(record)
	if err == nil && m == nil {
		err = errNothingRebuilt
	}
	if unreadable, ok := err.(*unreadableError); ok { //nolint:errorlint // A wrapped one has passed through other hands.
		return nil, unreadable.in(table)
	}
	if err != nil {
		return nil, &Error{kind: ErrInvalid, detail: "a stored " + table.Entity + " was refused: " + reasonWithoutValues(err, record), cause: err}
	}
	return m, nil
}

// Rebuild replaces an aggregate that has private fields with the one that state
// describes. It leaves the aggregate alone if the domain refuses the state.
func Rebuild[M, S any](m *M, state S, reconstitute func(S) (*M, error)) error {
	rebuilt, err := reconstitute(state)
	if err != nil {
		return err
	}
	if rebuilt == nil {
		return errNothingRebuilt
	}
	*m = *rebuilt
	return nil
}

// Alloc points *p at a new zero T and returns it. It lets generated code fill a
// ReadonlyReference without spelling its struct type.
func Alloc[T any](p **T) *T {
	*p = new(T)
	return *p
}
