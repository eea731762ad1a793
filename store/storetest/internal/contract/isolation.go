package contract

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

// hasRowLocks reports whether the backend has read committed and SKIP LOCKED: the
// one place where the contract lets backends differ.
func (t *fixture) hasRowLocks() bool { return backends.Named(t.db.Backend()).RowLocks }

// await waits for another transaction to reach some point. Where the two cannot
// overlap it never will, so there the wait is short.
func (t *fixture) await(reached <-chan struct{}) {
	patience := 50 * time.Millisecond
	if t.hasRowLocks() {
		patience = 10 * time.Second
	}
	select {
	case <-reached:
	case <-time.After(patience):
	}
}

// signal is a point that a transaction reaches, perhaps more than once.
type signal struct {
	reached chan struct{}
	reach   func()
}

func newSignal() signal {
	reached := make(chan struct{})
	return signal{reached, sync.OnceFunc(func() { close(reached) })}
}

// overlapped runs two transactions, each of which calls meet half way through and
// there waits for the other.
func (t *fixture) overlapped(ctx context.Context, fn func(ctx context.Context, side int64, meet func()) error) error {
	halfway := []signal{newSignal(), newSignal()}
	return errors.Join(together(2, func(side int) error {
		return t.db.RWTx(ctx, func(ctx context.Context) error {
			return fn(ctx, int64(side), func() {
				halfway[side].reach()
				t.await(halfway[1-side].reached)
			})
		})
	})...)
}

// ordersAround has one transaction read x and then write y. Meanwhile write sets x, and
// another transaction reads both. If that saw the new x alone, the first came last.
func (t *fixture) ordersAround(ctx context.Context, what string, write func(context.Context) error) {
	t.Helper()
	create(ctx, t, t.counters, newCounters(2)...)
	read, observed := newSignal(), newSignal()
	var first *model.Counter
	var second []*model.Counter
	t.OK(errors.Join(together(2, func(side int) error {
		if side == 0 {
			defer read.reach()
			return t.db.RWTx(ctx, func(ctx context.Context) (err error) {
				first, err = t.counters.Get(ctx, counterAt(1, getOptions{}))
				read.reach()
				select {
				case <-observed.reached:
				case <-time.After(200 * time.Millisecond): // Where reads lock, the write waits for this one.
				}
				return cmp.Or(err, t.counters.Update(ctx, &model.Counter{ID: 2, N: 1}))
			})
		}
		defer observed.reach()
		<-read.reached
		return cmp.Or(write(ctx), t.db.RWTx(ctx, func(ctx context.Context) (err error) {
			second, err = t.counters.List(ctx, counterQuery{})
			return err
		}))
	})...))
	t.True("the transactions around "+what+" have a serial order", second[1].N == 1 || first.N == 1)
	t.changed(2)(t.counters.DeleteWhere(ctx, counterIs.ID.Gt(0)))
}

