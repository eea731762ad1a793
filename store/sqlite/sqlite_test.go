package sqlite_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/value"
)

func open(t *testing.T, url string) (*store.DB, error) {
	db, err := store.Open(t.Context(), url, store.Schema{}, []driver.Engine{sqlite.Engine{}})
	if err == nil {
		t.Cleanup(func() { _ = db.Close() })
	}
	return db, err
}

func TestEveryFormOfURLFindsItsFile(t *testing.T) {
	folder := t.TempDir()
	t.Chdir(folder)
	for url, file := range map[string]string{
		"sqlite:a.db":                          "a.db",
		"sqlite://b.db?_pragma=cache_size(10)": "b.db",
		"sqlite3://" + folder + "/c.db":        "c.db",
		"sqlite:my shop #1 100%.db":            "my shop #1 100%.db",
		"file:d%20e.db":                        "d e.db",
	} {
		if _, err := open(t, url); err != nil {
			t.Errorf("%s: %v", url, err)
		}
		if _, err := os.Stat(filepath.Join(folder, file)); err != nil {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("notes.txt", []byte(strings.Repeat("not a database\n", 99)), 0o600); err != nil {
		t.Fatal(err)
	}
	for url, want := range map[string]string{
		"sqlite:":                  "names no file",
		"sqlite:absent/shop.db":    "folder exists",
		"sqlite:notes.txt":         "not a SQLite database",
		"postgres://localhost/app": "isostore.yaml",
	} {
		if _, err := open(t, url); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}

func TestAMemoryURLLeavesNothingBehind(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	db, err := open(t, "sqlite::memory:")
	if made, _ := os.ReadDir(folder); err != nil || len(made) == 0 {
		t.Fatalf("the database is not in TMPDIR (error %v)", err)
	}
	err = db.Close()
	if left, listing := os.ReadDir(folder); errors.Join(err, listing) != nil || len(left) > 0 {
		t.Errorf("left %v; %v, %v", left, err, listing)
	}
}

func TestDecimalFunctionsAreExact(t *testing.T) {
	db, err := open(t, "sqlite::memory:")
	if err != nil {
		t.Fatal(err)
	}
	const numbers = " FROM (SELECT '0.1' AS n UNION ALL SELECT '9' UNION ALL SELECT '10000000000000000000.2' UNION ALL SELECT NULL)"
	for query, want := range map[string]string{
		"SELECT decimal_sum(decimal_mul(n, 3))" + numbers:                        "30000000000000000027.9",
		"SELECT MAX(decimal_mul(n, '0.0000000001') COLLATE decimal)" + numbers:   "1000000000.00000000002",
		"SELECT decimal_sub(decimal_add('0.1', '0.2'), '0.3')":                   "0",
		"SELECT COALESCE(decimal_sum(n), 'none')" + numbers + " WHERE n IS NULL": "none",
	} {
		var got string
		if err := sqlexec.New(t.Context(), db).QueryRow(query).Scan(&got); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", query, got, err, want)
		}
	}
}

func TestAQueryStopsBetweenRowsWhenItsContextEnds(t *testing.T) {
	db, err := open(t, "sqlite:"+filepath.Join(t.TempDir(), "a.db"))
	if err != nil {
		t.Fatal(err)
	}
	pragmas := &driver.Table{Name: "pragma_pragma_list", Columns: []driver.Column{{Name: "name", Kind: value.KindString}}}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	rows := 0
	err = db.Driver().Select(ctx, driver.Query{Table: pragmas}, func(value.Row) {
		rows++
		cancel()
	})
	if !errors.Is(err, context.Canceled) || rows != 1 {
		t.Errorf("got %d rows and %v, want one and the context's error", rows, err)
	}
}
