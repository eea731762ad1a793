package contract

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// No engine aborts or loses a connection on demand, so most of these cases put the
// failure between the store and the real engine.

// failingInserts returns the case on a store whose first n inserts fail unsent.
func (t *fixture) failingInserts(n int, code driver.Code, options ...store.Option) *fixture {
	return t.on(t.Tampered(tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
		if n--; n >= 0 {
			return tamper.Error(code)
		}
		return s.Insert(ctx, table, rows)
	}}, options...))
}

// disguises are the ways in which a transaction's function may hide an error.
var disguises = map[string]func(error) error{
	"wrapped":   func(err error) error { return fmt.Errorf("wrapped: %w", err) },
	"flattened": func(err error) error { return errors.New(err.Error()) },
	"swallowed": func(error) error { return nil },
}

func disguised(err error, disguise func(error) error) error {
	if err == nil {
		return nil
	}
	return disguise(err)
}

var retryRules = []rule{
	{"a deadlock runs fn again however it hid the error", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(2)...)
		for how, disguise := range disguises {
			t.Is(how, t.overlapped(ctx, func(ctx context.Context, side int64, meet func()) error {
				first := errorOf(t.counters.UpdateWhere(ctx, counterIs.ID.Eq(1+side), counterIs.N.Set(0)))
				meet()
				return disguised(cmp.Or(first, t.insert(ctx, 10+side), t.add(ctx, 2-side, 1, getOptions{})), disguise)
			}), nil)
			t.changed(2)(t.counters.DeleteWhere(ctx, counterIs.ID.Ge(10)))
		}
	}},
	{"an abort runs fn again however it hid the error", func(ctx context.Context, t *fixture) {
		for how, disguise := range disguises {
			t := t.failingInserts(3, driver.Conflict)
			t.Is(how, t.db.RWTx(ctx, func(ctx context.Context) error {
				return disguised(t.db.RWTx(ctx, func(ctx context.Context) error { return disguised(t.insert(ctx, 1), disguise) }), disguise)
			}), nil)
			t.Is("Delete of the row, with the error "+how, t.counters.Delete(ctx, 1), nil)
		}
	}},
	{"keys and versions are put back before fn runs again", func(ctx context.Context, t *fixture) {
		var aborts int
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			if aborts--; aborts < 0 {
				return tx.Commit(ctx)
			}
			tx.Rollback(ctx)
			return tamper.Error(driver.Conflict)
		}}))
		updated, created := newBook(-1), newBook(0)
		t.createBooks(ctx, updated)
		aborts = 2
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			equal(t, "the model to create", created, newBook(0))
			return cmp.Or(t.books.Create(ctx, created), t.books.Update(ctx, updated))
		}))
		t.True("two commits were aborted", aborts < 0)
		equal(t, "the version", updated.Version, 2)
		holds(ctx, t, t.books, updated, created)
	}},
	{"a single call is retried too", func(ctx context.Context, t *fixture) {
		t = t.failingInserts(3, driver.Conflict)
		t.OK(t.insert(ctx, 1))
		holds(ctx, t, t.counters, newCounters(1)...)
	}},
	{"retries end with the budget or the context", func(ctx context.Context, t *fixture) {
		brief := t.failingInserts(math.MaxInt, driver.Conflict, store.WithRetryBudget(30*time.Millisecond))
		t.Is("a single call", brief.insert(ctx, 1), store.ErrAborted)
		t.Is("a transaction", brief.db.RWTx(ctx, func(ctx context.Context) error { return brief.insert(ctx, 1) }), store.ErrAborted)

		unbounded := t.failingInserts(math.MaxInt, driver.Conflict, store.WithRetryBudget(time.Hour))
		ctx, cancel := context.WithTimeout(ctx, 30*time.Millisecond)
		defer cancel()
		t.Is("with a deadline", unbounded.db.RWTx(ctx, func(ctx context.Context) error { return unbounded.insert(ctx, 1) }), context.DeadlineExceeded)
	}},
	{"a commit with no answer is ErrCommitUnknown and is not retried", func(ctx context.Context, t *fixture) {
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			return cmp.Or[error](tx.Commit(ctx), tamper.Error(driver.Lost))
		}}))
		var id int64
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) error {
			id++
			return t.insert(ctx, id)
		}), store.ErrCommitUnknown)
		holds(ctx, t, t.counters, &model.Counter{ID: id})
	}},
	{"a connection lost before the commit is ErrUnavailable", func(ctx context.Context, t *fixture) {
		t = t.failingInserts(1, driver.Lost)
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) error { return t.insert(ctx, 1) }), store.ErrUnavailable)
		holds(ctx, t, t.counters)
	}},
	{"a passing refusal is tried again a few times, and any failure has a kind", func(ctx context.Context, t *fixture) {
		refusing := func(n int, wait time.Duration) *fixture {
			return t.on(t.Tampered(tamper.Hooks{
				Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
					if n--; n >= 0 {
						return errOwn
					}
					return s.Insert(ctx, table, rows)
				},
				Classify: func(driver.Fault) driver.Fault {
					return driver.Fault{Code: driver.Refused, Transient: true, RetryAfter: wait}
				},
			}))
		}
		t.Is("two refusals", refusing(2, 0).insert(ctx, 1), nil)
		t.Is("endless refusals", refusing(math.MaxInt, 0).insert(ctx, 2), store.ErrUnavailable)
		t.Is("a wait beyond the budget", refusing(1, time.Hour).insert(ctx, 2), store.ErrUnavailable)
		for code, kind := range map[driver.Code]error{driver.Other: store.ErrUnavailable, driver.NoSchema: store.ErrUnavailable, driver.BadStatement: store.ErrInvalid} {
			t.Is(fmt.Sprint("the code ", code), t.failingInserts(1, code).insert(ctx, 2), kind)
		}
	}},
	{"an engine's own size limit is ErrLimit with nothing written", func(ctx context.Context, t *fixture) {
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			tx.Rollback(ctx)
			return tamper.Error(driver.TooLarge)
		}}))
		author := &model.Author{}
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) error { return t.authors.Create(ctx, author) }), store.ErrLimit)
		equal(t, "the model", author, &model.Author{})
		holds(ctx, t, t.authors)
	}},
}
