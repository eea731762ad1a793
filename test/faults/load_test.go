package faults

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store"
)

// sell counts an order in the seed book's stock, so the two must always agree.
func sell(ctx context.Context, db *infrastructure.Store, id string) error {
	return db.RWTx(ctx, func(ctx context.Context) error {
		book, err := db.Book.Get(ctx, repository.GetBookQuery{
			BaseGetOptions: repository.BaseGetOptions{OrFail: true, ForUpdate: true},
			ID:             null.StringFrom(seedID),
		})
		if err != nil {
			return err
		}
		book.Stock++
		if err := db.Book.Update(ctx, book); err != nil {
			return err
		}
		return db.Order.Create(ctx, newOrder(id))
	})
}

// load is workers that sell until they are stopped.
type load struct {
	sold, failed atomic.Int64

	// stop returns the result of each sale, by id.
	stop func() map[string]error
}

func startLoad(t *testing.T, s *shop, db *infrastructure.Store) *load {
	t.Helper()
	var (
		l       load
		mu      sync.Mutex
		results = map[string]error{}
		stopped atomic.Bool
		workers sync.WaitGroup
	)
	for range 4 {
		workers.Go(func() {
			for !stopped.Load() {
				id := s.newID()
				err := sell(t.Context(), db, id)
				mu.Lock()
				results[id] = err
				mu.Unlock()
				if err == nil {
					l.sold.Add(1)
					continue
				}
				l.failed.Add(1)
				time.Sleep(10 * time.Millisecond)
			}
		})
	}
	l.stop = func() map[string]error {
		stopped.Store(true)
		workers.Wait()
		return results
	}
	t.Cleanup(func() { l.stop() })
	return &l
}

func grows(t *testing.T, what string, counter *atomic.Int64, by int64) {
	t.Helper()
	target := counter.Load() + by
	eventually(t, what, func() bool { return counter.Load() >= target })
}

// audit holds the results of sales against what db has stored.
func audit(t *testing.T, db *infrastructure.Store, results map[string]error) {
	t.Helper()
	stored := map[string]bool{}
	var stock int64
	must(t, db.ROTx(t.Context(), func(ctx context.Context) error {
		for order, err := range db.Order.Iterate(ctx, repository.ListOrderQuery{}) {
			must(t, err)
			stored[order.ID] = true
			if _, tried := results[order.ID]; !tried || len(order.Lines) != linesPerOrder {
				t.Errorf("order %s is stored with %d lines; its sale got as far as a commit: %v", order.ID, len(order.Lines), tried)
			}
		}
		book, err := db.Book.Get(ctx, repository.GetBookQuery{ID: null.StringFrom(seedID)})
		must(t, err)
		stock = book.Stock
		return nil
	}))
	if stock != int64(len(stored)) {
		t.Errorf("%d sales were counted, but %d orders stored", stock, len(stored))
	}
	for id, err := range results {
		switch {
		case errors.Is(err, store.ErrCommitUnknown):
		case err != nil && !errors.Is(err, store.ErrUnavailable):
			t.Errorf("sale %s: got the error %q, want ErrUnavailable or ErrCommitUnknown", id, err)
		case stored[id] != (err == nil):
			t.Errorf("sale %s returned %v, but stored is %v", id, err, stored[id])
		}
	}
	t.Logf("%d sales tried, %d stored", len(results), len(stored))
}
