package testserver

import (
	"context"
	"slices"
	"testing"
)

// Backends is [Selected] for a test.
func Backends(tb testing.TB, others ...string) []string {
	tb.Helper()
	backends, err := Selected(others...)
	if err != nil {
		tb.Fatal(err)
	}
	return backends
}

// SkipUnlessSelected skips a test of one backend if the user left that backend out.
func SkipUnlessSelected(tb testing.TB, backend string) {
	tb.Helper()
	if !slices.Contains(Backends(tb), backend) {
		tb.Skipf("ISOSTORE_TEST_BACKENDS leaves out %s", backend)
	}
}

// Use is [Start] for a test, which stops the server when it ends.
func Use(tb testing.TB, backend string) *Server {
	tb.Helper()
	server, err := Start(tb.Context(), backend)
	return stopAtEnd(tb, server, err)
}

// UseFresh is [StartFresh] for a test, which stops the server when it ends.
func UseFresh(tb testing.TB, backend string, options Options) *Server {
	tb.Helper()
	server, err := StartFresh(tb.Context(), backend, options)
	return stopAtEnd(tb, server, err)
}

// UseReplica is [StartReplica] for a test, which stops the server when it ends.
func UseReplica(tb testing.TB, primary *Server) *Server {
	tb.Helper()
	server, err := StartReplica(tb.Context(), primary)
	return stopAtEnd(tb, server, err)
}

func stopAtEnd(tb testing.TB, server *Server, err error) *Server {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := server.Stop(); err != nil {
			tb.Error(err)
		}
	})
	return server
}

// NewDatabase returns the URL of a new, empty database, dropped when the test ends.
func (s *Server) NewDatabase(tb testing.TB) string {
	tb.Helper()
	databaseURL, drop, err := s.CreateDatabase(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := drop(context.Background()); err != nil {
			tb.Error(err)
		}
	})
	return databaseURL
}
