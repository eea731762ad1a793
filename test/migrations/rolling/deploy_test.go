package rolling

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	googlespanner "cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first series of deploys")
	series    = flag.Uint64("series", 1, "how many series of deploys to try on each backend")
)

const (
	editsPerDeploy = 6
	killsPerStep   = 2
)

// A series tries every kind of edit once, in a random order and a few to a deploy.
// No client may get an error, or read anything but what was last written.
func TestRollingDeploys(t *testing.T) {
	for _, backend := range []string{backends.MySQL, backends.PostgreSQL, backends.Spanner, backends.SQLite} {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			testserver.SkipUnlessSelected(t, backend)
			server := testserver.Use(t, backend)
			for seed := *firstSeed; seed < *firstSeed+*series; seed++ {
				t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
					s := &service{
						backend: backend, url: server.NewDatabase(t), dir: t.TempDir(),
						author: author{Rand: rand.New(rand.NewPCG(seed, 0))}, chance: rand.New(rand.NewPCG(seed, 1)),
						ledger: &ledger{rows: map[string][]*row{}},
					}
					s.run(t)
				})
			}
		})
	}
}

// service is a database, its migrations, and those who change them.
type service struct {
	backend, url, dir string
	author            author
	chance            *rand.Rand // for all but the model, so that a seed gives the same one everywhere
	ledger            *ledger
	migrations, kills int64
}

func (s *service) run(t *testing.T) {
	t.Helper()
	var m model
	for range 3 {
		m = append(m, s.author.entity(m))
	}
	tables, _ := m.tables()
	s.addMigration(t, nil, tables, false)
	running := s.newClient(t, m, tables)
	must(t, running.db.Migrate(t.Context()))
	running.start(t, nil)

	order := slices.Clone(edits)
	s.author.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	for some := range slices.Chunk(order, editsPerDeploy) {
		next, after, made := s.author.change(running.model, running.tables, some)
		t.Logf("deploying %q", made)
		running = s.deploy(t, running, s.newClient(t, next, after))
	}
	running.stop()
	running.checkAll(t)
	if t.Logf("the migrator was killed %d times", s.kills); s.kills == 0 {
		t.Error("that proves too little")
	}
}

// deploy goes in the order of the manual, and returns the client that is left running.
func (s *service) deploy(t *testing.T, old, next *client) *client {
	t.Helper()
	interim := ddl.Interim(old.tables, next.tables)
	s.addMigration(t, old.tables, interim, false)
	s.addMigration(t, interim, next.tables, true)

	s.migrate(t, old, false)
	next.start(t, old.tables)
	next.await(t)
	old.await(t)
	old.stop()
	s.deleteWhatOnlyTheOldModelRefersTo(t, old, next)
	must(t, old.db.Close())

	s.migrate(t, next, true)
	if differences, err := drift.Find(t.Context(), next.db, next.tables); err != nil || differences != nil {
		t.Fatalf("the database differs in %q (%v)", differences, err)
	}
	return next
}

// A foreign key that the new binary does not know must not refuse its deletes.
func (s *service) deleteWhatOnlyTheOldModelRefersTo(t *testing.T, old, next *client) {
	t.Helper()
	ctx := t.Context()
	for i, e := range old.model {
		for _, f := range e.fields {
			target, heir := tableNamed(next.tables, f.target), tableNamed(next.tables, e.name)
			if !f.ref || target == nil || heir != nil && slices.ContainsFunc(heir.ForeignKeys, func(key driver.ForeignKey) bool { return key.Name == "fk_"+f.Name }) {
				continue
			}
			parent, err := old.create(ctx, slices.Index(old.tables, tableNamed(old.tables, f.target)), s.ledger.next())
			must(t, err)
			child, children := &row{id: s.ledger.next(), values: map[string]value.Value{}}, repositoryOf(old.db, old.tables[i])
			old.write(child, i)
			child.values[f.Name] = value.Int(parent.id)
			must(t, children.Create(ctx, child.record(old.tables[i])))
			must(t, repositoryOf(next.db, target).Delete(ctx, parent.id))
			if heir != nil {
				must(t, children.Delete(ctx, child.id))
			}
		}
	}
}

