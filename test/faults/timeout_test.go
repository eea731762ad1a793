package faults

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// lockBook holds the row of a book until the function that it returns is called.
func (s *shop) lockBook(t *testing.T, id string) (unlock func()) {
	t.Helper()
	locked, release, ended := make(chan error), make(chan struct{}), make(chan error, 1)
	go func() {
		ended <- s.RWTx(t.Context(), func(ctx context.Context) error {
			_, err := s.Book.UpdateWhere(ctx, repository.BookWhere.ID.Eq(id), repository.BookWhere.Title.Set("locked"))
			locked <- err
			select {
			case <-release:
			case <-ctx.Done():
			}
			return nil
		})
	}()
	must(t, <-locked)
	return func() {
		close(release)
		must(t, <-ended)
	}
}

// running counts the server's statements that change this database's books.
func (s *shop) running(t *testing.T) int {
	t.Helper()
	return selectOne[int](t, s.Store, map[string]string{
		"mysql":      "SELECT COUNT(*) FROM information_schema.processlist WHERE db = DATABASE() AND info LIKE 'UPDATE%books%'",
		"postgresql": "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'active' AND query LIKE 'UPDATE%books%'",
	}[s.backend])
}

// A server does not notice that its client has gone while it waits for a lock. Left
// alone, the write would commit when the lock came free, after Get had said that it had not.
func TestAnAbandonedWriteIsStopped(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		p := newProxy(t, s)
		db := open(t, p.url, "pool_max_conns=1")
		for name, abandon := range map[string]func(cancel func()){
			"the context ends":                   func(cancel func()) { cancel() },
			"the connection is cut":              func(func()) { p.cutAll() },
			"the context ends on a dead network": func(cancel func()) { p.silenceAll(); cancel() },
		} {
			for _, op := range []operation{
				{"alone", effect{stock: 1}, restockByHand},
				{"in a transaction", effect{stock: 1}, func(ctx context.Context, db *infrastructure.Store, id string) error {
					return db.RWTx(ctx, func(ctx context.Context) error { return restockByHand(ctx, db, id) })
				}},
			} {
				t.Run(name+"/"+op.name, func(t *testing.T) {
					id := s.prepare(t)
					unlock := s.lockBook(t, id)
					ctx, cancel := context.WithCancel(t.Context())
					defer cancel()
					result := make(chan error, 1)
					go func() { result <- op.run(ctx, db, id) }()
					eventually(t, "the write waits for the lock", func() bool { return s.running(t) == 1 })
					abandon(cancel)
					if err := returns(t, func() error { return <-result }); err == nil {
						t.Error("the write succeeded")
					}
					// Well within MySQL's own limit on the wait for a lock, which would end it too.
					within(t, 30*time.Second, "the write has been stopped", func() bool { return s.running(t) == 0 })
					unlock()
					s.lockBook(t, id)() // queues behind the write, if it is still there
					if got := s.effectOf(t, id); got != (effect{}) {
						t.Errorf("the write left %+v", got)
					}
				})
			}
		}
	})
}

// The server never hears that the client has gone, and would keep the locks for hours.
func TestATransactionLostOnADeadNetworkGivesUpItsLocks(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		p := newProxy(t, s)
		db := open(t, p.url)
		for name, next := range map[string]func(context.Context, *expiring) error{
			"in a statement": func(ctx context.Context, deadline *expiring) error {
				time.AfterFunc(50*time.Millisecond, deadline.expire)
				return db.Tenant.Create(ctx, &model.Tenant{})
			},
			"between statements": func(_ context.Context, deadline *expiring) error {
				deadline.expire()
				return nil
			},
		} {
			t.Run(name, func(t *testing.T) {
				id, deadline := s.prepare(t), newExpiring(t.Context())
				err := db.RWTx(deadline, func(ctx context.Context) error {
					must(t, restockByHand(ctx, db, id))
					p.silenceAll()
					return next(ctx, deadline)
				})
				wantError(t, err, context.DeadlineExceeded, "")
				must(t, returns(t, func() error { return restockByHand(t.Context(), db, id) }))
				s.judge(t, operation{effect: effect{stock: 1}}, []outcome{{id: id}})
			})
		}
	})
}

func TestOneTimeoutCastsDoubtOnThePool(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		for _, op := range operations(backend) {
			t.Run(op.name, func(t *testing.T) {
				t.Parallel()
				p := newProxy(t, s)
				db := open(t, p.url)
				fillPool(t, db, 8)
				p.silenceAll()
				brief, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
				defer cancel()
				wantError(t, listShelf(brief, db, ""), context.DeadlineExceeded, "")
				// These have no deadline, so one that took a dead connection would hang.
				recovers(t, s, db, op)
				must(t, returns(t, func() error {
					fillPool(t, db, 8)
					return nil
				}))
			})
		}
	})
}

// A server that accepts a connection and then says nothing must not hold a call that has no deadline.
func TestConnectingIsBounded(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		p := newProxy(t, newShop(t, backend, testserver.Use(t, backend)))
		p.gate.Lock()
		defer p.gate.Unlock()
		wantError(t, returns(t, func() error {
			_, err := infrastructure.Open(t.Context(), withParameters(p.url, map[string]string{"mysql": "timeout=200ms", "postgresql": "connect_timeout=1"}[backend]))
			return err
		}), store.ErrUnavailable, "cannot connect")
	})
}

// Through a pooler the session is not ours to kill, and the request to cancel must do.
func TestAnAbandonedWriteIsStoppedThroughPgBouncer(t *testing.T) {
	on(t, []string{"postgresql"}, func(t *testing.T, backend string) {
		pooler, err := testserver.StartPgBouncer(t.Context(), testserver.UseFresh(t, backend, testserver.Options{}))
		must(t, err)
		t.Cleanup(func() { must(t, pooler.Stop()) })
		s := newShop(t, backend, pooler)
		p := newProxy(t, s)
		// The pooler has one server connection so far. It greets this store, and then serves the lock.
		db, id := open(t, p.url), s.prepare(t)
		unlock := s.lockBook(t, id)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		result := make(chan error, 1)
		go func() { result <- restockByHand(ctx, db, id) }()
		eventually(t, "the write waits for the lock", func() bool { return s.running(t) == 1 })
		p.silenceAll()
		cancel()
		if err := <-result; !errors.Is(err, context.Canceled) {
			t.Errorf("got the error %q", err)
		}
		eventually(t, "the write has been stopped", func() bool { return s.running(t) == 0 })
		unlock() // fails if another client's session was killed
		s.judge(t, operation{}, []outcome{{id: id}})
	})
}
