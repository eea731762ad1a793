package infrastructure

import (
	"strings"
	"testing"

	"github.com/isostore/isostore/store/storetest/testserver"
)

// A pooler in transaction mode gives each transaction another server connection,
// so nothing may rely on a prepared statement, a setting or a lock of the session.
func TestSuiteThroughPgBouncer(t *testing.T) {
	runSuiteOn(t, "postgresql", func() *testserver.Server {
		pooler, err := testserver.StartPgBouncer(t.Context(), testserver.UseFresh(t, "postgresql", testserver.Options{}))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			if err := pooler.Stop(); err != nil {
				t.Error(err)
			}
		})
		return pooler
	})
}

// Left to its defaults, such a server mangles text and cuts values without an error.
func TestSuiteOnLatin1AndLaxMySQL(t *testing.T) {
	runSuiteOn(t, "mysql", func() *testserver.Server {
		return testserver.UseFresh(t, "mysql", testserver.Options{Legacy: true})
	})
}

func runSuiteOn(t *testing.T, backend string, start func() *testserver.Server) {
	t.Helper()
	testserver.SkipUnlessSelected(t, backend)
	t.Setenv("ISOSTORE_TEST_BACKENDS", backend)
	for _, setting := range start().Env() {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
	Conformance.Run(t)
}
