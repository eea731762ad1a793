package contract

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

// insert creates a counter at zero.
func (s stores) insert(ctx context.Context, id int64) error {
	return s.counters.Create(ctx, &model.Counter{ID: id})
}

// recovered returns what fn panics with.
func recovered(fn func()) (panicked any) {
	defer func() { panicked = recover() }()
	fn()
	return nil
}

var transactionRules = []rule{
	{"the context carries a transaction across repositories", func(ctx context.Context, t *fixture) {
		write := func(result error) error {
			return t.db.RWTx(ctx, func(ctx context.Context) error {
				return errors.Join(t.authors.Create(ctx, newAuthor("ann")), t.books.Create(ctx, newBook(1)), t.insert(ctx, 1), result)
			})
		}
		t.Is("a transaction that fails", write(errOwn), errOwn)
		t.Is("the same writes again", write(nil), nil)
		holds(ctx, t, t.authors, newAuthor("ann"))
		holds(ctx, t, t.counters, newCounters(1)...)
	}},
	{"another store ignores the transaction", func(ctx context.Context, t *fixture) {
		other := t.on(t.Another("statement_cache=0"))
		t.OK(t.db.ROTx(ctx, func(ctx context.Context) error { return other.insert(ctx, 1) }))
		var seen uint64
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) (err error) {
			if err = t.insert(ctx, 2); err == nil {
				seen, err = other.counters.Count(ctx, counterQuery{})
			}
			return errors.Join(err, errOwn)
		}), errOwn)
		equal(t, "the rows that the other store saw", seen, 1)
	}},
	{"bound stores keep to their transaction under any context", func(ctx context.Context, t *fixture) {
		var bound stores
		var seen uint64
		t.Is("the transaction", t.db.RWTx(ctx, func(inside context.Context) (err error) {
			bound = storesOn(t.db.Bind(inside)) // as RunInTx does
			if err = bound.insert(ctx, 1); err == nil {
				seen, err = t.counters.Count(inside, counterQuery{})
			}
			return errors.Join(err, errOwn)
		}), errOwn)
		equal(t, "the rows that the transaction saw", seen, 1)
		t.Is("a bound store after the end", bound.insert(ctx, 2), store.ErrTxDone)
		holds(ctx, t, t.counters)
	}},
	{"a transaction reads its own writes", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(2)...)
		var seen []*model.Counter
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) (err error) {
			if err := errors.Join(t.insert(ctx, 3), t.add(ctx, 3, 1, getOptions{}), t.add(ctx, 1, 5, getOptions{}), t.counters.Delete(ctx, 2),
				errorOf(t.counters.UpdateWhere(ctx, counterIs.N.Gt(0), counterIs.N.Add(10)))); err != nil {
				return err
			}
			seen, err = t.counters.List(ctx, counterQuery{})
			return err
		}))
		equal(t, "what it saw", seen, []*model.Counter{{ID: 1, N: 15}, {ID: 3, N: 11}})
		holds(ctx, t, t.counters, seen...)
	}},
	{"a write or an RWTx inside an ROTx is ErrReadOnly", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		one := &model.Counter{ID: 1, N: 1}
		for what, write := range map[string]func(context.Context) error{
			"Create":      func(ctx context.Context) error { return t.insert(ctx, 2) },
			"BatchCreate": func(ctx context.Context) error { return t.counters.BatchCreate(ctx, []*model.Counter{{ID: 2}}) },
			"Update":      func(ctx context.Context) error { return t.counters.Update(ctx, one) },
			"Save":        func(ctx context.Context) error { return t.counters.Save(ctx, one) },
			"Delete":      func(ctx context.Context) error { return t.counters.Delete(ctx, 1) },
			"UpdateWhere": func(ctx context.Context) error {
				return errorOf(t.counters.UpdateWhere(ctx, counterIs.ID.Eq(1), counterIs.N.Add(1)))
			},
			"DeleteWhere": func(ctx context.Context) error { return errorOf(t.counters.DeleteWhere(ctx, counterIs.ID.Eq(1))) },
			"RWTx":        func(ctx context.Context) error { return t.db.RWTx(ctx, func(context.Context) error { return nil }) },
		} {
			t.Is(what, t.db.ROTx(ctx, write), store.ErrReadOnly)
			t.Is(what+", with an RWTx around", t.db.RWTx(ctx, func(ctx context.Context) error { return t.db.ROTx(ctx, write) }), store.ErrReadOnly)
		}
		holds(ctx, t, t.counters, newCounters(1)...)
	}},
	{"an error rolls back and is returned as it is", func(ctx context.Context, t *fixture) {
		err := t.db.RWTx(ctx, func(ctx context.Context) error { return cmp.Or(t.insert(ctx, 1), errOwn) })
		t.True("the error is the function's own", err == errOwn) //nolint:errorlint // It must not be wrapped.
		holds(ctx, t, t.counters)
	}},
	{"a panic rolls back and goes on", func(ctx context.Context, t *fixture) {
		equal(t, "the panic", recovered(func() {
			t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
				if err := t.insert(ctx, 1); err != nil {
					return err
				}
				panic("own")
			}))
		}), "own")
		t.Is("the same write again", t.insert(ctx, 1), nil)
	}},
	{"Goexit rolls back", func(ctx context.Context, t *fixture) {
		t.OK(errors.Join(together(1, func(int) error {
			return t.db.RWTx(ctx, func(ctx context.Context) error {
				if err := t.insert(ctx, 1); err != nil {
					return err
				}
				runtime.Goexit()
				return nil
			})
		})...))
		t.Is("the same write again", t.insert(ctx, 1), nil)
	}},
	{"a nested call joins the outer transaction on its connection", func(ctx context.Context, t *fixture) {
		t = t.on(t.Another("pool_max_conns=1"))
		var seen uint64
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) error {
			return cmp.Or(t.insert(ctx, 1), t.db.RWTx(ctx, func(ctx context.Context) error {
				return cmp.Or(t.insert(ctx, 2), t.db.ROTx(ctx, func(ctx context.Context) (err error) {
					seen, err = t.counters.Count(ctx, counterQuery{})
					return err
				}))
			}), errOwn)
		}), errOwn)
		equal(t, "the rows that the innermost call saw", seen, 2)
		holds(ctx, t, t.counters)
	}},
	{"the outer transaction cannot commit after a nested one fails", func(ctx context.Context, t *fixture) {
		for what, nested := range map[string]func(context.Context) error{
			"an error": func(context.Context) error { return errOwn },
			"a panic":  func(context.Context) error { panic("own") },
		} {
			err := t.db.RWTx(ctx, func(ctx context.Context) error {
				err := t.insert(ctx, 1)
				recovered(func() { _ = t.db.RWTx(ctx, nested) })
				return err
			})
			t.True("the commit fails after "+what, err != nil)
			holds(ctx, t, t.counters)
		}
	}},
	{"a duplicate or a foreign key error ends the transaction", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		for want, fail := range map[error]func(context.Context) error{
			store.ErrDuplicateKey: func(ctx context.Context) error { return t.insert(ctx, 1) },
			store.ErrForeignKey:   func(ctx context.Context) error { return t.books.Create(ctx, newBook(1)) },
		} {
			var before, failed, write, read error
			t.Is("the commit", t.db.RWTx(ctx, func(ctx context.Context) error {
				before, failed, write, read = t.insert(ctx, 2), fail(ctx), t.insert(ctx, 3), errorOf(t.counters.List(ctx, counterQuery{}))
				return nil
			}), want)
			t.Is("the write before", before, nil)
			t.Is("the call", failed, want)
			t.Is("a later write", write, want)
			t.Is("a later read", read, want)
			holds(ctx, t, t.counters, newCounters(1)...)
		}
	}},
	{"not found, a version conflict and invalid input leave the transaction usable", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1))
		create(ctx, t, t.counters, &model.Counter{ID: 1, N: math.MaxInt64})
		var missing, stale, invalid, overflow error
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			missing, stale = t.counters.Delete(ctx, 9), t.books.Update(ctx, newBook(1))
			invalid = t.samples.BatchCreate(ctx, []*model.Sample{{ID: 1}, {ID: 2, Color: "mauve"}})
			overflow = errorOf(t.counters.UpdateWhere(ctx, counterIs.ID.Eq(1), counterIs.N.Add(1)))
			return t.insert(ctx, 2)
		}))
		t.Is("Delete", missing, store.ErrNotFound)
		t.Is("Update", stale, store.ErrOptimisticLockConflict)
		t.Is("BatchCreate", invalid, store.ErrInvalid)
		t.Is("Add", overflow, store.ErrInvalid)
		holds(ctx, t, t.counters, &model.Counter{ID: 1, N: math.MaxInt64}, &model.Counter{ID: 2})
		holds(ctx, t, t.samples)
	}},
	{"a transaction's context is ErrTxDone after the end", func(ctx context.Context, t *fixture) {
		for _, begin := range []func(context.Context, func(context.Context) error) error{t.db.RWTx, t.db.ROTx} {
			for _, result := range []error{nil, errOwn} {
				var escaped context.Context
				t.Is("the transaction", begin(ctx, func(ctx context.Context) error {
					escaped = ctx //nolint:fatcontext // The misuse under test.
					return result
				}), result)
				t.Is("a write", t.insert(escaped, 1), store.ErrTxDone)
				t.Is("a read", errorOf(t.counters.List(escaped, counterQuery{})), store.ErrTxDone)
				t.Is("a nested call", begin(escaped, func(ctx context.Context) error { return t.insert(ctx, 1) }), store.ErrTxDone)
			}
		}
		holds(ctx, t, t.counters)
	}},
	{"ForUpdate needs an RWTx and SkipLocked needs ForUpdate", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		for what, read := range map[string]func(ctx context.Context, lock, skip bool) error{
			"Get": func(ctx context.Context, lock, skip bool) error {
				return errorOf(t.counters.Get(ctx, counterAt(1, getOptions{OrFail: true, ForUpdate: lock, SkipLocked: skip})))
			},
			"List": func(ctx context.Context, lock, skip bool) error {
				return errorOf(t.counters.List(ctx, counterQuery{BaseListOptions: listOptions{ForUpdate: lock, SkipLocked: skip}}))
			},
		} {
			t.Is(what+" in no transaction", read(ctx, true, false), store.ErrInvalid)
			t.Is(what+" in an ROTx", t.db.ROTx(ctx, func(ctx context.Context) error { return read(ctx, true, false) }), store.ErrInvalid)
			t.Is(what+" with SkipLocked alone", t.db.RWTx(ctx, func(ctx context.Context) error { return read(ctx, false, true) }), store.ErrInvalid)
			t.Is(what+" with both", t.db.RWTx(ctx, func(ctx context.Context) error { return read(ctx, true, true) }), nil)
		}
	}},
}
