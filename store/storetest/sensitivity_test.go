package storetest

import (
	"fmt"
	"io/fs"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/storetest/testserver"
)

const programs = "random programs agree with plain Go"

// witness is a test that notes its failures and does not report them.
type witness struct {
	testing.TB

	mu       sync.Mutex
	failures []string
}

func (w *witness) Errorf(format string, args ...any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.failures = append(w.failures, fmt.Sprintf(format, args...))
}

func (w *witness) Fatalf(format string, args ...any) {
	w.Errorf(format, args...)
	runtime.Goexit()
}

// failuresOf runs the case with the given name, and returns what it complains of.
func failuresOf(t *testing.T, db *harness.Database, name string) []string {
	t.Helper()
	cases, err := fixtures().cases("")
	if err != nil {
		t.Fatal(err)
	}
	cases = append(cases, contract.Cases()...)
	i := slices.IndexFunc(cases, func(c harness.Case) bool { return c.Name == name })
	if i < 0 {
		t.Fatalf("there is no case %q", name)
	}
	// A database that cannot be emptied would fail any case, and prove nothing.
	if err := db.Clear(t.Context()); err != nil {
		t.Fatal(err)
	}
	w := &witness{TB: t}
	var run sync.WaitGroup
	run.Go(func() { db.Check(w, cases[i]) })
	run.Wait()
	return w.failures
}

// open returns a database of the fixtures that has the fault.
func (f fault) open(t *testing.T, server *testserver.Server) *harness.Database {
	t.Helper()
	return harness.Open(t, server.NewDatabase(t), tamper.Wrap(engineNamed(f.backend), f.hooks), f.schema(t))
}

func (f fault) schema(t *testing.T) store.Schema {
	t.Helper()
	schema := contract.Schema()
	if f.ddl == nil {
		return schema
	}
	path := f.backend + "/migrations/00001_fixtures.sql"
	text, err := fs.ReadFile(schema.Migrations, path)
	if err != nil {
		t.Fatal(err)
	}
	schema.Migrations = fstest.MapFS{path: {Data: []byte(strings.NewReplacer(f.ddl...).Replace(string(text)))}}
	return schema
}

func engineNamed(backend string) driver.Engine {
	engines := fixtures().Engines
	return engines[slices.IndexFunc(engines, func(e driver.Engine) bool { return e.Name() == backend })]
}

// useDefaults keeps a long run's settings from the tests that expect certain findings.
func useDefaults(t *testing.T) {
	t.Helper()
	t.Setenv("ISOSTORE_TEST_SEED", "")
	t.Setenv("ISOSTORE_TEST_PROGRAMS", "")
}

// A case that cannot fail proves nothing. TestConformance shows that these pass without the faults.
func TestEachFaultIsCaughtByItsRule(t *testing.T) {
	useDefaults(t)
	for _, backend := range testserver.Backends(t) {
		server := testserver.Use(t, backend)
		for _, f := range faults {
			if f.backend != backend {
				continue
			}
			t.Run(f.name, func(t *testing.T) {
				for _, rule := range f.rules {
					if failures := failuresOf(t, f.open(t, server), rule); len(failures) == 0 {
						t.Errorf("the case %q passed", rule)
					} else {
						t.Logf("%s: %.300s", rule, failures[0])
					}
				}
			})
		}
	}
}

func TestAFailingProgramShrinksAndPrintsItsSeed(t *testing.T) {
	useDefaults(t)
	nullsLast := fault{backend: "memory", hooks: tamper.Hooks{Select: selectNullsLast}}
	db := nullsLast.open(t, testserver.Use(t, "memory"))
	report := strings.Join(failuresOf(t, db, programs), "\n")
	found := regexp.MustCompile(`--programs 1 --seed (\d+)\nthe program, shrunk to (\d+) steps`).FindStringSubmatch(report)
	if found == nil {
		t.Fatalf("the report gives no seed:\n%s", report)
	}
	// Two rows, which one batch can create, and a read are all that it takes.
	if steps, _ := strconv.Atoi(found[2]); steps > 3 {
		t.Errorf("the program is not short:\n%s", report)
	}

	t.Setenv("ISOSTORE_TEST_PROGRAMS", "1")
	t.Setenv("ISOSTORE_TEST_SEED", found[1])
	if again := failuresOf(t, db, programs); len(again) != 1 || !strings.HasPrefix(report, again[0]) {
		t.Errorf("the seed gave\n%s\nand not\n%s", again, report)
	}
}
