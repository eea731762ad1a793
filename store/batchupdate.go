package store

import (
	"cmp"
	"context"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// BatchUpdate is Update for many aggregates, in a few statements: all are replaced, or
// none. An error names the first model that is missing or stale. Two models with the same
// key or unique value are [ErrInvalid]. A unique value that another row holds before the
// call is [ErrDuplicateKey], even if the call frees it.
func (r BaseRepository[M, K]) BatchUpdate(ctx context.Context, models []*M) (err error) {
	ctx, c := r.db.start(ctx, r.table, "BatchUpdate")
	defer c.finish(ctx, &err)
	stamps := r.stamps(&c)
	records, err := r.encodeAll(models, func(m *M, record Record) error { return stamps.apply(m, record, false) })
	if err != nil {
		return err
	}
	t, rows := r.table, rowsOf(records)
	if err := t.checkDistinct(rows); err != nil {
		return err
	}
	return c.run(ctx, manyWrites, func(s session) error {
		// The rows are read first, so that a refusal leaves an open transaction usable.
		changes := rowChanges{table: t, assigned: t.attributes}
		stored, err := s.readColumns(ctx, t, t.primaryKey().clashing(rows), changes.reads(t.created), driver.ForUpdate)
		if err != nil {
			return err
		}
		find := t.primaryKey().among(stored)
		for i, row := range rows {
			at := find(row)
			switch {
			case at < 0:
				return inModel(i, t.errNoSuchKey())
			case t.version != noColumn && stored[at][t.version] != value.Int(row[t.version].Int()-1):
				return inModel(i, t.errStale())
			}
			if t.created != noColumn && row[t.created] != stored[at][t.created] {
				if err := stamps.set(models[i], records[i], t.created, stored[at][t.created]); err != nil {
					return inModel(i, err)
				}
			}
			changes.add(stored[at], row)
		}
		if err := changes.checkHandovers(); err != nil {
			return err
		}
		if err := c.updateRows(ctx, s, rows, changes.assigned); err != nil {
			return err
		}
		return c.replaceOwned(ctx, s, records)
	})
}

// encodeAll returns the records of a batch, each completed by finish.
func (r BaseRepository[M, K]) encodeAll(models []*M, finish func(*M, Record) error) ([]Record, error) {
	if len(models) > MaxRows {
		return nil, limitf("more than 100,000 models")
	}
	records, children := make([]Record, len(models)), 0
	for i, m := range models {
		if m == nil {
			return nil, invalidf("model %d is nil", i)
		}
		records[i] = r.mapping.Encode(m)
		if err := finish(m, records[i]); err != nil {
			return nil, inModel(i, err)
		}
		if children += countChildren(records[i]); children > MaxRows {
			return nil, limitf("more than 100,000 owned children")
		}
	}
	return records, nil
}

func (t *table) errStale() *Error {
	return fieldError(ErrOptimisticLockConflict, &t.Columns[t.version], "is not the stored one: the row has changed since it was read")
}

func (t *table) errNoSuchKey() *Error {
	e := t.errNotFound()
	e.detail = cmp.Or(e.detail, "no row has its key")
	return e
}
