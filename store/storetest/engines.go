package storetest

import (
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// Host is an engine from outside isostore that gives the suite its databases. A test can
// add the method by embedding the engine. Without it, the URL is the engine's name and a
// colon, which suits an engine whose every Open is a new database.
type Host interface {
	// NewDatabase returns the URL of a new, empty database, and drops it when the test ends.
	NewDatabase(tb testing.TB) string
}

// fixedURL is the [Host] of an engine that has none.
type fixedURL string

func (url fixedURL) NewDatabase(testing.TB) string { return string(url) }

func isBuiltIn(engine driver.Engine) bool { return slices.Contains(backends.All(), engine.Name()) }

func hostOf(t *testing.T, engine driver.Engine) Host {
	t.Helper()
	if host, ok := engine.(Host); ok {
		return host
	}
	if isBuiltIn(engine) {
		return testserver.Use(t, engine.Name())
	}
	return fixedURL(engine.Name() + ":")
}

// eachEngine runs a parallel subtest for each engine that ISOSTORE_TEST_BACKENDS selects.
func (s Suite[S]) eachEngine(t *testing.T, run func(*testing.T, driver.Engine, Host)) {
	t.Helper()
	var others []string
	for _, engine := range s.Engines {
		if !isBuiltIn(engine) {
			others = append(others, engine.Name())
		}
	}
	selected := testserver.Backends(t, others...)
	engines := slices.DeleteFunc(slices.Clone(s.Engines), func(e driver.Engine) bool { return !slices.Contains(selected, e.Name()) })
	if len(engines) == 0 {
		t.Fatalf("the project has none of the backends %s: check ISOSTORE_TEST_BACKENDS", strings.Join(selected, ", "))
	}
	for _, engine := range engines {
		t.Run(engine.Name(), func(t *testing.T) {
			t.Parallel()
			run(t, engine, hostOf(t, engine))
		})
	}
}
