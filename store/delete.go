package store

import (
	"context"

	"github.com/isostore/isostore/store/driver"
)

// Delete removes the row for good, soft-deleted or not, with its owned children
// and what refers to it by a cascade. A missing row is [ErrNotFound].
func (r BaseRepository[M, K]) Delete(ctx context.Context, id K) (err error) {
	ctx, c := r.db.start(ctx, r.table, opDelete)
	defer c.finish(ctx, &err)
	key := r.mapping.Key(id)
	if err := checkKey(r.table.Table, key); err != nil {
		return err
	}
	need := oneWrite
	if r.table.deletesInSteps {
		need = readAndWrite
	}
	deleted, err := c.count(ctx, need, func(s session) (int64, error) { return c.delete(ctx, s, matches(r.table.Key, key)) })
	if err == nil && deleted == 0 {
		return r.table.errNotFound()
	}
	return err
}

// DeleteWhere removes every matching row that is not soft-deleted, as Delete
// would, and returns how many matched. It refuses the zero Spec. See [InBatches]
// for many rows.
func (r BaseRepository[M, K]) DeleteWhere(ctx context.Context, where Spec[M]) (_ uint64, err error) {
	ctx, c := r.db.start(ctx, r.table, opDeleteWhere)
	defer c.finish(ctx, &err)
	chosen, err := choose(&c, where)
	if err != nil {
		return 0, err
	}
	return c.changeWhere(ctx, chosen, func(s session, chunks []driver.Cond) (int64, error) { return c.delete(ctx, s, chunks...) })
}

// delete takes all the chunks at once, since the rows of one may refer to those of another.
func (c *call) delete(ctx context.Context, s session, chunks ...driver.Cond) (int64, error) {
	t := c.table
	if !t.deletesInSteps {
		return eachChunk(chunks, func(where driver.Cond) (int64, error) { return s.Delete(ctx, t.Table, where) })
	}
	d := cascadeDelete{session: s, toDelete: map[*table]*rowsToDelete{}}
	matched, err := d.collect(ctx, t, chunks)
	if err == nil {
		err = d.unlink(ctx)
	}
	if err == nil {
		err = d.remove(ctx)
	}
	return int64(matched), err
}
