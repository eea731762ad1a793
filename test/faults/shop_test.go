package faults

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// patience tells a hang from a slow machine. No test waits it out unless it fails.
const patience = time.Minute

func TestMain(m *testing.M) {
	if url := os.Getenv(writerVariable); url != "" {
		fmt.Fprintln(os.Stderr, writeUntilKilled(url))
		os.Exit(1)
	}
	// Google's client imports OpenCensus, which starts this one in its init.
	goleak.VerifyTestMain(m, goleak.IgnoreTopFunction("go.opencensus.io/stats/view.(*worker).start"))
}

// on runs the test on those of the backends that are selected.
func on(t *testing.T, backends []string, test func(t *testing.T, backend string)) {
	t.Helper()
	t.Parallel()
	for _, backend := range testserver.Backends(t) {
		if slices.Contains(backends, backend) {
			t.Run(backend, func(t *testing.T) {
				t.Parallel()
				test(t, backend)
			})
		}
	}
}

var (
	sqlServers = []string{"mysql", "postgresql"}
	servers    = []string{"mysql", "postgresql", "spanner"}
	embedded   = []string{"sqlite", "memory"}
	all        = slices.Concat(servers, embedded)
)

// seedID is the key of the tenant, the account and the book that every shop has.
const seedID = "seed"

// shop is a migrated database, with a store on it that the proxy does not touch.
type shop struct {
	*infrastructure.Store
	backend string
	server  *testserver.Server
	url     string
	lastID  atomic.Int64
}

func newShop(t *testing.T, backend string, server *testserver.Server) *shop {
	t.Helper()
	s := &shop{backend: backend, server: server, url: server.NewDatabase(t)}
	s.Store = open(t, s.url)
	ctx := t.Context()
	must(t, s.Migrate(ctx))
	must(t, s.Tenant.Create(ctx, &model.Tenant{ID: seedID}))
	must(t, s.Book.Create(ctx, newBook(seedID)))
	account, err := model.ReconstituteAccount(model.AccountState{ID: seedID, TenantID: seedID})
	must(t, err)
	must(t, s.Account.Create(ctx, account))
	return s
}

func open(t *testing.T, url string, parameters ...string) *infrastructure.Store {
	t.Helper()
	return openWith(t, withParameters(url, parameters...))
}

func openWith(t *testing.T, url string, options ...store.Option) *infrastructure.Store {
	t.Helper()
	db, err := infrastructure.Open(t.Context(), url, options...)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func withParameters(url string, parameters ...string) string {
	for _, parameter := range parameters {
		if strings.Contains(url, "?") {
			url += "&" + parameter
		} else {
			url += "?" + parameter
		}
	}
	return url
}

// execute runs SQL on a SQL backend.
func execute(t *testing.T, db *infrastructure.Store, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		_, err := transactable.GetContextExecutor(t.Context(), db.DB()).ExecContext(t.Context(), statement)
		must(t, err)
	}
}

// selectOne returns the one value of a query on a SQL backend.
func selectOne[T any](t *testing.T, db *infrastructure.Store, query string) (result T) {
	t.Helper()
	must(t, transactable.GetContextExecutor(t.Context(), db.DB()).QueryRowContext(t.Context(), query).Scan(&result))
	return result
}

// fillPool leaves n connections idle in the pool.
func fillPool(t *testing.T, db *infrastructure.Store, n int) {
	t.Helper()
	if n == 0 {
		return
	}
	must(t, db.ROTx(t.Context(), func(ctx context.Context) error {
		_, err := db.Tenant.Count(ctx, repository.ListTenantQuery{})
		fillPool(t, db, n-1)
		return err
	}))
}

// wantError fails the test unless err is of the kind, is not ErrCommitUnknown, and has the words.
func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || errors.Is(err, store.ErrCommitUnknown) || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %q, want %q with %q", fmt.Sprint(err), kind, words)
	}
}

func (s *shop) newID() string { return fmt.Sprintf("%06d", s.lastID.Add(1)) }

func newBook(id string) *model.Book { return &model.Book{ID: id, TenantID: seedID, ISBN: id} }

const linesPerOrder = 3

func newOrder(id string) *model.Order {
	lines := slices.Repeat([]model.OrderLine{{BookID: seedID, Quantity: 1}}, linesPerOrder)
	return &model.Order{ID: id, TenantID: seedID, AccountID: seedID, Lines: lines}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	within(t, patience, what, holds)
}

func within(t *testing.T, limit time.Duration, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// returns fails the test, with every goroutine's stack, if the call hangs.
func returns(t *testing.T, call func() error) error {
	t.Helper()
	result := make(chan error, 1)
	go func() { result <- call() }()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		var stacks strings.Builder
		_ = pprof.Lookup("goroutine").WriteTo(&stacks, 1)
		t.Fatalf("the call hangs:\n%s", &stacks)
		return nil
	}
}
