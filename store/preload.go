package store

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Relation is one field of a ReadonlyReference: the rows of Table whose column
// Target equals this row's column Column.
type Relation struct {
	Table          string
	Column, Target int

	// Join, if set, stands for Column and Target, where one column on each side is not enough.
	Join *Join
}

func (r Relation) join(position int) *Join {
	if r.Join != nil {
		return r.Join
	}
	return &Join{Position: position, Table: r.Table, From: []int{r.Column}, To: []int{r.Target}}
}

// Related holds what Preload and With found, for [OneWith] and [ManyWith] to pick from.
type Related struct {
	row       value.Row               // of the model being filled
	relations map[int]*loadedRelation // by position
	spare     *int                    // see [MaxLoadRepeats]; nil at the first level
}

type loadedRelation struct {
	table   *driver.Table
	from    []int
	records map[tuple][]Record // by the columns from of their parent
	nested  *Related           // what was loaded with them, if anything
}

// One is [OneWith] for an entity with no relations of its own.
func One[T any](related *Related, i int, decode func(Record) (*T, error)) (*T, error) {
	return OneWith(related, i, decode, nil)
}

// Many is [ManyWith] for an entity with no relations of its own.
func Many[T any](related *Related, i int, decode func(Record) (*T, error)) ([]*T, error) {
	return ManyWith(related, i, decode, nil)
}

// OneWith is [ManyWith] for a relation to one row, or to none.
func OneWith[T any](related *Related, i int, decode func(Record) (*T, error), attach func(*T, *Related) error) (m *T, err error) {
	relation, records, err := related.pick(i)
	if err != nil || len(records) == 0 {
		return m, err
	}
	return build(relation.table, records[0], relation.nested, decode, attach)
}

// ManyWith returns new models for the rows of the i-th relation, or nil if it was not
// loaded. It gives attach each model, with what was loaded for that in turn.
func ManyWith[T any](related *Related, i int, decode func(Record) (*T, error), attach func(*T, *Related) error) ([]*T, error) {
	relation, records, err := related.pick(i)
	if err != nil || relation == nil {
		return nil, err
	}
	return buildAll(relation.table, records, relation.nested, decode, attach)
}

func (r *Related) pick(i int) (relation *loadedRelation, records []Record, err error) {
	if relation = r.relations[i]; relation != nil {
		records = relation.records[tupleOf(r.row, relation.from)]
	}
	if r.spare != nil {
		if *r.spare -= len(records); *r.spare < 0 {
			err = limitf("With leads to the same rows more than 1,000,000 times over: load fewer levels, or fewer rows at a time")
		}
	}
	return relation, records, err
}

func buildAll[M any](table *driver.Table, records []Record, related *Related, decode func(Record) (*M, error), attach func(*M, *Related) error) ([]*M, error) {
	models := make([]*M, len(records))
	for i, record := range records {
		var err error
		if models[i], err = build(table, record, related, decode, attach); err != nil {
			return nil, err
		}
	}
	return models, nil
}

func build[M any](table *driver.Table, record Record, related *Related, decode func(Record) (*M, error), attach func(*M, *Related) error) (*M, error) {
	m, err := decodeRecord(table, record, decode)
	switch {
	case err != nil || related == nil:
		return m, err
	case attach == nil:
		return nil, invalidf("the mapping of %s has no relations to load: generate again", table.Entity)
	}
	related.row = record.Row
	return m, attach(m, related)
}
