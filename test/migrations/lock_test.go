package migrations

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
)

const addColumn = "ALTER TABLE counters ADD COLUMN extra BIGINT"

// startMigrating migrates in the background, and counts the statements sent that hold a text.
func (d database) startMigrating(ctx context.Context, t *testing.T, counted string, files ...string) (sent *atomic.Int64, result <-chan error) {
	t.Helper()
	sent, ended := new(atomic.Int64), make(chan error, 1)
	db := d.open(t, files, store.WithRetryBudget(time.Millisecond), onStatement(func(line string) {
		if strings.Contains(line, counted) {
			sent.Add(1)
		}
	}))
	go func() { ended <- db.Migrate(ctx) }()
	return sent, ended
}

func TestLocks(t *testing.T) {
	onBackends(t, []string{backends.MySQL, backends.PostgreSQL}, map[string]func(*testing.T, database){
		"DDL gives way to a long transaction":   testDDLGivesWay,
		"an UPDATE gives way to a locked row":   testAnUpdateGivesWay,
		"a context that ends names the lock":    testGivingUpOnALock,
		"settings last for their file, no more": testSettingsLastForTheirFile,
		"a session's statement timeout is moot": testAStatementTimeout,
	})
}

func testDDLGivesWay(t *testing.T, d database) {
	service, err := d.migrate(t, up(seed))
	must(t, err)
	files := []string{up(seed)}
	for _, file := range []string{up(addColumn), noTransaction("ALTER TABLE counters DROP COLUMN extra")} {
		end := holdTransaction(t, service, "SELECT * FROM counters")
		// MySQL's own timeout would be a second. This statement follows the watchdog's kill.
		attempt := map[string]string{backends.MySQL: "DO 0", backends.PostgreSQL: "COLUMN extra"}[d.backend]
		files = append(files, file)
		attempts, result := d.startMigrating(t.Context(), t, attempt, files...)
		awaitCondition(t, "the migration has given way", func() bool {
			wantCounter(t, service, 0)
			return attempts.Load() >= 3 || len(result) > 0
		})
		end()
		must(t, <-result)
	}
}

func testAnUpdateGivesWay(t *testing.T, d database) {
	rows := up("INSERT INTO counters (id, n) VALUES (1, 0), (2, 0)")
	service, err := d.migrate(t, rows)
	must(t, err)
	end := holdTransaction(t, service, "UPDATE counters SET n = 10 WHERE id = 2")
	attempts, result := d.startMigrating(t.Context(), t, increment, rows, up(increment))
	awaitCondition(t, "the migration has given way", func() bool { return attempts.Load() >= 2 || len(result) > 0 })
	end()
	must(t, <-result)
	wantInt(t, service, "SELECT sum(n) FROM counters", 12)
}

func testGivingUpOnALock(t *testing.T, d database) {
	service, err := d.migrate(t, up(seed))
	must(t, err)
	end := holdTransaction(t, service, "SELECT * FROM counters")
	ctx, cancel := context.WithCancel(t.Context())
	attempts, result := d.startMigrating(ctx, t, addColumn, up(seed), up(addColumn))
	awaitCondition(t, "the migration has given way", func() bool { return attempts.Load() >= 2 })
	cancel()
	if err = <-result; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
	wantError(t, err, "00003_step.sql", "waiting for a lock")
	end()
	_, err = d.migrate(t, up(seed), up(addColumn))
	must(t, err)
	wantInt(t, service, "SELECT count(extra) FROM counters", 0)
}

func testSettingsLastForTheirFile(t *testing.T, d database) {
	set, addSetting := "SET foreign_key_checks = 0", "UPDATE counters SET n = n * 10 + 2 - @@foreign_key_checks"
	if d.backend == backends.PostgreSQL {
		set, addSetting = "SET enable_seqscan = off", "UPDATE counters SET n = n * 10 + 2 - current_setting('enable_seqscan')::bool::int"
	}
	_, err := d.migrate(t, noTransaction(seed, set, addSetting, "UPDATE absent SET n = 1"))
	wantError(t, err, "3 of its 4")
	db, err := d.migrate(t, noTransaction(seed, set, addSetting, addSetting), up(addSetting))
	must(t, err)
	wantCounter(t, db, 221)
}

func testAStatementTimeout(t *testing.T, d database) {
	db, err := d.migrate(t, up(seed))
	must(t, err)
	files := []string{up(seed), up("SET @slept = (SELECT SLEEP(1.2) FROM counters)", "UPDATE counters SET n = 1 + @slept")}
	switch {
	case d.backend == backends.PostgreSQL:
		d.url = withParameter(d.url, "statement_timeout=1000")
		files[1] = up("UPDATE counters SET n = 1 FROM pg_sleep(1.2)")
	case selectInt(t, db, "SELECT VERSION() LIKE '%MariaDB%'") == 1:
		d.url = withParameter(d.url, "max_statement_time=1")
	default: // It bounds only a SELECT.
		d.url = withParameter(d.url, "max_execution_time=1000")
		files[1] = up("SELECT SLEEP(1.2) INTO @slept FROM counters", "UPDATE counters SET n = 1 + @slept")
	}
	_, err = d.migrate(t, files...)
	must(t, err)
	wantCounter(t, db, 1)
}

func withParameter(url, parameter string) string {
	if strings.Contains(url, "?") {
		return url + "&" + parameter
	}
	return url + "?" + parameter
}

func TestWritersOnSQLite(t *testing.T) {
	onBackends(t, []string{backends.SQLite}, map[string]func(*testing.T, database){
		"write between the files": func(t *testing.T, d database) {
			service, err := d.migrate(t, up(seed))
			must(t, err)
			files := []string{up(seed), d.rebuild(knowsIDAndN), d.rebuild(knowsIDAndN), d.rebuild(knowsIDAndN)}
			_, result := d.startMigrating(t.Context(), t, "", files...)
			writes := int64(0)
			for ; len(result) == 0; writes++ {
				execSQL(t, service, increment)
				time.Sleep(time.Millisecond) // SQLite's lock has no queue.
			}
			must(t, <-result)
			wantCounter(t, service, writes+3)
		},
		"outlast the retry budget of Migrate": func(t *testing.T, d database) {
			_, err := d.migrate(t, up(seed))
			must(t, err)
			db := d.open(t, []string{up(seed), up(increment)}, store.WithRetryBudget(time.Millisecond))
			time.AfterFunc(50*time.Millisecond, holdTransaction(t, db, increment))
			must(t, db.Migrate(t.Context()))
			wantCounter(t, db, 2)
		},
	})
}
