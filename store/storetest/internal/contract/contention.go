package contract

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
)

// winners counts the calls that succeeded, and requires the others to have lost in the given way.
func (t *fixture) winners(errs []error, loss error) (n int) {
	t.Helper()
	for _, err := range errs {
		if err == nil {
			n++
		} else {
			t.Is("a loser", err, loss)
		}
	}
	return n
}

// total reads the counters one at a time, so that only isolation makes them add up.
func (s stores) total(ctx context.Context, counters int) (total int64, err error) {
	for _, id := range integers(counters) {
		counter, err := s.counters.Get(ctx, counterAt(id, getOptions{OrFail: true}))
		if err != nil {
			return 0, err
		}
		total += counter.N
	}
	return total, nil
}

// drain has 8 workers claim and finish 40 jobs.
func (t *fixture) drain(ctx context.Context) {
	const jobs = 40
	create(ctx, t, t.counters, newCounters(jobs)...)
	done := make([][]int64, 8)
	t.OK(errors.Join(together(len(done), func(worker int) error {
		for {
			var job *model.Counter
			err := t.db.RWTx(ctx, func(ctx context.Context) (err error) {
				if job, err = t.claim(ctx); job == nil {
					return err
				}
				return t.counters.Update(ctx, &model.Counter{ID: job.ID, N: 1})
			})
			if err != nil || job == nil {
				return err
			}
			done[worker] = append(done[worker], job.ID)
		}
	})...))
	equal(t, "the jobs done", slices.Sorted(slices.Values(slices.Concat(done...))), integers(jobs))
}

