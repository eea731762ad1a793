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
	where := byKey
	if t.version != noColumn {
		where = allOf(byKey, equals(t.version, value.Int(record.Row[t.version].Int()-1)))
	}
	return c.runReplacing(ctx, record, func(s session) error {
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
