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

// bulkChange writes to the rows that meet a condition, and returns how many did.
type bulkChange func(s session, where driver.Cond) (int64, error)

// changeWhere makes the change at once, or in batches if ctx asks for them.
func (c *call) changeWhere(ctx context.Context, where driver.Cond, change bulkChange) (uint64, error) {
	size, batched := ctx.Value(batchSizeKey{}).(int)
	switch {
	case !batched:
		return c.count(ctx, readAndWrite, func(s session) (int64, error) { return change(s, where) })
	case size < 1:
		return 0, invalidf("InBatches needs at least one row in a batch")
	case size > MaxRows:
		return 0, limitf("InBatches takes at most 100,000 rows in a batch")
	case c.scope != nil && c.scope.readOnly:
		return 0, c.scope.refuseWrite()
	case c.scope != nil:
		return 0, invalidf("InBatches commits as it goes, which it cannot do inside a transaction")
	}
	return c.changeInBatches(ctx, where, size, change)
}

// changeInBatches goes on from the last key, so that a row that still matches after
// its change is not changed again.
func (c *call) changeInBatches(ctx context.Context, where driver.Cond, size int, change bulkChange) (committed uint64, _ error) {
	t := c.table
	next := readPlan{Query: driver.Query{Table: t.Table, Where: where, OrderBy: t.keyOrder, Limit: int64(size), Lock: driver.ForUpdate}}
	for {
		var keys []value.Row
		err := c.run(ctx, readAndWrite, func(s session) error {
			keys = keys[:0]
			if err := s.scan(ctx, t, &next, func(row value.Row) { keys = append(keys, row.Pick(t.Key)) }); err != nil {
				return err
			}
			return changeKeys(s, t, keys, change)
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

func changeKeys(s session, t *table, keys []value.Row, change bulkChange) error {
	for _, chunk := range keyChunks(t.Key, keys) {
		if _, err := change(s, chunk); err != nil {
			return err
		}
	}
	return nil
}
