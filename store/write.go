package store

import (
	"context"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Create stores a new aggregate. It writes a new key, version 1 and the created and
// updated times back into the model, and takes them back if the transaction does
// not commit.
func (r BaseRepository[M, K]) Create(ctx context.Context, m *M) (err error) {
	ctx, c := r.db.start(ctx, r.table, "Create")
	defer c.finish(ctx, &err)
	if m == nil {
		return errNilModel()
	}
	return r.create(ctx, &c, m, r.mapping.Encode(m))
}

func (r BaseRepository[M, K]) create(ctx context.Context, c *call, m *M, record Record) error {
	if err := r.stamps(c).apply(m, record, true); err != nil {
		return err
	}
	return c.insertAll(ctx, []Record{record})
}

// BatchCreate is Create for many aggregates: all are stored, or none. They may
// refer to each other, in any order.
func (r BaseRepository[M, K]) BatchCreate(ctx context.Context, models []*M) (err error) {
	ctx, c := r.db.start(ctx, r.table, "BatchCreate")
	defer c.finish(ctx, &err)
	stamps := r.stamps(&c)
	records, err := r.encodeAll(models, func(m *M, record Record) error { return stamps.apply(m, record, true) })
	if err != nil {
		return err
	}
	return c.insertAll(ctx, records)
}

// Update replaces the stored aggregate that has the model's key, or returns
// [ErrNotFound]. With a version, the model's must be the stored one, else
// [ErrOptimisticLockConflict]; the next version is stored and written back. So is a
// new updated time, and the model gets the stored created time.
func (r BaseRepository[M, K]) Update(ctx context.Context, m *M) (err error) {
	ctx, c := r.db.start(ctx, r.table, "Update")
	defer c.finish(ctx, &err)
	if m == nil {
		return errNilModel()
	}
	return r.update(ctx, &c, m, r.mapping.Encode(m))
}

func (r BaseRepository[M, K]) update(ctx context.Context, c *call, m *M, record Record) error {
	t, stamps := r.table, r.stamps(c)
	if err := stamps.apply(m, record, false); err != nil {
		return err
	}
	byKey := matches(t.Key, record.Row.Pick(t.Key))
	where, need := byKey, oneWrite
	if t.version != noColumn {
		where = allOf(byKey, equals(t.version, value.Int(record.Row[t.version].Int()-1)))
	}
	if len(t.owned) > 0 || len(t.attributes) == 0 {
		need = manyWrites
	}
	return c.run(ctx, need, func(s session) error {
		if replaced, err := stamps.replace(ctx, c, s, where, m, record); replaced || err != nil {
			return err
		}
		if t.version != noColumn {
			stale, err := s.exists(ctx, driver.Query{Table: t.Table, Where: byKey})
			if err != nil {
				return c.classify(ctx, err, false) // Nothing was written, and that is certain.
			}
			if stale {
				return t.errStale()
			}
		}
		return t.errNotFound()
	})
}

// replace is [call.replace] that also gives the model the stored created time. A model
// that was read has it, which the update's own condition confirms with no query.
func (s *stamps[M, K]) replace(ctx context.Context, c *call, on session, where driver.Cond, m *M, record Record) (bool, error) {
	t := c.table
	if t.created == noColumn {
		return c.replace(ctx, on, where, record)
	}
	query := driver.Query{Table: t.Table, Where: where}
	if c.scope != nil {
		query.Lock = driver.ForUpdate // A shared lock would have to be raised, and deadlock.
	}
	for known := !unsetTime(record.Row[t.created]); ; known = true {
		guess := record.Row[t.created]
		if known {
			if found, err := c.replace(ctx, on, allOf(where, equals(t.created, guess)), record); found || err != nil {
				return found, err
			}
		}
		var stored value.Value
		found := false
		if err := on.Select(ctx, query, func(row value.Row) { stored, found = row[t.created], true }); err != nil {
			return false, c.classify(ctx, err, false) // Nothing was written, and that is certain.
		}
		switch {
		case !found:
			return false, nil
		case known && stored == guess: // Another program stored it more finely than we read it.
			return c.replace(ctx, on, where, record)
		}
		if err := s.set(m, record, t.created, stored); err != nil {
			return false, err
		}
	}
}

// replace overwrites the aggregate that where selects, and reports if there was one.
func (c *call) replace(ctx context.Context, s session, where driver.Cond, record Record) (found bool, err error) {
	t := c.table
	if len(t.attributes) == 0 {
		found, err = s.exists(ctx, driver.Query{Table: t.Table, Where: where, Lock: driver.ForUpdate})
	} else {
		set := make([]driver.Assignment, len(t.attributes))
		for i, column := range t.attributes {
			set[i] = driver.Assignment{Column: column, Value: record.Row[column]}
		}
		var matched int64
		matched, err = s.Update(ctx, t.Table, where, set)
		found = matched > 0
	}
	if err != nil || !found || len(t.owned) == 0 {
		return found, err
	}
	return true, c.replaceOwned(ctx, s, []Record{record})
}

// Save creates the aggregate, or replaces the one with its key. With a version,
// 0 creates and any other updates. A clash on another unique index is
// [ErrDuplicateKey], and leaves that other row alone.
func (r BaseRepository[M, K]) Save(ctx context.Context, m *M) (err error) {
	ctx, c := r.db.start(ctx, r.table, "Save")
	defer c.finish(ctx, &err)
	if m == nil {
		return errNilModel()
	}
	t, record := r.table, r.mapping.Encode(m)
	switch {
	case t.isNew(record.Row):
		return r.create(ctx, &c, m, record)
	case t.version != noColumn:
		return r.update(ctx, &c, m, record)
	}
	stamps := r.stamps(&c)
	if err := stamps.apply(m, record, false); err != nil {
		return err
	}
	var created value.Value // if the row turns out to be new
	if t.created != noColumn {
		if created = record.Row[t.created]; unsetTime(created) {
			created = stamps.now
		}
	}
	// No native upsert serves: MySQL's overwrites whichever row it clashes with.
	return c.run(ctx, manyWrites, func(s session) error {
		if replaced, err := stamps.replace(ctx, &c, s, matches(t.Key, record.Row.Pick(t.Key)), m, record); replaced || err != nil {
			return err
		}
		if err := t.checkGivenKey(record.Row); err != nil {
			return err
		}
		if t.created != noColumn {
			if e := checkValue(&t.Columns[t.created], created); e != nil {
				return e
			}
			if err := stamps.set(m, record, t.created, created); err != nil {
				return err
			}
		}
		err := s.Insert(ctx, t.Table, []value.Row{record.Row})
		if err == nil {
			return c.insertOwned(ctx, s, []Record{record})
		}
		if fault := r.db.driver.Classify(err); fault.Code == driver.Duplicate && fault.Constraint == driver.PrimaryKey {
			return errLostRace()
		}
		return err
	})
}
