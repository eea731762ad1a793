package oracle

import (
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Each write returns its models as it leaves them, which after an error is as they were given.

func (s state) find(t *driver.Table, key value.Row) *Record {
	for _, r := range s[t] {
		if slices.EqualFunc(t.Key, key, func(column int, v value.Value) bool { return r.Row[column] == v }) {
			return r
		}
	}
	return nil
}

// swap takes out old, if it is not nil, and puts in r, if that is not.
func (s state) swap(t *driver.Table, old, r *Record) {
	records := kept(s[t], func(other *Record) bool { return other != old })
	if r != nil {
		records = append(records, r)
	}
	s[t] = sorted(view{}, keyOrder(t), records, rowOf)
}

// stamped returns a model with its next version and its times, and checks it.
func (db *DB) stamped(t *driver.Table, model *Record, isNew bool) (*Record, error) {
	r := &Record{Row: slices.Clone(model.Row), Owned: model.Owned}
	for i, v := range r.Row {
		switch c := &t.Columns[i]; {
		case c.Version && isNew:
			r.Row[i] = value.Int(1)
		case c.Version:
			r.Row[i] = value.Int(v.Int() + 1)
		case c.Updated && v.Kind() != value.KindInvalid, c.Created && isNew && (!v.Present() || v == value.Time(time.Time{})):
			r.Row[i] = value.Time(db.now())
		}
	}
	return r, checkRecord(t, r)
}

func (db *DB) stampedAll(t *driver.Table, models []*Record, isNew bool) (records []*Record, _ error) {
	for _, model := range models {
		r, err := db.stamped(t, model, isNew)
		if err != nil {
			return nil, err
		}
		records = append(records, r)
	}
	return records, nil
}

// outcome returns the records if the write succeeded, and else the models.
func outcome(models, records []*Record, err error) ([]*Record, error) {
	if err != nil {
		return models, err
	}
	return records, nil
}

func one(records []*Record, err error) (*Record, error) { return records[0], err }

// Create is BatchCreate of one.
func (db *DB) Create(t *driver.Table, model *Record) (*Record, error) {
	return one(db.BatchCreate(t, []*Record{model}))
}

// BatchCreate takes only models that have their keys.
func (db *DB) BatchCreate(t *driver.Table, models []*Record) ([]*Record, error) {
	records, err := db.stampedAll(t, models, true)
	if err != nil {
		return models, err
	}
	return outcome(models, records, db.write(func(next state) error {
		for _, r := range records {
			next.swap(t, nil, r)
		}
		return nil
	}))
}

// Update is BatchUpdate of one.
func (db *DB) Update(t *driver.Table, model *Record) (*Record, error) {
	return one(db.BatchUpdate(t, []*Record{model}))
}

// BatchUpdate replaces the rows that have the models' keys.
func (db *DB) BatchUpdate(t *driver.Table, models []*Record) ([]*Record, error) {
	records, err := db.stampedAll(t, models, false)
	if err == nil && anyClash(t, records) {
		err = ErrInvalid
	}
	if err != nil {
		return models, err
	}
	return outcome(models, records, db.write(func(next state) error {
		for i, r := range records {
			old := next.find(t, r.Row.Pick(t.Key))
			if old == nil {
				return ErrNotFound
			}
			for column, c := range t.Columns {
				if c.Version && models[i].Row[column] != old.Row[column] {
					return ErrStale
				}
				if c.Created {
					r.Row[column] = old.Row[column]
				}
			}
			next.swap(t, old, r)
		}
		return nil
	}))
}

// Save creates or updates, by the version if there is one.
func (db *DB) Save(t *driver.Table, model *Record) (*Record, error) {
	isNew := db.state.find(t, model.Row.Pick(t.Key)) == nil
	if version := columnWhere(t, func(c driver.Column) bool { return c.Version }); version >= 0 {
		isNew = model.Row[version].Int() == 0
	}
	if isNew {
		return db.Create(t, model)
	}
	return db.Update(t, model)
}

// Delete also removes what refers to the row by a cascade.
func (db *DB) Delete(t *driver.Table, key value.Row) error {
	if !isKey(t, key) {
		return ErrInvalidID
	}
	return db.write(func(next state) error {
		r := next.find(t, key)
		if r == nil {
			return ErrNotFound
		}
		db.remove(next, t, r)
		return nil
	})
}

func (db *DB) remove(next state, t *driver.Table, r *Record) {
	if !slices.Contains(next[t], r) {
		return
	}
	next.swap(t, r, nil)
	for _, other := range db.roots {
		for _, key := range other.ForeignKeys {
			for _, referrer := range next[other] {
				if key.Cascade && key.Table == t.Name && tied(referrer.Row, key.Columns, r.Row, t.Key) {
					db.remove(next, other, referrer)
				}
			}
		}
	}
}
