package oracle

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Upsert creates each model, unless a row clashes with it in the columns of on.
func (db *DB) Upsert(t *driver.Table, models []*Record, on Conflict) ([]*Record, error) {
	keys := uniques(t)
	target := slices.IndexFunc(keys, func(u unique) bool { return len(u.columns) == len(on.On) && subset(u.columns, on.On) })
	if target < 0 || !on.Replace && !on.Ignore && !updatable(t, on.Update) {
		return models, ErrInvalid
	}
	records, err := db.stampedAll(t, models, true)
	if err == nil && anyClash(t, records) {
		err = ErrInvalid
	}
	if err != nil {
		return models, err
	}
	return outcome(models, records, db.write(func(next state) error {
		for i, r := range records {
			at := slices.IndexFunc(db.state[t], func(old *Record) bool { return keys[target].clash(old.Row, r.Row) })
			if at < 0 {
				next.swap(t, nil, r)
				continue
			}
			old := db.state[t][at]
			merged := on.merge(t, old, r)
			// A model's own value objects were checked when it was encoded.
			if slices.ContainsFunc(t.ValueObjects, func(o driver.ValueObject) bool {
				return overlap(o.Columns, on.Update) && !subset(o.Columns, on.Update) && !o.Valid(merged.Row)
			}) {
				return ErrInvalid
			}
			next.swap(t, old, merged)
			records[i] = &Record{Row: slices.Clone(r.Row), Owned: r.Owned}
			for column, c := range t.Columns {
				if c.Version || c.Created || c.Updated || slices.Contains(t.Key, column) {
					records[i].Row[column] = merged.Row[column]
				}
			}
		}
		return nil
	}))
}

func updatable(t *driver.Table, columns []int) bool {
	return assignable(t, columns) && !splitsReference(t, columns) && !slices.ContainsFunc(columns, func(column int) bool { return t.Columns[column].Created })
}

func (on Conflict) merge(t *driver.Table, old, given *Record) *Record {
	if on.Ignore {
		return old
	}
	merged := &Record{Row: slices.Clone(old.Row), Owned: old.Owned}
	if on.Replace {
		merged.Owned = given.Owned
	}
	for i, c := range t.Columns {
		switch {
		case c.Created, slices.Contains(t.Key, i):
		case c.Version:
			merged.Row[i] = value.Int(old.Row[i].Int() + 1)
		case c.Updated, on.Replace, slices.Contains(on.Update, i):
			merged.Row[i] = given.Row[i]
		}
	}
	return merged
}
