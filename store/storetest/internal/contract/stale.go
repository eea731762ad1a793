package contract

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

// maxAge is short, so that a case can outwait it.
const maxAge = 50 * time.Millisecond

var staleRules = []rule{
	{"a stale read is never older than was allowed", func(ctx context.Context, t *fixture) {
		stale := store.AllowStale(ctx, maxAge)
		for n := range int64(3) {
			counter := &model.Counter{ID: 1, N: n}
			t.OK(t.counters.Save(stale, counter))
			time.Sleep(maxAge)
			equal(t, "Get", get(stale, t, t.counters, counterAt(1, getOptions{})), counter)
			equal(t, "Count", count(stale, t, t.counters, counterQuery{Where: counterIs.N.Eq(n)}), 1)
			var inTx []*model.Counter
			t.OK(t.db.ROTx(stale, func(ctx context.Context) (err error) {
				inTx, err = t.counters.List(ctx, counterQuery{})
				return err
			}))
			equal(t, "List in an ROTx", inTx, []*model.Counter{counter})
		}
	}},
	{"a stale ROTx is one snapshot", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(2)...)
		time.Sleep(maxAge)
		var written atomic.Bool
		t.OK(errors.Join(together(2, func(side int) (err error) {
			if side == 0 {
				defer written.Store(true)
				for i := 0; i < 20 && err == nil; i++ {
					time.Sleep(maxAge / 8)
					err = errorOf(t.counters.UpdateWhere(ctx, counterIs.ID.Gt(0), counterIs.N.Add(1)))
				}
				return err
			}
			for last := false; !last && err == nil; {
				last = written.Load()
				err = t.db.ROTx(store.AllowStale(ctx, maxAge), t.countersAgree)
			}
			return err
		})...))
	}},
	{"nothing is stale inside an RWTx, or once the allowance is taken back", func(ctx context.Context, t *fixture) {
		stale := store.AllowStale(ctx, time.Hour)
		create(stale, t, t.counters, &model.Counter{ID: 1})
		var direct, nested uint64
		t.OK(t.db.RWTx(stale, func(ctx context.Context) (err error) {
			if err := t.counters.Create(ctx, &model.Counter{ID: 2}); err != nil {
				return err
			}
			if direct, err = t.counters.Count(store.AllowStale(ctx, time.Hour), counterQuery{}); err != nil {
				return err
			}
			return t.db.ROTx(ctx, func(ctx context.Context) (err error) {
				nested, err = t.counters.Count(ctx, counterQuery{})
				return err
			})
		}))
		equal(t, "the counts in the RWTx", []uint64{direct, nested}, []uint64{2, 2})
		t.changed(2)(t.counters.UpdateWhere(stale, counterIs.N.Eq(0), counterIs.N.Set(1)))
		holds(store.AllowStale(stale, 0), t, t.counters, &model.Counter{ID: 1, N: 1}, &model.Counter{ID: 2, N: 1})
	}},
}

// countersAgree reads the first two counters, with time for a write between.
func (t *fixture) countersAgree(ctx context.Context) error {
	first, err := t.counters.Get(ctx, counterAt(1, getOptions{OrFail: true}))
	if err != nil {
		return err
	}
	time.Sleep(maxAge / 4)
	second, err := t.counters.Get(ctx, counterAt(2, getOptions{OrFail: true}))
	if err == nil && first.N != second.N {
		return errors.New("it saw half of an update")
	}
	return err
}
