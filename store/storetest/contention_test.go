package storetest

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/internal/contract"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

func TestSpannerWithInjectedAborts(t *testing.T) {
	testserver.SkipUnlessSelected(t, "spanner")
	t.Parallel()
	server := testserver.UseFresh(t, "spanner", testserver.Options{InjectFaults: true})
	var aborts atomic.Int64
	counting := tamper.Wrap(spanner.Engine{}, tamper.Hooks{Classify: func(f driver.Fault) driver.Fault {
		if f.Code == driver.Conflict {
			aborts.Add(1)
		}
		return f
	}})
	cases, err := fixtures().cases("")
	if err != nil {
		t.Fatal(err)
	}
	cases = slices.DeleteFunc(append(contract.Cases(), cases...), func(c harness.Case) bool {
		return !slices.Contains([]string{"writes", "transactions", "contention", "programs"}, c.Area)
	})
	db := harness.Open(t, server.NewDatabase(t), counting, contract.Schema())

	// The cases conflict with themselves. Only a lone writer's abort must be an injected one.
	aborts.Store(0)
	for tries := 0; aborts.Load() == 0; tries++ {
		if err := db.DB.RWTx(t.Context(), func(ctx context.Context) error { return increment(ctx, db.DB) }); err != nil || tries == 1000 {
			t.Fatalf("the emulator aborted none of %d transactions (error %v)", tries, err)
		}
	}
	db.Run(t, cases)
	t.Logf("%d aborts", aborts.Load())
}

// A store queues its own writers, so only a second process meets SQLite's locks.
func TestTwoProcessesShareOneSQLiteFile(t *testing.T) {
	const urlVariable, workers, rounds = "ISOSTORE_TEST_SHARED_FILE", 4, 50
	testserver.SkipUnlessSelected(t, "sqlite")
	if url := os.Getenv(urlVariable); url != "" {
		db := harness.Open(t, url, sqlite.Engine{}, contract.Schema()).DB
		var running sync.WaitGroup
		for range workers {
			running.Go(func() {
				for range rounds {
					if err := db.RWTx(t.Context(), func(ctx context.Context) error { return increment(ctx, db) }); err != nil {
						t.Error(err)
					}
				}
			})
		}
		running.Wait()
		return
	}

	url := testserver.Use(t, "sqlite").NewDatabase(t)
	var processes sync.WaitGroup
	for range 2 {
		processes.Go(func() {
			process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
			process.Env = append(os.Environ(), urlVariable+"="+url)
			if output, err := process.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
	processes.Wait()
	n, err := readCounter(t.Context(), harness.Open(t, url, sqlite.Engine{}, contract.Schema()).DB)
	if want := int64(2 * workers * rounds); err != nil || n != want {
		t.Errorf("the counter is %d (error %v), want %d", n, err, want)
	}
}

func counters(db *store.DB) dynamic.Repository {
	tables := db.Tables()
	table := tables[slices.IndexFunc(tables, func(t *driver.Table) bool { return t.Entity == "Counter" })]
	return (&dynamic.Entity{Table: table}).On(db)
}

func readCounter(ctx context.Context, db *store.DB) (int64, error) {
	rows, err := counters(db).List(ctx, dynamic.Everything())
	if len(rows) == 0 {
		return 0, err
	}
	return rows[0].Row[1].Int(), nil
}

func increment(ctx context.Context, db *store.DB) error {
	n, err := readCounter(ctx, db)
	if err != nil {
		return err
	}
	return counters(db).Save(ctx, &dynamic.Aggregate{Row: value.Row{value.Int(1), value.Int(n + 1)}})
}
