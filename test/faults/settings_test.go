package faults

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// prepared asks the server how many statements it keeps for db's one connection.
func prepared(t *testing.T, db *infrastructure.Store) (count int) {
	t.Helper()
	executor := transactable.GetContextExecutor(t.Context(), db.DB())
	if db.Backend() == "postgresql" {
		must(t, executor.QueryRowContext(t.Context(), "SELECT count(*) FROM pg_prepared_statements").Scan(&count))
		return count
	}
	rows, err := executor.QueryContext(t.Context(), "SHOW SESSION STATUS WHERE variable_name IN ('Com_stmt_prepare', 'Com_stmt_close')")
	must(t, err)
	defer rows.Close()
	counters := map[string]int{}
	for rows.Next() {
		var name string
		must(t, rows.Scan(&name, &count))
		counters[name] = count
	}
	must(t, rows.Err())
	return counters["Com_stmt_prepare"] - counters["Com_stmt_close"]
}

// countInShapes runs n statements, no two of which have the same text.
func countInShapes(ctx context.Context, db *infrastructure.Store, n int) error {
	where := repository.BookWhere.ID.Eq(seedID)
	for i := range n {
		where = where.And(repository.BookWhere.Stock.Le(int64(i)))
		count, err := db.Book.Count(ctx, repository.ListBookQuery{Where: where})
		if err != nil {
			return err
		}
		if count != 1 {
			return fmt.Errorf("statement %d counted %d rows, want 1", i, count)
		}
	}
	return nil
}

// MySQL has one limit on prepared statements for the whole server.
func TestStatementCacheIsBounded(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		for setting, limit := range map[string]int{"statement_cache=0": 0, "statement_cache=5": 5, "": 128} {
			db := open(t, s.url, strings.TrimSuffix("pool_max_conns=1&"+setting, "&"))
			must(t, countInShapes(t.Context(), db, limit+10))
			must(t, db.RWTx(t.Context(), func(ctx context.Context) error { return countInShapes(ctx, db, limit+10) }))
			if backend == "mysql" {
				limit = max(limit, 1) // the question is itself prepared
			}
			if got := prepared(t, db); got != limit {
				t.Errorf("with %q the server keeps %d statements, want %d", setting, got, limit)
			}
		}
	})
}

// A server that restarts, or a firewall, ends connections while they lie in the
// pool. That must cost no call, not even a write that could not be sent twice.
func TestStatementCacheSurvivesReconnect(t *testing.T) {
	on(t, servers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		p := newProxy(t, s)
		ops := operations(backend)
		stores := make([]*infrastructure.Store, len(ops))
		for i, op := range ops {
			stores[i] = open(t, p.url)
			recovers(t, s, stores[i], op)
		}
		p.cutAll()
		time.Sleep(100 * time.Millisecond) // for the close to reach the other end
		for i, op := range ops {
			id := s.prepare(t)
			must(t, op.run(t.Context(), stores[i], id))
			s.judge(t, op, []outcome{{id: id}})
		}
	})
}

// PostgreSQL refuses a prepared statement whose result has changed its type.
func TestStatementCacheSurvivesSchemaChange(t *testing.T) {
	changes := map[string][]string{
		"mysql":      {"MODIFY title VARCHAR(300) NOT NULL", "ADD note TEXT FIRST", "MODIFY title VARCHAR(400) NOT NULL"},
		"postgresql": {"ALTER title TYPE VARCHAR(300)", "ADD note TEXT", "ALTER title TYPE VARCHAR(400)"},
		"sqlite":     {"ADD note TEXT", "DROP note"},
	}
	on(t, append([]string{"sqlite"}, sqlServers...), func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		db := open(t, s.url, "pool_max_conns=1")
		useEveryStatement := func() {
			t.Helper()
			for _, op := range operations(backend) {
				recovers(t, s, db, op)
			}
		}
		useEveryStatement()
		for _, change := range changes[backend] {
			_, err := transactable.GetContextExecutor(t.Context(), s.DB()).ExecContext(t.Context(), "ALTER TABLE books "+change)
			must(t, err)
			useEveryStatement()
		}
	})
}

// A burst of callers must queue, and not use up the server's connections.
func TestPoolIsBoundedByDefault(t *testing.T) {
	const callers, serverDefault = 150, 100 // PostgreSQL's max_connections
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		p := newProxy(t, s)
		db := open(t, p.url)
		var started atomic.Int64
		var calls sync.WaitGroup
		errs := make([]error, callers)
		p.gate.Lock() // so that no call finishes before all have started
		for i := range errs {
			calls.Go(func() {
				started.Add(1)
				errs[i] = countInShapes(t.Context(), db, 2)
			})
		}
		eventually(t, "all have started", func() bool { return started.Load() == callers && p.open() > 1 })
		p.gate.Unlock()
		calls.Wait()
		must(t, errors.Join(errs...))
		if most := p.mostOpen(); most > serverDefault/2 {
			t.Errorf("%d callers opened %d connections", callers, most)
		}
	})
}
