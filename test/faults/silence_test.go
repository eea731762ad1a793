package faults

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// dialThrough gives a store connections that wrap has made of plain ones.
func dialThrough(wrap func(context.Context, net.Conn) net.Conn) store.Option {
	return store.WithDialer(func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return wrap(ctx, conn), nil
	})
}

func idleConnections(db *infrastructure.Store) int {
	_, idle, _ := db.DB().Driver().(driver.Pooled).PoolStats()
	return idle
}

const roundTrip = 80 * time.Millisecond

type distantConn struct{ net.Conn }

func (c distantConn) Write(p []byte) (int, error) {
	time.Sleep(roundTrip)
	return c.Conn.Write(p)
}

// Callers whose deadlines leave no time to connect would never get the pool back.
func TestADistantServerIsNotTakenForASilentOne(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		db := openWith(t, s.url, dialThrough(func(_ context.Context, conn net.Conn) net.Conn { return distantConn{conn} }))
		fillPool(t, db, 4)
		// The first is too short for anything, so that the second probes its connection.
		for _, limit := range []time.Duration{roundTrip / 2, 3 * roundTrip} {
			brief, cancel := context.WithTimeout(t.Context(), limit)
			_ = db.Ping(brief)
			cancel()
		}
		if idle := idleConnections(db); idle < 2 {
			t.Errorf("%d of 4 connections are left after two hurried calls", idle)
		}
	})
}

// An HTTP handler's context has no deadline, and is cancelled when its client gives up.
func TestCancelledCallsCastDoubtOnThePool(t *testing.T) {
	on(t, servers, func(t *testing.T, backend string) {
		p := newProxy(t, newShop(t, backend, testserver.Use(t, backend)))
		db := open(t, p.url)
		fillPool(t, db, 8)
		p.silenceAll()
		for range 3 {
			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(700*time.Millisecond, cancel)
			_ = db.Ping(ctx)
		}
		if idle := idleConnections(db); idle > 1 {
			t.Fatalf("%d connections are still in the pool", idle)
		}
		must(t, returns(t, func() error { return db.Ping(t.Context()) }))
	})
}

// The call waits for the request to cancel, which a dead network never answers.
func TestARequestToCancelIsBrief(t *testing.T) {
	on(t, []string{"postgresql"}, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		var allowed atomic.Int64
		db := openWith(t, s.url, dialThrough(func(ctx context.Context, conn net.Conn) net.Conn {
			deadline, _ := ctx.Deadline()
			allowed.CompareAndSwap(-1, int64(time.Until(deadline)))
			return conn
		}))
		id := s.prepare(t)
		defer s.lockBook(t, id)()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		result := make(chan error, 1)
		go func() { result <- restockByHand(ctx, db, id) }()
		eventually(t, "the write waits for the lock", func() bool { return s.running(t) == 1 })
		allowed.Store(-1)
		cancel()
		if err := <-result; !errors.Is(err, context.Canceled) {
			t.Errorf("got the error %q", err)
		}
		// A busy machine may get no further than the reaper's connection, which has longer.
		if got := time.Duration(allowed.Load()); got > time.Second/2 && got < 5*time.Second {
			t.Errorf("the request may take %v", got)
		}
	})
}

// tornConn fails in the middle of a message, with an error that is not the network's.
type tornConn struct {
	net.Conn
	tear *atomic.Bool
}

func (c tornConn) Write(p []byte) (int, error) {
	if c.tear.Swap(false) {
		n, _ := c.Conn.Write(p[:len(p)/2])
		return n, errors.Join(errTunnel, c.Close())
	}
	return c.Conn.Write(p)
}

func TestATunnelThatFailsInsideAMessageIsALostConnection(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		var tear atomic.Bool
		db := openWith(t, s.url, dialThrough(func(_ context.Context, conn net.Conn) net.Conn { return tornConn{conn, &tear} }))
		tear.Store(true)
		must(t, listShelf(t.Context(), db, ""))
		wantError(t, db.RWTx(t.Context(), func(ctx context.Context) error {
			must(t, listShelf(ctx, db, ""))
			tear.Store(true)
			return listShelf(ctx, db, "")
		}), store.ErrUnavailable, "lost")
	})
}
