package faults

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func executeError(t *testing.T, db *infrastructure.Store, statement string, args ...any) error {
	t.Helper()
	_, err := transactable.GetContextExecutor(t.Context(), db.DB()).ExecContext(t.Context(), statement, args...)
	return err
}

// The store checks values against the model, so only a column that differs from it refuses one.
func TestAColumnThatRefusesAValueIsNamed(t *testing.T) {
	const secret = "s3cret"
	// The field is empty where some server does not name the column, or the model lacks it.
	type change struct{ alter, undo, words, field string }
	changes := map[string][]change{
		"mysql": {
			{"MODIFY stock TINYINT NOT NULL", "MODIFY stock BIGINT NOT NULL", "stock has a type whose range", "Stock"},
			{"MODIFY title ENUM('') NOT NULL", "MODIFY title VARCHAR(255) NOT NULL", "title would cut", "Title"},
			{"MODIFY title VARCHAR(2) NOT NULL", "MODIFY title VARCHAR(255) NOT NULL", "title is too short", "Title"},
			{"MODIFY title VARCHAR(255) CHARACTER SET ascii NOT NULL", "MODIFY title VARCHAR(255) NOT NULL", "has a type or a character set", ""},
			{"ADD shelf INT NOT NULL", "DROP shelf", "shelf is required and has no default", ""},
		},
		"postgresql": {
			{"ALTER title TYPE VARCHAR(2)", "ALTER title TYPE TEXT", "too long", ""},
			{"ADD shelf INT NOT NULL DEFAULT 0; ALTER TABLE books ALTER shelf DROP DEFAULT", "DROP shelf", `"shelf"`, ""},
		},
	}
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		db := open(t, s.url, "statement_cache=0")
		for _, c := range changes[backend] {
			execute(t, db, "ALTER TABLE books "+c.alter)
			err := db.Book.Create(t.Context(), &model.Book{TenantID: seedID, Title: secret + "→", Stock: 1000})
			wantError(t, err, store.ErrInvalid, c.words)
			if e, ok := errors.AsType[*store.Error](err); !ok || c.field != "" && !slices.Equal(e.Fields, []string{c.field}) || strings.Contains(e.Error(), secret) {
				t.Errorf("after %s: got %#v, want the field %q and no value", c.alter, err, c.field)
			}
			execute(t, db, "ALTER TABLE books "+c.undo)
		}
	})
}

func TestAStatementThatCannotRunHasAKind(t *testing.T) {
	on(t, append([]string{"sqlite"}, sqlServers...), func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		parameter := "?"
		if backend == "postgresql" {
			parameter = "$1"
		}
		for _, db := range []*infrastructure.Store{s.Store, open(t, s.url, "statement_cache=0")} {
			wantError(t, executeError(t, db, "UPDATE books SET"), store.ErrInvalid, "")
			wantError(t, executeError(t, db, "UPDATE books SET stock = no_such_function(1)"), store.ErrInvalid, "")
			wantError(t, executeError(t, db, "UPDATE books SET stock = "+parameter+" WHERE stock = "+strings.Replace(parameter, "1", "2", 1), 1), store.ErrInvalid, "")
			wantError(t, executeError(t, db, "UPDATE shelves SET id = 1"), store.ErrUnavailable, "migrate")
		}
		if backend == "mysql" {
			err := executeError(t, s.Store, "DELETE FROM books WHERE title COLLATE utf8mb4_bin = isbn COLLATE utf8mb4_general_ci")
			wantError(t, err, store.ErrInvalid, "mix of collations")
		}
	})
}

func TestTheServersTimeoutIsNamed(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		setting, value, slow := "statement_timeout", "200", "UPDATE books SET stock = 1 WHERE pg_sleep(30) IS NOT NULL"
		if backend == "mysql" {
			// MySQL's limit is only for reads.
			setting, slow = "max_execution_time", "SELECT 1 FROM books WHERE SLEEP(30)"
			if strings.Contains(selectOne[string](t, s.Store, "SELECT VERSION()"), "MariaDB") {
				setting, value = "max_statement_time", "0.2"
			}
		}
		wantError(t, executeError(t, open(t, s.url, setting+"="+value), slow), store.ErrLimit, setting)
	})
}

// The server has rolled the transaction back and hung up, so its commit is not in doubt.
func TestATransactionThatTheServerEndedIsNotUnknown(t *testing.T) {
	on(t, []string{"postgresql"}, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		db := open(t, s.url, "idle_in_transaction_session_timeout=500")
		wantError(t, db.RWTx(t.Context(), func(ctx context.Context) error {
			err := restockByHand(ctx, db, seedID)
			eventually(t, "the server has ended it", func() bool {
				return selectOne[int](t, s.Store, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'UPDATE%'") == 0
			})
			return err
		}), store.ErrUnavailable, "")
	})
}

func TestMySQLsOwnSettings(t *testing.T) {
	on(t, []string{"mysql"}, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.UseFresh(t, backend, testserver.Options{}))
		s.fillShelf(t)
		execute(t, s.Store, "SET GLOBAL sql_select_limit = 1")
		must(t, listShelf(t.Context(), open(t, s.url), ""))

		must(t, s.Close())
		admin, db := open(t, s.url, "statement_cache=0"), open(t, s.url)
		execute(t, admin, "SET GLOBAL max_prepared_stmt_count = 8")
		must(t, countInShapes(t.Context(), db, 20)) // It makes room by closing its own.
		execute(t, admin, "SET GLOBAL max_prepared_stmt_count = 0")
		wantError(t, db.Tenant.Create(t.Context(), &model.Tenant{}), store.ErrLimit, "max_prepared_stmt_count")
	})
}

func TestSQLitesLogShrinks(t *testing.T) {
	on(t, []string{"sqlite"}, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		logSize := func() int64 {
			info, err := os.Stat(selectOne[string](t, s.Store, "SELECT file FROM pragma_database_list") + "-wal")
			must(t, err)
			return info.Size() >> 20
		}
		execute(t, s.Store, "CREATE TABLE ballast AS SELECT zeroblob(20 << 20)")
		grown := logSize()
		s.prepare(t)
		if shrunk := logSize(); grown < 20 || shrunk > 8 {
			t.Errorf("the log had %d MiB after a large write, and %d after the next", grown, shrunk)
		}
	})
}
