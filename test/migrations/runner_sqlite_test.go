package migrations

import (
	"errors"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
)

func TestOnSQLite(t *testing.T) {
	onBackends(t, []string{backends.SQLite}, map[string]func(*testing.T, database){
		"a file that leaves a reference dangling": testADanglingReference,
		"a file that cannot":                      testNoReferenceIsRead,
	})
}

const createMarks = "CREATE TABLE marks (id INTEGER PRIMARY KEY, counter INTEGER REFERENCES counters (id))"

func testADanglingReference(t *testing.T, d database) {
	rows := up(seed, createMarks, "INSERT INTO marks VALUES (1, 1)")
	for _, statement := range []string{
		"DELETE FROM counters",
		"DROP TABLE counters",
		"ALTER TABLE marks ADD COLUMN other INTEGER NOT NULL DEFAULT 7 REFERENCES counters (id)",
		"CREATE INDEX ix_marks ON marks (counter); UPDATE marks SET counter = 7",
	} {
		db, err := d.migrate(t, rows, up(statement, "CREATE TABLE last (id INTEGER)"))
		if wantError(t, err, "0 of its 2 statements done"); !errors.Is(err, store.ErrForeignKey) {
			t.Errorf("%s: got %v, want ErrForeignKey", statement, err)
		}
		wantCounter(t, db, 0)
	}
}

// The check reads every reference in the database, while writers wait.
func testNoReferenceIsRead(t *testing.T, d database) {
	files := []string{up(seed), up(createMarks, addColumn, addIndex, "DROP INDEX ix_n")}
	checks := 0
	must(t, d.open(t, files, onStatement(func(line string) { checks += strings.Count(line, "foreign_key_check") })).Migrate(t.Context()))
	if checks != 1 {
		t.Errorf("the references were checked %d times, want once, for the file that writes a row", checks)
	}
}
