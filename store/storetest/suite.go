// Package storetest is the conformance suite: one set of cases that every backend
// runs unchanged. It holds each backend to the contract on fixtures of its own,
// tests a project's entities with edge values made from their schema, and compares
// the backend with a plain Go oracle on seeded random programs.
//
// isostore generate writes a project's [Suite] into internal/infrastructure, and
// isostore test runs it. The environment steers it:
//
//	ISOSTORE_TEST_BACKENDS        the backends to run, if not all: "sqlite,memory"
//	ISOSTORE_TEST_MYSQL_URL       a server to create test databases on,
//	ISOSTORE_TEST_POSTGRESQL_URL  in place of a throwaway one
//	SPANNER_EMULATOR_HOST         that is started from the installed binaries
//	ISOSTORE_TEST_PROGRAMS        how many random programs to run
//	ISOSTORE_TEST_SEED            the seed of the first, and of the made-up rows
package storetest

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/entities"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/storetest/internal/program"
	"github.com/isostore/isostore/store/value"
)

// Store is what the suite needs of a project's infrastructure.Store.
type Store interface {
	Migrate(ctx context.Context) error
	Close() error
}

// Suite describes a project to the conformance suite.
type Suite[S Store] struct {
	Open   func(ctx context.Context, url string, options ...store.Option) (S, error)
	Schema store.Schema

	// Engines may have one from outside isostore, appended by a test's init function. See [Host].
	Engines []driver.Engine

	// Entities has one for each table of Schema. Of two for the same table the
	// later counts, so that a test's init function can append one with samples.
	Entities []Entity

	// Constants are values to try in fields whose type has a Valid method.
	Constants []value.Value

	// RowModels has, for each backend that has them, the row models of each entity.
	RowModels map[string][]RowModel

	// Overrides are the repositories whose hand-written Get and List must answer as
	// the standard ones do. A test's init function appends them.
	Overrides []Override
}

// Entity is an entity to be tested.
type Entity struct{ entity entities.Entity }

// EntityOf returns the entity that a generated mapping describes. Samples are valid
// models, needed only where the domain refuses all that the suite makes up. The
// suite points their references at rows of its own.
func EntityOf[M, K any](mapping *store.Mapping[M, K], samples ...*M) Entity {
	return Entity{entities.Of(mapping, samples)}
}

// Run runs the whole suite, as subtests named backend/area/case.
func (s Suite[S]) Run(t *testing.T) {
	t.Helper()
	s.eachEngine(t, func(t *testing.T, engine driver.Engine, host Host) {
		cases, err := s.cases(backends.Of(engine))
		if err != nil {
			t.Fatal(err)
		}
		harness.Open(t, host.NewDatabase(t), engine, contract.Schema()).Run(t, contract.Cases())
		if len(cases) > 0 {
			harness.Open(t, host.NewDatabase(t), engine, s.Schema).Run(t, cases)
		}
	})
}

// Each runs a case on every backend, as parallel subtests named after them. Each
// gets a new, migrated database, which is dropped afterwards.
func (s Suite[S]) Each(t *testing.T, run func(t *testing.T, db S)) {
	t.Helper()
	s.eachEngine(t, func(t *testing.T, engine driver.Engine, host Host) {
		db, err := s.Open(t.Context(), host.NewDatabase(t), store.WithEngine(engine))
		if err != nil {
			t.Fatalf("open: %v", err)
		}
		t.Cleanup(func() {
			if err := db.Close(); err != nil {
				t.Errorf("close: %v", err)
			}
		})
		if err := db.Migrate(t.Context()); err != nil {
			t.Fatalf("migrate: %v", err)
		}
		run(t, db)
	})
}

// cases returns a backend's cases that are made from the project's schema.
func (s Suite[S]) cases(backend string) ([]harness.Case, error) {
	var tested []entities.Entity
	var described []*dynamic.Entity
	for _, table := range s.Schema.Tables {
		e, err := s.entityFor(table)
		if err != nil {
			return nil, err
		}
		e.Entity = s.shadowed(*e.Entity, backend)
		tested, described = append(tested, e), append(described, e.Entity)
	}
	schema, err := dynamic.NewSchema(described, s.Constants)
	if err != nil || len(tested) == 0 {
		return nil, err
	}
	seed, err := setting("ISOSTORE_TEST_SEED", 1)
	if err != nil {
		return nil, err
	}
	programs, err := setting("ISOSTORE_TEST_PROGRAMS", uint64(max(len(tested), 8)))
	if err != nil {
		return nil, err
	}
	var cases []harness.Case
	for _, e := range tested {
		cases = append(cases, e.Cases(schema, seed)...)
	}
	for _, e := range tested {
		for _, r := range s.RowModels[backend] {
			if r.rowModel.Table == e.Table {
				cases = append(cases, r.rowModel.Case(e, schema, seed))
			}
		}
	}
	if programs > 0 {
		cases = append(cases, program.Case(schema, seed, programs))
	}
	return cases, nil
}

// shadowed returns a copy of e whose reads on the backend also go to its overrides.
func (s Suite[S]) shadowed(e dynamic.Entity, backend string) *dynamic.Entity {
	e.Shadows = map[string][]dynamic.Shadow{}
	for _, o := range s.Overrides {
		if o.override.Table == e.Table {
			e.Shadows[backend] = append(e.Shadows[backend], o.override.Shadow)
		}
	}
	return &e
}

func (s Suite[S]) entityFor(table *driver.Table) (entities.Entity, error) {
	for _, e := range slices.Backward(s.Entities) {
		if e.entity.Entity != nil && e.entity.Table == table {
			return e.entity, nil
		}
	}
	return entities.Entity{}, fmt.Errorf("the suite has no Entity for %s: run isostore generate", table.Entity)
}

func setting(variable string, fallback uint64) (uint64, error) {
	text := strings.TrimSpace(os.Getenv(variable))
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is %q: want a whole number, 0 or more", variable, text)
	}
	return n, nil
}
