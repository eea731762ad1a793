package contract

import (
	"cmp"
	"context"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

// hookLog records the hooks that ran.
type hookLog []string

func (l *hookLog) after(ctx context.Context, name string) {
	store.AfterCommit(ctx, func() { *l = append(*l, name) })
}

var afterCommitRules = []rule{
	{"AfterCommit runs once, in order, after the outermost commit", func(ctx context.Context, t *fixture) {
		t = t.failingInserts(2, driver.Conflict)
		var ran, early hookLog
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			ran.after(ctx, "first")
			err := cmp.Or(t.insert(ctx, 1), t.db.RWTx(ctx, func(ctx context.Context) error {
				ran.after(ctx, "nested")
				return nil
			}))
			ran.after(ctx, "last")
			early = append(early, ran...)
			return err
		}))
		equal(t, "what ran before the commit", early, nil)
		equal(t, "what ran", ran, hookLog{"first", "nested", "last"})
	}},
	{"AfterCommit runs at once where there is no commit to wait for", func(ctx context.Context, t *fixture) {
		var ran hookLog
		ran.after(ctx, "outside")
		var kept context.Context
		t.OK(t.db.ROTx(ctx, func(ctx context.Context) error {
			kept = ctx
			ran.after(ctx, "at the end of an ROTx")
			return nil
		}))
		ran.after(kept, "late")
		store.AfterCommit[func()](ctx, nil)
		equal(t, "what ran", ran, hookLog{"outside", "at the end of an ROTx", "late"})
	}},
	{"AfterCommit does not run unless the commit is certain", func(ctx context.Context, t *fixture) {
		var ran hookLog
		var kept context.Context
		t.Is("a rollback", t.db.RWTx(ctx, func(ctx context.Context) error {
			kept = ctx
			ran.after(ctx, "after a rollback")
			return cmp.Or(t.insert(ctx, 1), errOwn)
		}), errOwn)
		ran.after(kept, "late, after a rollback")
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			return cmp.Or[error](tx.Commit(ctx), tamper.Error(driver.Lost))
		}}))
		t.Is("a lost answer", t.db.RWTx(ctx, func(ctx context.Context) error {
			ran.after(ctx, "after a lost answer")
			return t.insert(ctx, 1)
		}), store.ErrCommitUnknown)
		equal(t, "what ran", ran, nil)
	}},
	{"a function of AfterCommit may use the store", func(ctx context.Context, t *fixture) {
		t = t.on(t.Another("pool_max_conns=1"))
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			store.AfterCommit(ctx, func(ctx context.Context) { t.OK(t.add(ctx, 1, 5, getOptions{})) })
			return t.insert(ctx, 1)
		}))
		holds(ctx, t, t.counters, countersAt(5)...)
	}},
}
