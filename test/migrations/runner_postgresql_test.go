package migrations

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

const (
	buildUnique    = "CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS uq_n ON counters (n)"
	invalidIndexes = "SELECT count(*) FROM pg_index WHERE NOT indisvalid"
	waitingBuilds  = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'virtualxid'"
)

func TestOnPostgreSQL(t *testing.T) {
	onBackends(t, []string{backends.PostgreSQL}, map[string]func(*testing.T, database){
		"an index that fails":                testAnIndexThatFails,
		"an index that is interrupted":       testAnInterruptedIndex,
		"an index behind a long transaction": testAnIndexThatWaits,
		"what cannot run in a transaction":   testOutsideATransaction,
		"a lock that is lost":                testALostLock,
		"search_path":                        testSearchPath,
	})
}

func testAnIndexThatFails(t *testing.T, d database) {
	files := []string{up("INSERT INTO counters VALUES (1, 7), (2, 7)"), noTransaction(buildUnique)}
	for range 2 {
		db, err := d.migrate(t, files...)
		if !errors.Is(err, store.ErrDuplicateKey) {
			t.Fatalf("got %v, want ErrDuplicateKey", err)
		}
		wantInt(t, db, invalidIndexes, 0)
	}
}

func testAnInterruptedIndex(t *testing.T, d database) {
	service, err := d.migrate(t, up(seed))
	must(t, err)
	files := []string{up(seed)}
	for i, statement := range []string{buildUnique, "CREATE INDEX CONCURRENTLY ON counters (n, id)", "REINDEX INDEX CONCURRENTLY uq_n"} {
		files = append(files, noTransaction(statement))
		end := holdTransaction(t, service, increment)
		ctx, cancel := context.WithCancel(t.Context())
		_, result := d.startMigrating(ctx, t, "", files...)
		awaitCondition(t, "the build waits", func() bool { return selectInt(t, service, waitingBuilds) > 0 })
		cancel()
		wantError(t, <-result, "0 of its 1 statements done")
		awaitCondition(t, "the build is stopped", func() bool { return selectInt(t, service, waitingBuilds) == 0 })
		end()
		wantInt(t, service, invalidIndexes, 1)

		_, err = d.migrate(t, files...)
		must(t, err)
		wantInt(t, service, invalidIndexes, 0)
		wantInt(t, service, "SELECT count(*) FROM pg_index WHERE indrelid = 'counters'::regclass", min(int64(i)+2, 3))
	}
}

// No timeout, ours or the server's, may start the build again.
func testAnIndexThatWaits(t *testing.T, d database) {
	service, err := d.migrate(t, up(seed))
	must(t, err)
	end := holdTransaction(t, service, increment)
	d.url = withParameter(d.url, "statement_timeout=1000&lock_timeout=100")
	builds, result := d.startMigrating(t.Context(), t, buildUnique, up(seed), noTransaction(buildUnique))
	awaitCondition(t, "the build outlasts the timeouts", func() bool {
		return selectInt(t, service, waitingBuilds+" AND query_start < now() - interval '1.2 s'") > 0 || len(result) > 0 || builds.Load() > 1
	})
	end()
	if err := <-result; err != nil || builds.Load() != 1 {
		t.Errorf("got %v after %d builds, want one", err, builds.Load())
	}
}

func testOutsideATransaction(t *testing.T, d database) {
	_, err := d.migrate(t, up(seed, buildUnique))
	wantError(t, err, "-- +goose NO TRANSACTION")
	db, err := d.migrate(t,
		noTransaction(seed, "VACUUM counters", "DO $$ BEGIN\n"+increment+";\nCOMMIT;\nEND $$"),
		up("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE", increment, "COMMIT", buildUnique))
	must(t, err)
	wantCounter(t, db, 2)
}

// The migrator's second connection dies, and another takes over while the first still works.
func testALostLock(t *testing.T, d database) {
	const insert = "INSERT INTO counters VALUES (nextval('ids'), 0)"
	files := []string{up("CREATE SEQUENCE ids"), up(insert)}
	db, err := d.migrate(t, files[0])
	must(t, err)
	overtaken := false
	_ = d.open(t, files, onStatement(func(line string) {
		if strings.Contains(line, insert) && !overtaken {
			overtaken = true
			execSQL(t, db, `SELECT pg_terminate_backend(pid) FROM pg_locks
				WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`)
			_, err := d.migrate(t, files...)
			must(t, err)
		}
	})).Migrate(t.Context())
	wantCounter(t, db, 0)
}

func testSearchPath(t *testing.T, d database) {
	on := func(path string) database { return database{d.backend, withParameter(d.url, "search_path="+path)} }
	refused := func(path, reason string) {
		t.Helper()
		db, migrating := on(path).migrate(t, up(seed))
		_, listing := db.MigrationStatus(t.Context())
		for _, err := range []error{migrating, listing} {
			if wantError(t, err, "search_path is "+path, reason); !errors.Is(err, store.ErrInvalid) {
				t.Errorf("got %v, want ErrInvalid", err)
			}
		}
	}
	refused("s2", "no schema on it exists")
	for _, path := range []string{"s2,public", "pg_catalog,public"} {
		db, err := on(path).migrate(t, up(seed))
		must(t, err)
		wantInt(t, db, "SELECT count(*) FROM public.counters", 1)
	}

	public := d.open(t, nil)
	execSQL(t, public, "CREATE SCHEMA s2")
	refused("s2,public", "migrate once with search_path=s2 alone")
	refused("missing,s2,public", "migrate once with search_path=s2 alone")

	_, err := on("s2").migrate(t, up(seed))
	must(t, err)
	second, err := on("S2,public").migrate(t, up(seed), up(increment))
	must(t, err)
	wantCounter(t, second, 1)
	wantCounter(t, public, 0)

	// The default path still finds public once the user has a schema.
	execSQL(t, public, "CREATE SCHEMA AUTHORIZATION CURRENT_USER")
	_, err = d.migrate(t, up(seed), up(increment, increment))
	must(t, err)
	wantInt(t, public, "SELECT n FROM public.counters", 2)
}

func TestThroughPgBouncer(t *testing.T) {
	t.Parallel()
	testserver.SkipUnlessSelected(t, backends.PostgreSQL)
	server := testserver.UseFresh(t, backends.PostgreSQL, testserver.Options{})
	execSQL(t, database{backends.PostgreSQL, server.NewDatabase(t)}.open(t, nil), "ALTER ROLE CURRENT_USER SET statement_timeout = '1h'")
	bouncer, err := testserver.StartPgBouncer(t.Context(), server)
	must(t, err)
	t.Cleanup(func() { must(t, bouncer.Stop()) })
	url, _, err := bouncer.CreateDatabase(t.Context())
	must(t, err)
	d := database{backends.PostgreSQL, url}
	service := d.open(t, nil)
	testDDLGivesWay(t, d)
	_, err = d.migrate(t, up(seed), up(addColumn), up("ALTER TABLE counters DROP COLUMN extra"), noTransaction(buildUnique, increment))
	must(t, err)
	wantCounter(t, service, 1)
	for range 10 { // Each goes to the next connection of the pool.
		wantInt(t, service, "SELECT count(*) FROM pg_settings WHERE name LIKE '%timeout' AND source = 'session'", 0)
		wantInt(t, service, "SELECT setting::int FROM pg_settings WHERE name = 'statement_timeout'", 3_600_000)
	}
}
