package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Relation is one field of a ReadonlyReference: the rows of Table whose column
// Target equals this row's column Column.
type Relation struct {
	Table          string
	Column, Target int
}

// Related holds what Preload found, for [One] and [Many] to pick from.
type Related struct {
	row       value.Row // of the model being filled
	relations []loadedRelation
}

type loadedRelation struct {
	table   *driver.Table
	column  int
	records map[value.Value][]Record // by their Target, in key order
}

// One returns a new model for the row that the i-th relation refers to, or nil.
func One[T any](related *Related, i int, decode func(Record) (*T, error)) (m *T, err error) {
	if table, records := related.pick(i); len(records) > 0 {
		return decodeRecord(table, records[0], decode)
	}
	return m, nil
}

// Many returns new models for the rows of the i-th relation, in key order.
func Many[T any](related *Related, i int, decode func(Record) (*T, error)) ([]*T, error) {
	table, records := related.pick(i)
	if table == nil { // A hand-written query did not load this one.
		return nil, nil
	}
	return decodeAll(table, records, decode)
}

func (r *Related) pick(i int) (*driver.Table, []Record) {
	relation := &r.relations[i]
	return relation.table, relation.records[r.row[relation.column]]
}

func (db *DB) targetOf(relation Relation) (*table, error) {
	if target := db.tables[relation.Table]; target != nil {
		return target, nil
	}
	return nil, invalidf("the schema has no table %s to preload", relation.Table)
}

func (s session) loadRelated(ctx context.Context, db *DB, relations []Relation, records []Record, includeDeleted bool) (*Related, error) {
	related := &Related{relations: make([]loadedRelation, len(relations))}
	for i, relation := range relations {
		target, err := db.targetOf(relation)
		if err != nil {
			return nil, err
		}
		wanted := make([]value.Value, 0, len(records))
		for _, record := range records {
			if v := record.Row[relation.Column]; v.Present() {
				wanted = append(wanted, v)
			}
		}
		found, err := s.loadChunks(ctx, target, valueChunks(relation.Target, wanted), target.visible(includeDeleted))
		if err != nil {
			return nil, err
		}
		slices.SortFunc(found, func(a, b Record) int { return driver.CompareRows(target.keyOrder, a.Row, b.Row) })
		byTarget := make(map[value.Value][]Record, min(len(found), len(records)))
		for _, record := range found {
			v := record.Row[relation.Target]
			byTarget[v] = append(byTarget[v], record)
		}
		related.relations[i] = loadedRelation{target.Table, relation.Column, byTarget}
	}
	return related, nil
}
