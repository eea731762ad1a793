package contract

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
)

var poolRules = []rule{
	{"a call with the outer context does not wait for a connection for ever", func(ctx context.Context, t *fixture) {
		t = t.on(t.Another("pool_max_conns=1", store.WithRetryBudget(100*time.Millisecond)))
		err := t.db.RWTx(ctx, func(inside context.Context) error {
			return errors.Join(errorOf(t.counters.Count(inside, counterQuery{})), errorOf(t.counters.Count(ctx, counterQuery{})))
		})
		if _, pooled := t.db.Driver().(driver.Pooled); !pooled && !backends.Named(t.db.Backend()).Stored {
			t.OK(err) // It has no connections to run out of.
			return
		}
		t.Is("the transaction", err, store.ErrUnavailable)
		t.True("the error names the cause", strings.Contains(fmt.Sprint(err), "must use the context"))
		holds(ctx, t, t.counters)
	}},
	{"a call outwaits the retry budget for a transaction that makes progress", func(ctx context.Context, t *fixture) {
		const budget = time.Second
		t = t.on(t.Another("pool_max_conns=1", store.WithRetryBudget(budget)))
		holding := newSignal()
		t.OK(errors.Join(together(2, func(side int) error {
			if side == 0 {
				<-holding.reached
				return errorOf(t.counters.Count(ctx, counterQuery{}))
			}
			defer holding.reach()
			return t.db.ROTx(ctx, func(ctx context.Context) (err error) {
				for end := time.Now().Add(budget * 3 / 2); err == nil && time.Now().Before(end); time.Sleep(budget / 50) {
					err = errorOf(t.counters.Count(ctx, counterQuery{}))
					holding.reach()
				}
				return err
			})
		})...))
	}},
}
