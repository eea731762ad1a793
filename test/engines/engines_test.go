package engines

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/infrastructure/mapping"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest"
	"github.com/isostore/isostore/store/value"
)

// plain has only the methods that version 1 asked of an engine and its driver.
type plain struct{ inserts *atomic.Int64 }

func (plain) Name() string { return "plain" }

func (e plain) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	config.URL = strings.Replace(config.URL, "plain:", "memory:", 1)
	inner, err := memory.Engine{}.Open(ctx, config)
	return plainDriver{inner, e.inserts}, err
}

type plainDriver struct {
	driver.Driver
	inserts *atomic.Int64
}

func (d plainDriver) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	d.inserts.Add(1)
	return d.Driver.Insert(ctx, table, rows)
}

// lite speaks SQLite's dialect under a scheme of its own, and hides its optional interfaces.
type lite struct{}

func (lite) Name() string           { return "lite" }
func (lite) CompatibleWith() string { return "sqlite" }

func (lite) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	config.URL = "sq" + config.URL
	inner, err := sqlite.Engine{}.Open(ctx, config)
	return struct{ driver.Driver }{inner}, err
}

func (lite) NewDatabase(tb testing.TB) string {
	return "lite:" + tb.TempDir() + "/test.db?_pragma=synchronous(OFF)"
}

func TestTheSuiteRunsAnEngineFromOutside(t *testing.T) {
	t.Setenv("ISOSTORE_TEST_BACKENDS", "")
	engine := plain{new(atomic.Int64)}
	t.Cleanup(func() {
		if engine.inserts.Load() == 0 {
			t.Error("no case reached the engine")
		}
	})
	storetest.Suite[*store.DB]{Engines: []driver.Engine{engine}}.Run(t)
}

func TestAProjectOpensACompatibleEngine(t *testing.T) {
	t.Setenv("ISOSTORE_TEST_BACKENDS", "lite")
	var ran atomic.Int64
	t.Cleanup(func() {
		if ran.Load() != 1 {
			t.Errorf("the case ran on %d engines, want only the selected one", ran.Load())
		}
	})
	suite := storetest.Suite[*infrastructure.Store]{Open: infrastructure.Open, Engines: []driver.Engine{memory.Engine{}, lite{}}}
	suite.Each(t, func(t *testing.T, db *infrastructure.Store) {
		ran.Add(1)
		ctx := t.Context()
		var tenants int
		err := db.Tenant.Create(ctx, &model.Tenant{})
		if err == nil {
			err = transactable.GetContextExecutor(ctx, db.DB()).QueryRowContext(ctx, "SELECT COUNT(*) FROM tenants").Scan(&tenants)
		}
		if err != nil || tenants != 1 || db.Backend() != "sqlite" {
			t.Errorf("got %d tenants on %s, and the error %v", tenants, db.Backend(), err)
		}
	})
}

func TestAnEngineIsOpenedByItsScheme(t *testing.T) {
	ctx, engine := t.Context(), plain{new(atomic.Int64)}
	db, err := store.Open(ctx, "PLAIN:", store.Schema{Tables: mapping.Tables()}, []driver.Engine{memory.Engine{}, engine})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := store.NewBaseRepository(db, mapping.Tenant).Create(ctx, &model.Tenant{}); err != nil || engine.inserts.Load() != 1 || db.Backend() != "plain" {
		t.Errorf("got %d inserts on %s, and the error %v", engine.inserts.Load(), db.Backend(), err)
	}

	for want, options := range map[string][]store.Option{
		"must start with": nil,
		"CompatibleWith":  {store.WithEngine(engine)},
		"nil":             {store.WithEngine(nil)},
	} {
		if _, err := infrastructure.Open(ctx, "plain:", options...); !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want ErrInvalid with %q", err, want)
		}
	}
}

func TestAWrappedDriverDoesNotWaitForAConnectionForEver(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	db, err := infrastructure.Open(ctx, lite{}.NewDatabase(t)+"&pool_max_conns=1", store.WithEngine(lite{}), store.WithRetryBudget(time.Millisecond))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := db.Migrate(ctx); err != nil {
		t.Fatal(err)
	}
	err = db.RWTx(ctx, func(inside context.Context) error {
		if err := db.Tenant.Create(inside, &model.Tenant{}); err != nil {
			return err
		}
		_, err := db.Tenant.BatchGet(ctx, []string{"with the outer context"})
		return err
	})
	if !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("got %v, want ErrUnavailable", err)
	}
}

// renamed is the memory engine under another name.
type renamed struct {
	memory.Engine

	name, compatibleWith string
}

func (e renamed) Name() string           { return e.name }
func (e renamed) CompatibleWith() string { return e.compatibleWith }

func TestAnEngineThatCouldNotServeIsRefused(t *testing.T) {
	for want, engine := range map[string]renamed{
		"call it sqlite": {name: "sqlite3", compatibleWith: "memory"}, // Its URLs would go to the built-in engine.
		`"Cache"`:        {name: "Cache", compatibleWith: "memory"},
		`"my_db"`:        {name: "my_db", compatibleWith: "memory"},
		"CompatibleWith": {name: "memory", compatibleWith: "nothing"},
	} {
		_, err := infrastructure.Open(t.Context(), "memory:", store.WithEngine(engine))
		if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want ErrInvalid with %s", engine.name, err, want)
		}
	}
}
