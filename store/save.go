package store

import (
	"context"
	"errors"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/value"
)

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
	byKey := matches(t.Key, record.Row.Pick(t.Key))
	return c.save(ctx, record, func(s session) (bool, error) {
		if replaced, err := stamps.replace(ctx, &c, s, byKey, m, record); replaced || err != nil || t.created == noColumn {
			return replaced, err
		}
		if e := checkValue(&t.Columns[t.created], created); e != nil {
			return false, e
		}
		return false, stamps.set(m, record, t.created, created)
	})
}

// save inserts the record unless replace finds its row. MySQL's upsert would not serve: it
// overwrites whichever row it clashes with.
func (c *call) save(ctx context.Context, record Record, replace func(session) (found bool, _ error)) error {
	t := c.table
	_, commitsApart := c.engine.(onetrip.Saver)
	plain := len(t.owned) == 0 && len(t.attributes) > 0
	do := func(s session) error {
		if engine, ok := s.Session.(onetrip.Saver); ok && plain && t.created == noColumn && t.serial == noColumn {
			if err := engine.Save(ctx, t.Table, record.Row); !errors.Is(err, onetrip.ErrDeclined) {
				return err
			}
		}
		if replaced, err := replace(s); replaced || err != nil {
			return err
		}
		if err := t.checkGivenKey(record.Row); err != nil {
			return err
		}
		return c.insertMissing(ctx, s, record)
	}
	if plain && !commitsApart {
		return c.run(ctx, oneWrite, do) // Only one of the statements writes anything.
	}
	return c.run(ctx, manyWrites, do)
}

// insertMissing stores a record whose key was free a moment ago.
func (c *call) insertMissing(ctx context.Context, s session, record Record) error {
	err := s.Insert(ctx, c.table.Table, []value.Row{record.Row})
	if err == nil {
		return c.insertOwned(ctx, s, []Record{record})
	}
	if fault := c.db.driver.Classify(err); fault.Code == driver.Duplicate && fault.Constraint == driver.PrimaryKey {
		return errLostRace()
	}
	return err
}
