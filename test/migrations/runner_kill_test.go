package migrations

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/sqlexec"
)

var killStride = flag.Int("kill-stride", 5, "kill a migrator before every `n`th statement that it sends")

func sqlBackends() []string { return []string{backends.MySQL, backends.PostgreSQL, backends.SQLite} }

func noTransaction(statements ...string) string {
	return "-- +goose NO TRANSACTION\n" + up(statements...)
}

func execSQL(tb testing.TB, db *store.DB, statements ...string) {
	tb.Helper()
	for _, statement := range statements {
		if _, err := sqlexec.New(tb.Context(), db).ExecContext(tb.Context(), statement); err != nil {
			tb.Fatalf("%s: %v", statement, err)
		}
	}
}

func selectInt(t *testing.T, db *store.DB, query string) (n int64) {
	t.Helper()
	must(t, sqlexec.New(t.Context(), db).QueryRowContext(t.Context(), query).Scan(&n))
	return n
}

func wantInt(t *testing.T, db *store.DB, query string, want int64) {
	t.Helper()
	if got := selectInt(t, db, query); got != want {
		t.Errorf("%s gives %d, want %d", query, got, want)
	}
}

func awaitCondition(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// onStatement calls fn with the log line of each statement, before it is sent.
func onStatement(fn func(line string)) store.Option {
	return store.WithLogger(slog.New(slog.NewTextHandler(lineWriter(fn), &slog.HandlerOptions{Level: slog.LevelDebug})))
}

type lineWriter func(string)

func (w lineWriter) Write(line []byte) (int, error) {
	w(string(line))
	return len(line), nil
}

// migratorProcess is the task of TestMigratorProcess.
type migratorProcess struct {
	Backend, URL string
	Files        []string

	// It kills itself before sending the nth statement after the first that holds After.
	// With no N, it runs on.
	After string
	N     int
}

func (p migratorProcess) command(t *testing.T, d database) *exec.Cmd {
	t.Helper()
	p.Backend, p.URL = d.backend, d.url
	task, err := json.Marshal(p)
	must(t, err)
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestMigratorProcess$")
	cmd.Env = append(os.Environ(), "MIGRATOR_TASK="+string(task))
	return cmd
}

// run reports whether the process was killed.
func (p migratorProcess) run(t *testing.T, d database) bool {
	t.Helper()
	cmd := p.command(t, d)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || cmd.ProcessState.Exited() && err != nil {
		t.Fatalf("the migrator failed: %v\n%s", err, out)
	}
	return err != nil
}

func TestMigratorProcess(t *testing.T) {
	var p migratorProcess
	if json.Unmarshal([]byte(os.Getenv("MIGRATOR_TASK")), &p) != nil {
		t.Skip("other tests run this one")
	}
	counting := false
	must(t, database{p.Backend, p.URL}.open(t, p.Files, onStatement(func(line string) {
		if counting {
			if p.N--; p.N == 0 {
				self, err := os.FindProcess(os.Getpid())
				must(t, errors.Join(err, self.Kill()))
				select {}
			}
		}
		counting = counting || strings.Contains(line, p.After)
	})).Migrate(t.Context()))
}

// Every statement here shows if it runs twice, or not at all.
func (d database) unrepeatable() (files []string, checks map[string]int64) {
	const times10 = "UPDATE counters SET n = n * 10"
	checks = map[string]int64{"SELECT n FROM counters": 21, "SELECT count(*) FROM isostore_migrations": 3}
	var middle []string
	switch d.backend {
	case backends.MySQL:
		middle = []string{
			"SET @step = 1", "ALTER TABLE counters ADD INDEX (n)", "UPDATE counters SET n = n + @step", "CREATE TABLE twin LIKE counters",
			"RENAME TABLE counters TO spare, twin TO counters, spare TO twin", "INSERT INTO counters SELECT * FROM twin",
		}
		checks["SELECT count(*) FROM twin"] = 1
		checks["SELECT count(*) FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = 'twin'"] = 2
	case backends.PostgreSQL:
		middle = []string{
			"CREATE UNIQUE INDEX CONCURRENTLY uq_n ON counters (n)", "CREATE INDEX CONCURRENTLY ON counters (n, id)", "DROP INDEX CONCURRENTLY uq_n",
			"ALTER TABLE counters ADD CHECK (n > 0) NOT VALID", "BEGIN", increment, "COMMIT",
		}
		checks["SELECT count(*) FROM pg_index WHERE indrelid = 'counters'::regclass"] = 2
		checks["SELECT count(*) FROM pg_constraint WHERE conrelid = 'counters'::regclass AND contype = 'c'"] = 1
	default:
		middle = []string{addIndex, increment}
	}
	return []string{noTransaction(append(append([]string{seed, increment}, middle...), times10)...), afterDeploy(increment)}, checks
}

func TestAKillAtEveryPoint(t *testing.T) {
	onBackends(t, sqlBackends(), map[string]func(*testing.T, database){"first run": func(t *testing.T, d database) {
		files, checks := d.unrepeatable()
		db := d.open(t, files)
		n := 1
		for ; (migratorProcess{Files: files, N: n}).run(t, d); n += *killStride {
			if err := db.Migrate(t.Context()); err != nil {
				t.Fatalf("after a kill at statement %d: %v", n, err)
			}
			for query, want := range checks {
				if got := selectInt(t, db, query); got != want {
					t.Fatalf("after a kill at statement %d, %s gives %d, want %d", n, query, got, want)
				}
			}
			execSQL(t, db, "DROP TABLE counters", "DROP TABLE IF EXISTS twin", "DROP TABLE isostore_migrations")
		}
		if t.Logf("the migrator sends about %d statements", n); n < 20 {
			t.Error("it was hardly killed")
		}
	}})
}

func TestAKilledMigrator(t *testing.T) {
	tests := map[string]func(*testing.T, database){
		"a statement that would have failed":    testAKillBeforeAFailure,
		"a statement that the server runs on":   testAStatementThatRunsOn,
		"DDL that would not fail a second time": testAKillAfterUnrepeatableDDL,
		"of version 1":                          testAKilledVersion1,
	}
	onBackends(t, []string{backends.MySQL, backends.PostgreSQL}, tests)
}

func (d database) createIndex() string {
	if d.backend == backends.PostgreSQL {
		return "CREATE INDEX CONCURRENTLY"
	}
	return "CREATE INDEX"
}

func testAKillAfterUnrepeatableDDL(t *testing.T, d database) {
	files, checks := d.unrepeatable()
	steps := map[string][]string{backends.MySQL: {"ADD INDEX", "RENAME TABLE"}, backends.PostgreSQL: {"CONCURRENTLY ON", "DROP INDEX CONCURRENTLY"}}
	for _, step := range steps[d.backend] {
		if !(migratorProcess{Files: files, After: step, N: 1}).run(t, d) {
			t.Fatalf("the migrator was not killed after %s", step)
		}
	}
	db, err := d.migrate(t, files...)
	must(t, err)
	for query, want := range checks {
		wantInt(t, db, query, want)
	}
}

// Its error is one that a second run would give, and must not pass for "already done".
func testAKillBeforeAFailure(t *testing.T, d database) {
	for bad, reason := range map[string]string{"ix_n ON counters (n, id)": "ix_n", "ix_other ON counters (absent)": "absent"} {
		files := []string{up(addIndex), noTransaction(d.createIndex() + " " + bad)}
		if !(migratorProcess{Files: files, After: bad, N: 1}).run(t, d) {
			t.Fatal("the migrator was not killed")
		}
		_, err := d.migrate(t, files...)
		wantError(t, err, "0 of its 1 statements done", reason)
	}
}

func testAStatementThatRunsOn(t *testing.T, d database) {
	type slow struct{ statement, seenAs string }
	setUp := []string{seed}
	slows := []slow{
		{"UPDATE counters SET n = n + 1 + SLEEP(0.5)", "UPDATE counters%"},
		{"CREATE TABLE copied AS SELECT SLEEP(0.5) AS n", "CREATE TABLE copied%"},
	}
	running := "SELECT count(*) FROM information_schema.processlist WHERE db = DATABASE() AND info LIKE '%s'"
	check, want := "SELECT n + (SELECT count(*) FROM copied) FROM counters", int64(2)
	if d.backend == backends.PostgreSQL {
		setUp = append(setUp,
			"CREATE FUNCTION slowly(n bigint) RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS $$\nBEGIN\nPERFORM pg_sleep(0.5);\nRETURN n;\nEND $$",
			"CREATE FUNCTION at_commit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.5); RETURN NULL; END $$",
			"CREATE CONSTRAINT TRIGGER t AFTER UPDATE ON counters INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION at_commit()")
		slows = []slow{
			{"UPDATE counters SET n = slowly(n) + 1", "UPDATE counters%"},
			{increment, "COMMIT"},
			{"CREATE INDEX CONCURRENTLY ON counters (slowly(n))", "%CONCURRENTLY ON%"},
		}
		running = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep' AND query LIKE '%s'"
		check, want = "SELECT n * 10 + (SELECT count(*) FROM pg_index WHERE indrelid = 'counters'::regclass) FROM counters", 22
	}
	files := []string{up(setUp...)}
	db, err := d.migrate(t, files...)
	must(t, err)
	for _, s := range slows {
		files = append(files, noTransaction(s.statement))
		next := d.open(t, files)
		migrator := migratorProcess{Files: files}.command(t, d)
		must(t, migrator.Start())
		awaitCondition(t, "the server runs "+s.seenAs, func() bool {
			// An overloaded machine may miss it, which makes the case easier but not wrong.
			return selectInt(t, db, fmt.Sprintf(running, s.seenAs)) > 0 || !lastState(t, next).AppliedAt.IsZero()
		})
		_, _ = migrator.Process.Kill(), migrator.Wait()
		must(t, next.Migrate(t.Context()))
	}
	wantInt(t, db, check, want)
}

// Version 1 left a mark that says nothing of its statement.
func testAKilledVersion1(t *testing.T, d database) {
	db, err := d.migrate(t, up(seed))
	must(t, err)
	execSQL(t, db, addIndex, "INSERT INTO isostore_migrations VALUES (0, '', '', 0, NULL, 0)")
	_, err = d.migrate(t, up(seed), noTransaction(d.createIndex()+" ix_n ON counters (n)", increment))
	must(t, err)
	wantCounter(t, db, 1)

	execSQL(t, db, "INSERT INTO isostore_migrations VALUES (0, '', '', 0, NULL, 0)")
	_, err = d.migrate(t, up(seed), noTransaction(d.createIndex()+" ix_n ON counters (n)", increment), noTransaction("ALTER TABLE counters ADD UNIQUE (n)", increment),
		noTransaction(d.createIndex()+" ix_n ON counters (id)"))
	wantError(t, err, "00005_step.sql stopped", "ix_n")
}

// holdTransaction runs a statement in a transaction that lasts until it is told to end.
func holdTransaction(tb testing.TB, db *store.DB, statement string) (end func()) {
	tb.Helper()
	held, ended := make(chan struct{}), make(chan error, 1)
	release, stop := context.WithCancel(tb.Context())
	go func() {
		ended <- db.RWTx(tb.Context(), func(ctx context.Context) error {
			if _, err := sqlexec.New(ctx, db).ExecContext(ctx, statement); err != nil {
				return err
			}
			close(held)
			<-release.Done()
			return nil
		})
	}()
	select {
	case <-held:
	case err := <-ended:
		tb.Fatal(err)
	}
	return func() {
		if stop(); <-ended != nil {
			tb.Error("the long transaction did not commit")
		}
	}
}
