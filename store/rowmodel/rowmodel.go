// Package rowmodel is what the generated row models of every backend share: how their
// relations are loaded, and how their marshallers find what was loaded.
//
// Generated code calls it. An application uses its own dbmodel and marshaller packages.
package rowmodel

import (
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// How many values one statement looks up. A list of single values is one parameter on
// Spanner, but tuples count against its limits on parameters and on operators.
const (
	maxListValues  = 5000
	maxTupleValues = 400
)

// Relation leads from the row model R to rows of the row model T.
type Relation[R, T any] struct {
	Table   *driver.Table // of T
	Columns []int         // those that Target reads

	// A row is related to those whose Target equals its Key.
	Key    func(*R) value.Row
	Target func(*T) value.Row

	// Set is given a slice that is never nil.
	Set func(*R, []*T)
}

// Load sets the relation in each row. It calls fetch with a statement's worth of keys
// at a time, which are sorted, distinct and not NULL.
func (r Relation[R, T]) Load(rows []*R, fetch func(keys []value.Row) ([]*T, error)) error {
	if slices.Contains(rows, nil) {
		return fmt.Errorf("isostore: Load: %w: a row is nil", store.ErrInvalid)
	}
	keys := make([]value.Row, len(rows))
	for i, row := range rows {
		keys[i] = r.Key(row)
	}
	chunks, err := chunk(keys)
	if err != nil {
		return err
	}
	found := map[string][]*T{}
	for _, keys := range chunks {
		targets, err := fetch(keys)
		if err != nil {
			return err
		}
		for _, target := range targets {
			id := identify(r.Target(target))
			found[id] = append(found[id], target)
		}
	}
	for i, row := range rows {
		r.Set(row, append([]*T{}, found[identify(keys[i])]...))
	}
	return nil
}

func chunk(keys []value.Row) ([][]value.Row, error) {
	keys = slices.DeleteFunc(slices.Clone(keys), func(key value.Row) bool { return slices.Contains(key, value.Value{}) })
	if len(keys) == 0 {
		return nil, nil
	}
	for _, key := range keys {
		if err := CheckKey(key); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(keys, func(a, b value.Row) int { return slices.CompareFunc(a, b, value.Compare) })
	size := maxListValues
	if width := len(keys[0]); width > 1 {
		size = maxTupleValues / width
	}
	return slices.Collect(slices.Chunk(slices.CompactFunc(keys, slices.Equal), size)), nil
}

// CheckKey refuses a key that no row could have, such as a malformed UUID.
func CheckKey(key value.Row) error {
	for _, v := range key {
		if v.Kind() == value.KindInvalid {
			return fmt.Errorf("isostore: %w: it %s", store.ErrInvalidID, v.Text())
		}
	}
	return nil
}

// identify returns the same text for equal keys only.
func identify(key value.Row) string {
	var id []byte
	for _, v := range key {
		id = fmt.Appendf(id, "%d,%d,%q", v.Kind(), v.Int(), v.Text())
	}
	return string(id)
}

// First returns the first row, or nil.
func First[T any](rows []*T) *T {
	if len(rows) == 0 {
		return nil
	}
	return rows[0]
}

// Records returns the rows in stored form. A nil row gives an empty record, for the
// mapping to refuse. If related is set, it gives each row's relations.
func Records[R any](rows []*R, record func(*R) store.Record, related func(*R) []store.RelatedRecords) []store.LoadedRecord {
	records := make([]store.LoadedRecord, len(rows))
	for i, row := range rows {
		if row == nil {
			continue
		}
		if records[i].Record = record(row); related != nil {
			records[i].Related = related(row)
		}
	}
	return records
}

// One returns a relation to one row, or to none, in stored form.
func One[T any](table *driver.Table, row *T, record func(*T) store.Record) store.RelatedRecords {
	if row == nil {
		return store.RelatedRecords{}
	}
	return Many(table, []*T{row}, record)
}

// Many returns a relation to any number of rows in stored form. Nil rows were not loaded.
func Many[T any](table *driver.Table, rows []*T, record func(*T) store.Record) store.RelatedRecords {
	if rows == nil {
		return store.RelatedRecords{}
	}
	related := store.RelatedRecords{Table: table, Records: make([]store.Record, len(rows))}
	for i, loaded := range Records(rows, record, nil) {
		related.Records[i] = loaded.Record
	}
	return related
}

// Ensure returns *p, which it first points at a new T if it is nil.
func Ensure[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
}
