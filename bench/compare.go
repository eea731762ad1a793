package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/bench/internal/peer"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/test/relay"
)

// warmUpRounds open the connections, and let PostgreSQL settle on its plans.
const warmUpRounds = 2

// contender has a database of its own, so that all meet the same rows.
type contender struct {
	name string
	open func(context.Context, peer.Target) (peer.Repository, error)

	db         *database
	target     peer.Target // the way to db, which may be a long one
	repository peer.Repository
	noBatches  bool // so its tables end with fewer rows
}

// contendersOn lists the floor first.
func contendersOn(backend, only string) []*contender {
	all := []*contender{
		{name: "floor", open: peer.Floor}, {name: "isostore", open: peer.Isostore},
		{name: "database/sql", open: peer.Plain}, {name: "sqlboiler", open: peer.SQLBoiler},
		{name: "GORM", open: peer.GORM}, {name: "ent", open: peer.Ent}, {name: "bun", open: peer.Bun},
		{name: "pgx", open: peer.Pgx},
	}
	return slices.DeleteFunc(all, func(c *contender) bool {
		return c.name == "pgx" && backend != peer.PostgreSQL || only != "" && c.name != "floor" && !slices.Contains(strings.Split(only, ","), c.name)
	})
}

// sample is one round of one contender, for each call.
type sample struct {
	time        time.Duration
	allocations float64
}

func compare(ctx context.Context, server *testserver.Server, backend string, s settings) (all results, err error) {
	contenders := contendersOn(backend, s.contenders)
	for _, c := range contenders {
		if c.db, err = newDatabase(ctx, server, backend); err != nil {
			return all, err
		}
		defer func() { err = errors.Join(err, c.db.remove(ctx)) }()
		if err := c.db.fill(ctx, seedBooks); err != nil {
			return all, err
		}
		all.contenders = append(all.contenders, c.name)
	}
	pages, err := contenders[0].db.pages(ctx)
	if err != nil {
		return all, err
	}
	through := func(url string) string { return url }
	if s.latency > 0 {
		network, err := relay.Start(server.Addr(), s.latency)
		if err != nil {
			return all, err
		}
		defer network.Close()
		through = network.Through
	}
	for _, c := range contenders {
		c.target = peer.Target{Backend: backend, URL: through(c.db.target.URL)}
	}
	for _, w := range allWork(pages) {
		if !strings.Contains(w.name, s.work) {
			continue
		}
		samples, err := measure(ctx, contenders, w, s)
		if err != nil {
			return all, fmt.Errorf("%s: %w", w.name, err)
		}
		all.rows = append(all.rows, summarise(w.name, samples))
	}
	return all, checkTables(ctx, contenders)
}

// measure interleaves the rounds, and lets another contender start each one. Pools
// are opened for each work, as all of them together would pass a server's limit.
func measure(ctx context.Context, contenders []*contender, w work, s settings) (samples [][]sample, err error) {
	for _, c := range contenders {
		if c.repository, err = c.open(ctx, c.target); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, c.repository.Close()) }()
	}
	calls := max(int(float64(w.calls)*s.scale), 1)
	samples = make([][]sample, len(contenders))
	for round := range warmUpRounds + s.rounds {
		answers := make([]any, len(contenders))
		for turn := range contenders {
			i := (round + turn) % len(contenders)
			c := contenders[i]
			var one sample
			timed, err := w.plan(ctx, c.repository, round*calls, calls)
			if err == nil {
				one, err = timeCalls(calls, func() (err error) { answers[i], err = timed(); return err })
			}
			switch {
			case errors.Is(err, errors.ErrUnsupported):
				answers[i], c.noBatches = nil, c.noBatches || w.calls == 1
			case err != nil:
				return nil, fmt.Errorf("%s: %w", c.name, err)
			case round >= warmUpRounds:
				samples[i] = append(samples[i], one)
			}
		}
		for i, c := range contenders {
			if diff := cmp.Diff(answers[0], answers[i]); diff != "" && answers[i] != nil {
				return nil, fmt.Errorf("%s answers unlike the floor:\n%s", c.name, diff)
			}
		}
	}
	return samples, nil
}

func timeCalls(calls int, fn func() error) (sample, error) {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	start := time.Now()
	err := fn()
	took := time.Since(start)
	runtime.ReadMemStats(&after)
	return sample{took / time.Duration(calls), float64(after.Mallocs-before.Mallocs) / float64(calls)}, err
}

// checkTables makes sure that no contender was quick by writing something else.
func checkTables(ctx context.Context, contenders []*contender) error {
	batchedShelf := fmt.Sprint(firstBatched / shelfLen)
	const books = "SELECT id, author_id, isbn, title, shelf, stock, published_at, version FROM books WHERE shelf "
	for _, check := range []struct {
		query   string
		batched bool
	}{
		{books + "< " + batchedShelf + " ORDER BY id", false},
		{books + ">= " + batchedShelf + " ORDER BY id", true},
		{"SELECT id, name FROM authors WHERE id < 'guest' ORDER BY id", false},
		{"SELECT id, name FROM authors WHERE id > 'guest' ORDER BY id", true},
		{"SELECT id, customer, version, sku, quantity FROM orders JOIN order_lines ON root_id = id ORDER BY id, root_position", false},
	} {
		var want []string
		for i, c := range contenders {
			got, err := peer.Dump(ctx, c.db.target, check.query)
			switch {
			case err != nil:
				return err
			case i == 0:
				want = got
			case !slices.Equal(got, want) && (!check.batched || !c.noBatches):
				return fmt.Errorf("%s left other rows than the floor for %s", c.name, check.query)
			}
		}
	}
	return nil
}
