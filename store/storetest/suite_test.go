package storetest

import (
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/internal/contract"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func TestMain(m *testing.M) {
	// No rule may depend on the zone of the process.
	time.Local = time.FixedZone("far", -9*3600-1800)
	os.Exit(m.Run())
}

// fixtures returns a suite whose project is the contract's own fixtures.
func fixtures() Suite[*store.DB] {
	s := Suite[*store.DB]{
		Schema:    contract.Schema(),
		Engines:   []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}, memory.Engine{}},
		Constants: contract.Constants(),
	}
	s.Open = func(ctx context.Context, url string, options ...store.Option) (*store.DB, error) {
		return store.Open(ctx, url, s.Schema, s.Engines, options...)
	}
	for _, e := range contract.Entities() {
		s.Entities = append(s.Entities, Entity{e})
	}
	return s
}

func TestConformance(t *testing.T) { fixtures().Run(t) }

func TestEachGivesEveryBackendAnEmptyDatabase(t *testing.T) {
	var mu sync.Mutex
	var ran []string
	t.Cleanup(func() { // The subtests are parallel, so they end after this function.
		if want := slices.Sorted(slices.Values(testserver.Backends(t))); !slices.Equal(slices.Sorted(slices.Values(ran)), want) {
			t.Errorf("the case ran on %q, want %q", ran, want)
		}
	})
	fixtures().Each(t, func(t *testing.T, db *store.DB) {
		if n, err := readCounter(t.Context(), db); n != 0 || err != nil {
			t.Errorf("the counter is %d (error %v), want none", n, err)
		}
		mu.Lock()
		defer mu.Unlock()
		ran = append(ran, db.Backend())
	})
}

func TestMistakesAreNamed(t *testing.T) {
	stale := fixtures()
	stale.Entities = stale.Entities[1:]
	if _, err := stale.cases(""); err == nil || !strings.Contains(err.Error(), "Account") {
		t.Errorf("with an entity missing, got %v, want an error that names it", err)
	}
	for _, variable := range []string{"ISOSTORE_TEST_PROGRAMS", "ISOSTORE_TEST_SEED"} {
		useDefaults(t)
		t.Setenv(variable, "-1")
		if _, err := fixtures().cases(""); err == nil || !strings.Contains(err.Error(), variable) {
			t.Errorf("with %s=-1, got %v, want an error that names it", variable, err)
		}
	}
}
