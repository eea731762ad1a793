package store

import (
	"context"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

type batchSizeKey struct{}

// InBatches makes an UpdateWhere or a DeleteWhere with the returned context commit n
// rows at a time, in key order, so that it holds few locks and a conflict repeats
// little. The call is then not atomic: its count is of the rows committed, also
// beside an error. Inside a transaction such a call is [ErrInvalid].
func InBatches(ctx context.Context, n int) context.Context {
	return context.WithValue(ctx, batchSizeKey{}, n)
}

// bulkChange writes to the rows that meet one of the chunks, and returns how many did.
// It is given them all at once, so that it can refuse before it has written.
type bulkChange func(s session, chunks []driver.Cond) (int64, error)

func eachChunk(chunks []driver.Cond, change func(where driver.Cond) (int64, error)) (total int64, _ error) {
	for _, chunk := range chunks {
		n, err := change(chunk)
		if err != nil {
			return 0, err
		}
		total += n
	}
	return total, nil
}

// choose plans the reading of the keys that an UpdateWhere or a DeleteWhere changes.
// It keeps a forgotten spec from changing the whole table.
func choose[M any](c *call, where Spec[M]) (readPlan, error) {
	if where.isVacuous() {
		return readPlan{}, invalidf("the zero Spec matches every row, so it is refused here, alone or in an Or")
	}
	v := c.db.view(c.table, false)
	cond, err := v.where(nil, where.node)
	return readPlan{view: v.table, Query: driver.Query{Table: v.Table, Where: cond, OrderBy: v.keyOrder, Lock: driver.ForUpdate}}, err
}

// changeWhere makes the change at once, or in batches if ctx asks for them.
func (c *call) changeWhere(ctx context.Context, chosen readPlan, change bulkChange) (uint64, error) {
	c.advise(chosen.Query, nil)
	size, batched := ctx.Value(batchSizeKey{}).(int)
	switch {
	case !batched && chosen.view == c.table:
		return c.count(ctx, readAndWrite, func(s session) (int64, error) { return change(s, []driver.Cond{chosen.Where}) })
	case !batched:
		// A spec that looks at other rows must not see them half changed, and MySQL refuses to try.
		return c.count(ctx, readAndWrite, func(s session) (int64, error) {
			keys, err := s.changeChosen(ctx, &chosen, change)
			return int64(len(keys)), err
		})
	case size < 1:
		return 0, invalidf("InBatches needs at least one row in a batch")
	case size > MaxRows:
		return 0, limitf("InBatches takes at most 100,000 rows in a batch")
	case c.scope != nil && c.scope.readOnly:
		return 0, c.scope.refuseWrite()
	case c.scope != nil:
		return 0, invalidf("InBatches commits as it goes, which it cannot do inside a transaction")
	}
	return c.changeInBatches(ctx, chosen, size, change)
}

// changeInBatches goes on from the last key, so that a row that still matches after
// its change is not changed again.
func (c *call) changeInBatches(ctx context.Context, next readPlan, size int, change bulkChange) (committed uint64, _ error) {
	next.Limit = int64(size)
	for {
		var keys []value.Row
		err := c.run(ctx, readAndWrite, func(s session) (err error) {
			keys, err = s.changeChosen(ctx, &next, change)
			return err
		})
		if err != nil {
			return committed, err
		}
		if committed += uint64(len(keys)); len(keys) < size {
			return committed, nil
		}
		next.after = keys[len(keys)-1]
	}
}

// changeChosen locks the rows of a plan, changes them by key, and returns the keys.
func (s session) changeChosen(ctx context.Context, chosen *readPlan, change bulkChange) (keys []value.Row, _ error) {
	key := chosen.Table.Key
	if err := s.scan(ctx, chosen, func(row value.Row) { keys = append(keys, row.Pick(key)) }); err != nil {
		return nil, err
	}
	if _, err := change(s, keyChunks(key, keys)); err != nil {
		return nil, err
	}
	return keys, nil
}