func (s *service) newClient(t *testing.T, m model, tables []*driver.Table) *client {
	t.Helper()
	return &client{db: open(t, s.url, tables, os.DirFS(filepath.Join(s.dir, "db"))), model: m, tables: tables, ledger: s.ledger, random: rand.New(rand.NewPCG(s.chance.Uint64(), 0))}
}

// addMigration writes the file that generate would.
func (s *service) addMigration(t *testing.T, before, after []*driver.Table, afterDeploy bool) {
	t.Helper()
	text := ddl.Diff(s.backend, before, after, ddl.Renames{})
	if text == "" {
		return
	}
	s.migrations++
	file := history.File{Number: s.migrations, Name: "step", AfterDeploy: afterDeploy}.Generated(s.backend, text, before, after)
	t.Logf("%s:\n%s", file.Base(), file.Text)
	path := filepath.Join(s.dir, file.Path())
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, file.Format(), 0o644))
}

// migrate has migrators killed, and lets the client work on whatever each leaves behind.
func (s *service) migrate(t *testing.T, running *client, afterDeploy bool) {
	t.Helper()
	for range killsPerStep {
		task, err := json.Marshal(migratorTask{s.url, s.dir, afterDeploy, 4 + s.chance.IntN(40), time.Duration(s.chance.IntN(3)) * time.Millisecond})
		must(t, err)
		migrator := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestMigratorProcess$")
		migrator.Env = append(os.Environ(), "MIGRATOR_TASK="+string(task))
		out, err := migrator.CombinedOutput()
		if err == nil {
			break
		}
		if migrator.ProcessState == nil || migrator.ProcessState.Exited() {
			t.Fatalf("the migrator failed: %v\n%s", err, out)
		}
		s.kills++
		if running.await(t); s.backend == backends.Spanner {
			expireLease(t, running.db)
		}
	}
	must(t, migrate(t, running.db, afterDeploy))
	running.await(t)
}

// expireLease spares the next migrator twenty seconds.
func expireLease(t *testing.T, db *store.DB) {
	t.Helper()
	_, err := spanner.NewExecutor(t.Context(), db).Update(t.Context(),
		googlespanner.NewStatement("UPDATE isostore_migrations_lease SET expires = TIMESTAMP_SECONDS(0) WHERE TRUE"))
	must(t, err)
}

func migrate(t *testing.T, db *store.DB, afterDeploy bool) error {
	t.Helper()
	if afterDeploy {
		return db.MigrateAfterDeploy(t.Context())
	}
	return db.Migrate(t.Context())
}

// migratorTask makes a process migrate, and die some time after it sends a statement.
type migratorTask struct {
	URL, Dir    string
	AfterDeploy bool
	Statement   int
	Delay       time.Duration
}

// Write counts the lines of the log of statements.
func (task *migratorTask) Write(line []byte) (int, error) {
	if task.Statement--; task.Statement == 0 {
		time.AfterFunc(task.Delay, func() {
			self, err := os.FindProcess(os.Getpid())
			if err := errors.Join(err, self.Kill()); err != nil {
				panic(err)
			}
		})
	}
	return len(line), nil
}

func TestMigratorProcess(t *testing.T) {
	var task migratorTask
	if json.Unmarshal([]byte(os.Getenv("MIGRATOR_TASK")), &task) != nil {
		t.Skip("TestRollingDeploys runs this one")
	}
	logger := slog.New(slog.NewTextHandler(&task, &slog.HandlerOptions{Level: slog.LevelDebug}))
	must(t, migrate(t, open(t, task.URL, nil, os.DirFS(filepath.Join(task.Dir, "db")), store.WithLogger(logger)), task.AfterDeploy))
}
