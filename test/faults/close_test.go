package faults

import (
	"context"
	"errors"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func TestUseAfterClose(t *testing.T) {
	on(t, all, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		ctx, id := t.Context(), s.prepare(t)
		results := map[string]error{}
		results["a transaction that was open"] = returns(t, func() error {
			return s.RWTx(ctx, func(ctx context.Context) error { return errors.Join(sell(ctx, s.Store, id), s.Close()) })
		})
		for _, op := range operations(backend) {
			results[op.name] = op.run(ctx, s.Store, id)
		}
		results["Ping"], results["Migrate"] = s.Ping(ctx), s.Migrate(ctx)
		for name, err := range results {
			if !errors.Is(err, store.ErrUnavailable) {
				t.Errorf("%s: got the error %v, want ErrUnavailable", name, err)
			}
		}
		if backend == "memory" {
			return // its rows went with it
		}
		// The open transaction has left neither its writes nor its locks.
		db := open(t, s.url)
		audit(t, db, map[string]error{"later": returns(t, func() error { return sell(ctx, db, "later") })})
	})
}

func TestCloseUnderLoad(t *testing.T) {
	on(t, append([]string{"sqlite"}, servers...), func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		url := s.url
		if backend != "sqlite" {
			url = newProxy(t, s).url // which checks that every connection is closed
		}
		db := open(t, url, "pool_max_conns=2") // so that some workers are waiting for one
		l := startLoad(t, s, db)
		grows(t, "sales go through", &l.sold, 10)
		must(t, returns(t, db.Close))
		grows(t, "sales fail", &l.failed, 8)
		audit(t, s.Store, l.stop())
	})
}