var isolationRules = []rule{
	{"uncommitted writes are invisible outside", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		var seen []*model.Counter
		t.OK(t.db.RWTx(ctx, func(inside context.Context) (err error) {
			if err = cmp.Or(t.insert(inside, 2), t.add(inside, 1, 1, getOptions{})); err == nil {
				seen, err = t.counters.List(ctx, counterQuery{})
			}
			return err
		}))
		equal(t, "what was seen outside", seen, newCounters(1))
	}},
	{"an ROTx is one snapshot", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		t.OK(t.db.ROTx(ctx, func(inside context.Context) error {
			holds(inside, t, t.counters, newCounters(1)...)
			t.OK(cmp.Or(t.add(ctx, 1, 1, getOptions{}), t.insert(ctx, 2), t.authors.Create(ctx, newAuthor("ann"))))
			holds(inside, t, t.counters, newCounters(1)...)
			holds(inside, t, t.authors)
			return nil
		}))
	}},
	{"an RWTx is serializable: no update is lost", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		t.OK(t.overlapped(ctx, func(ctx context.Context, _ int64, meet func()) error {
			counter, err := t.counters.Get(ctx, counterAt(1, getOptions{OrFail: true}))
			if meet(); err != nil {
				return err
			}
			counter.N++
			return t.counters.Update(ctx, counter)
		}))
		holds(ctx, t, t.counters, &model.Counter{ID: 1, N: 2})
	}},
	{"an RWTx is serializable: write skew is prevented", func(ctx context.Context, t *fixture) {
		// Each leaves only if the other stays.
		create(ctx, t, t.counters, newCounters(2)...)
		t.OK(t.overlapped(ctx, func(ctx context.Context, side int64, meet func()) error {
			present, err := t.counters.Count(ctx, counterQuery{})
			if meet(); err != nil || present < 2 {
				return err
			}
			return t.counters.Delete(ctx, side+1)
		}))
		equal(t, "the rows that stayed", count(ctx, t, t.counters, counterQuery{}), 1)
	}},
	{"a write between two transactions leaves them in a serial order", func(ctx context.Context, t *fixture) {
		update := func(ctx context.Context) error { return t.counters.Update(ctx, &model.Counter{ID: 1, N: 1}) }
		t.ordersAround(ctx, "an Update in an RWTx", func(ctx context.Context) error { return t.db.RWTx(ctx, update) })
		t.ordersAround(ctx, "an UpdateWhere", func(ctx context.Context) error {
			return errorOf(t.counters.UpdateWhere(ctx, counterIs.ID.Eq(1), counterIs.N.Set(1)))
		})
	}},
	{"an RWTx is serializable: no phantom appears", func(ctx context.Context, t *fixture) {
		// Each enters only if the table is empty.
		t.OK(t.overlapped(ctx, func(ctx context.Context, side int64, meet func()) error {
			present, err := t.counters.Count(ctx, counterQuery{})
			if meet(); err != nil || present > 0 {
				return err
			}
			return t.insert(ctx, side)
		}))
		equal(t, "the rows that entered", count(ctx, t, t.counters, counterQuery{}), 1)
	}},
	{"an UpdateWhere outside a transaction is serializable too", func(ctx context.Context, t *fixture) {
		// One turns 0 to 1 and the other 1 to 0, so in either order the two end equal.
		create(ctx, t, t.counters, &model.Counter{ID: 1}, &model.Counter{ID: 2, N: 1})
		turn := func(ctx context.Context, from int64) error {
			return errorOf(t.counters.UpdateWhere(ctx, counterIs.N.Eq(from), counterIs.N.Set(1-from)))
		}
		began, written := newSignal(), newSignal()
		t.OK(errors.Join(together(2, func(side int) error {
			if side == 1 {
				defer written.reach()
				<-began.reached
				return turn(ctx, 1)
			}
			defer began.reach()
			return t.db.RWTx(ctx, func(ctx context.Context) error {
				err := turn(ctx, 0)
				began.reach()
				select {
				case <-written.reached:
				case <-time.After(100 * time.Millisecond): // The other is waiting for our locks.
				}
				return err
			})
		})...))
		got := list(ctx, t, t.counters, counterQuery{})
		equal(t, "the second counter", got[1].N, got[0].N)
	}},
	{"a page after a cursor is read from one snapshot", func(ctx context.Context, t *fixture) {
		// The second row moves between the cursor's ties and what lies beyond them.
		create(ctx, t, t.counters, newCounters(2)...)
		query := counterQuery{BaseListOptions: limit(1), OrderBy: []store.Order[model.Counter]{counterIs.N.Asc()}}
		_, next, err := t.counters.ListPage(ctx, query)
		t.OK(err)
		query.BaseListOptions = listOptions{After: next}
		// Each side goes on until both have done enough, so neither can miss the other.
		var moves, reads atomic.Int64
		var ended atomic.Bool
		t.OK(errors.Join(together(2, func(side int) (err error) {
			defer ended.Store(true)
			for err == nil && !ended.Load() && (moves.Load() < 60 || reads.Load() < 20) {
				if side == 1 {
					err = t.counters.Update(ctx, &model.Counter{ID: 2, N: moves.Add(1) % 2})
					continue
				}
				var page []*model.Counter
				if page, err = t.counters.List(ctx, query); err == nil && len(page) != 1 {
					err = fmt.Errorf("the page has %d rows, want 1", len(page))
				}
				reads.Add(1)
			}
			return err
		})...))
	}},
	{"an option lowers an RWTx to read committed where an engine has that", func(ctx context.Context, t *fixture) {
		began, written := newSignal(), newSignal()
		var before, after uint64
		t.OK(errors.Join(together(2, func(side int) error {
			if side == 1 {
				defer written.reach()
				<-began.reached
				return t.insert(ctx, 1)
			}
			defer began.reach()
			return t.db.RWTx(store.WithReadCommitted(ctx), func(ctx context.Context) (err error) {
				if before, err = t.counters.Count(ctx, counterQuery{}); err != nil {
					return err
				}
				began.reach()
				t.await(written.reached)
				after, err = t.counters.Count(ctx, counterQuery{})
				return err
			})
		})...))
		equal(t, "whether it saw the other's commit", after > before, t.hasRowLocks())
	}},
	{"ForUpdate makes read committed safe", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		t.OK(errors.Join(together(4, func(int) error {
			return t.db.RWTx(store.WithReadCommitted(ctx), func(ctx context.Context) error {
				counter, err := t.counters.Get(ctx, counterAt(1, getOptions{OrFail: true, ForUpdate: true}))
				if err != nil {
					return err
				}
				time.Sleep(20 * time.Millisecond) // for the others to read, if they can
				counter.N++
				return t.counters.Update(ctx, counter)
			})
		})...))
		holds(ctx, t, t.counters, &model.Counter{ID: 1, N: 4})
	}},
	{"SkipLocked skips where an engine can, and elsewhere waits", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(2)...)
		var holding atomic.Int64
		var overlapped atomic.Bool
		t.OK(t.overlapped(store.WithReadCommitted(ctx), func(ctx context.Context, _ int64, meet func()) error {
			job, err := t.claim(ctx)
			if err != nil || job == nil {
				return err
			}
			if holding.Add(1) == 2 {
				overlapped.Store(true)
			}
			meet()
			holding.Add(-1)
			return t.add(ctx, job.ID, 1, getOptions{})
		}))
		holds(ctx, t, t.counters, &model.Counter{ID: 1, N: 1}, &model.Counter{ID: 2, N: 1})
		t.True("both held a row at once, if the engine has SKIP LOCKED", overlapped.Load() || !t.hasRowLocks())
	}},
}

// claim locks the first counter that is at zero, if there is one.
func (s stores) claim(ctx context.Context) (*model.Counter, error) {
	options := listOptions{Limit: null.Uint64From(1), ForUpdate: true, SkipLocked: true}
	jobs, err := s.counters.List(ctx, counterQuery{BaseListOptions: options, Where: counterIs.N.Eq(0)})
	if len(jobs) == 0 {
		return nil, err
	}
	return jobs[0], nil
}
