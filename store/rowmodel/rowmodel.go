// Package rowmodel is what the generated row models of every backend share: how they
// describe their relations, and how their marshallers find what was loaded.
//
// Generated code calls it. An application uses its own dbmodel and marshaller packages.
package rowmodel

import (
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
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