var contentionRules = []rule{
	{"16 workers make 400 increments of one row", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		t.OK(errors.Join(together(16, func(int) error {
			return repeat(25, func(int) error {
				return t.db.RWTx(ctx, func(ctx context.Context) error { return t.add(ctx, 1, 1, getOptions{}) })
			})
		})...))
		holds(ctx, t, t.counters, &model.Counter{ID: 1, N: 400})
	}},
	{"transfers keep the total, as seen from any ROTx", func(ctx context.Context, t *fixture) {
		const accounts, writers, readers = 4, 4, 2
		create(ctx, t, t.counters, newCounters(accounts)...)
		audit := func(ctx context.Context) error {
			total, err := t.total(ctx, accounts)
			equal(t, "the total", total, 0)
			return err
		}
		t.OK(errors.Join(together(writers+readers, func(worker int) error {
			return repeat(12, func(round int) error {
				if worker >= writers {
					return t.db.ROTx(ctx, audit)
				}
				from, to, amount := int64(worker+1), int64((worker+1+round%3)%accounts+1), int64(round+worker*100)
				return t.db.RWTx(ctx, func(ctx context.Context) error {
					return cmp.Or(t.add(ctx, from, -amount, getOptions{}), t.add(ctx, to, amount, getOptions{}))
				})
			})
		})...))
		t.OK(audit(ctx))
	}},
	{"8 workers drain a SkipLocked queue with each job done once", func(ctx context.Context, t *fixture) {
		t.drain(ctx)
	}},
	{"8 workers drain a SkipLocked queue at read committed", func(ctx context.Context, t *fixture) {
		t.drain(store.WithReadCommitted(ctx))
	}},
	{"racing Saves of one new key all succeed", func(ctx context.Context, t *fixture) {
		for _, id := range []string{"ann", "bob", "cat"} {
			t.OK(errors.Join(together(8, func(worker int) error {
				author := newAuthor(id)
				author.Name, author.Country = strconv.Itoa(worker), strconv.Itoa(worker)
				if worker%2 == 0 {
					return t.authors.Save(ctx, author)
				}
				return t.db.RWTx(ctx, func(ctx context.Context) error { return t.authors.Save(ctx, author) })
			})...))
			got := get(ctx, t, t.authors, authorAt(id, getOptions{OrFail: true}))
			t.True("the row is one worker's", got.Name != "" && got.Name == got.Country)
		}
	}},
	{"racing Creates of one unique value have one winner", func(ctx context.Context, t *fixture) {
		for _, email := range []string{"a", "b", "c"} {
			errs := together(8, func(int) error { return t.authors.Create(ctx, &model.Author{Email: null.StringFrom(email)}) })
			equal(t, "the winners", t.winners(errs, store.ErrDuplicateKey), 1)
		}
		equal(t, "the rows", count(ctx, t, t.authors, authorQuery{}), 3)
	}},
	{"racing transactions that create what is missing all succeed", func(ctx context.Context, t *fixture) {
		t.OK(t.overlapped(ctx, func(ctx context.Context, _ int64, meet func()) error {
			found, err := t.authors.Exists(ctx, repository.GetAuthorQuery{Email: null.StringFrom("a")})
			if meet(); err != nil || found {
				return err
			}
			return t.authors.Create(ctx, &model.Author{Email: null.StringFrom("a")})
		}))
		equal(t, "the rows", count(ctx, t, t.authors, authorQuery{}), 1)
	}},
	{"racing Updates from one version have one winner", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1, "old"))
		books := series(8, func(i int) *model.Book { return newBook(1, strconv.Itoa(i), "end") })
		errs := together(len(books), func(worker int) error {
			books[worker].Version = 1
			return t.books.Update(ctx, books[worker])
		})
		equal(t, "the winners", t.winners(errs, store.ErrOptimisticLockConflict), 1)
		holds(ctx, t, t.books, books[max(slices.Index(errs, nil), 0)])
	}},
	{"a guarded UpdateWhere never takes more than there is", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, &model.Counter{ID: 1, N: 10})
		var taken atomic.Uint64
		t.OK(errors.Join(together(16, func(int) error {
			n, err := t.counters.UpdateWhere(ctx, counterIs.ID.Eq(1).And(counterIs.N.Ge(1)), counterIs.N.Add(-1))
			taken.Add(n)
			return err
		})...))
		equal(t, "what was taken", taken.Load(), 10)
		holds(ctx, t, t.counters, &model.Counter{ID: 1})
	}},
	{"an UpdateWhere in batches or at read committed loses no update beside it", func(ctx context.Context, t *fixture) {
		const rows, updates = 60, 20
		create(ctx, t, t.counters, newCounters(rows)...)
		bulk := []context.Context{store.InBatches(ctx, 7), store.WithReadCommitted(ctx), store.InBatches(store.WithReadCommitted(ctx), 7)}
		t.OK(errors.Join(together(len(bulk)+1, func(worker int) error {
			if worker < len(bulk) {
				n, err := t.counters.UpdateWhere(bulk[worker], counterIs.N.Ge(0), counterIs.N.Add(1))
				equal(t, "the rows matched", n, rows)
				return err
			}
			return repeat(updates, func(round int) error {
				return errorOf(t.counters.UpdateWhere(ctx, counterIs.ID.Eq(int64(rows-3*round)), counterIs.N.Add(1)))
			})
		})...))
		equal(t, "the rows with both", count(ctx, t, t.counters, counterQuery{Where: counterIs.N.Eq(4)}), updates)
		equal(t, "the others", count(ctx, t, t.counters, counterQuery{Where: counterIs.N.Eq(3)}), rows-updates)
	}},
	{"nested calls share a pool of one connection", func(ctx context.Context, t *fixture) {
		t = t.on(t.Another("pool_max_conns=1"))
		t.createBooks(ctx, newBook(1, "one"))
		t.OK(errors.Join(together(8, func(int) error {
			return t.db.RWTx(ctx, func(ctx context.Context) error {
				return t.db.RWTx(ctx, func(ctx context.Context) error {
					book, err := t.books.Get(ctx, bookAt(1, getOptions{OrFail: true, Preload: true}))
					if err != nil {
						return err
					}
					return t.books.Update(ctx, book)
				})
			})
		})...))
		equal(t, "the version", get(ctx, t, t.books, bookAt(1, getOptions{OrFail: true})).Version, 9)
	}},
	{"goroutines may share a transaction", func(ctx context.Context, t *fixture) {
		const workers = 8
		share := func(result error) error {
			return t.db.RWTx(ctx, func(ctx context.Context) error {
				return errors.Join(append(together(workers, func(worker int) error {
					id := int64(worker + 1)
					return cmp.Or(t.insert(ctx, id), errorOf(t.counters.List(ctx, counterQuery{})), t.add(ctx, id, id, getOptions{}))
				}), result)...)
			})
		}
		t.Is("a transaction that fails", share(errOwn), errOwn)
		holds(ctx, t, t.counters)
		t.OK(share(nil))
		holds(ctx, t, t.counters, series(workers, func(i int) *model.Counter { return &model.Counter{ID: int64(i), N: int64(i)} })...)
	}},
}
