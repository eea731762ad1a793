package migrations

import (
	"strings"
	"sync"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// onBackends runs each test in a database of its own, on those of the backends that are selected.
func onBackends(t *testing.T, backends []string, tests map[string]func(*testing.T, database)) {
	t.Helper()
	for _, backend := range backends {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			testserver.SkipUnlessSelected(t, backend)
			server := testserver.Use(t, backend)
			for name, test := range tests {
				t.Run(name, func(t *testing.T) { test(t, database{backend, server.NewDatabase(t)}) })
			}
		})
	}
}

func storedBackends() []string {
	return []string{backends.MySQL, backends.PostgreSQL, backends.Spanner, backends.SQLite}
}

func wantError(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Fatalf("got %v, want an error that says %q", err, text)
		}
	}
}

func afterDeploy(statements ...string) string {
	return "-- isostore:after-deploy\n" + up(statements...)
}

func TestAfterDeploy(t *testing.T) {
	onBackends(t, storedBackends(), map[string]func(*testing.T, database){
		"waits until it is asked for, or a later file is due": testAFileWaits,
		"a first run that is resumed by several":              testAResumedFirstRun,
	})
}

func testAFileWaits(t *testing.T, d database) {
	files := []string{up(seed)}
	next := func(file string, counter int64, waits bool) *store.DB {
		t.Helper()
		files = append(files, file)
		db, err := d.migrate(t, files...)
		must(t, err)
		wantCounter(t, db, counter)
		if state := lastState(t, db); state.Waiting != waits || state.AppliedAt.IsZero() != waits {
			t.Errorf("the status is %+v, want it to wait: %t", state, waits)
		}
		return db
	}
	next(afterDeploy(increment), 1, false) // The database was empty.
	next(afterDeploy(increment), 1, true)
	next(afterDeploy(increment), 1, true)
	next(up(increment), 4, false)
	db := next(afterDeploy(increment), 4, true)
	for range 2 {
		must(t, db.MigrateAfterDeploy(t.Context()))
		wantCounter(t, db, 5)
	}
}

func testAResumedFirstRun(t *testing.T, d database) {
	db, err := d.migrate(t, up(seed), afterDeploy("UPDATE absent SET n = 1 WHERE TRUE"))
	wantError(t, err, "00003_step.sql stopped")
	if state := lastState(t, db); state.Waiting {
		t.Errorf("the status is %+v, but the first run has not ended", state)
	}
	// The last file is newer than that run, whose binary may be in service by now.
	var migrators sync.WaitGroup
	for range 3 {
		own := d.open(t, []string{up(seed), afterDeploy(increment), afterDeploy(increment)})
		migrators.Go(func() {
			if err := own.Migrate(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	migrators.Wait()
	wantCounter(t, db, 1)
}
