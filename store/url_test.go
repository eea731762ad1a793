package store

import (
	"errors"
	"strings"
	"testing"
)

func TestParseURL(t *testing.T) {
	for _, c := range []struct {
		typed, backend, url string
		conns, cache        int
	}{
		{typed: "memory:", backend: "memory"},
		{typed: "sqlite:shop.db", backend: "sqlite"},
		{typed: "sqlite:/home/ann@work/shop.db", backend: "sqlite"},
		{typed: "file:data@2/shop.db?mode=ro", backend: "sqlite"},
		{typed: "SQLite3:Shop.db", backend: "sqlite", url: "sqlite3:Shop.db"},
		{typed: "\uFEFF \"POSTGRES://db/Shop\"\r\n", backend: "postgresql", url: "postgres://db/Shop"},
		{typed: "' mariadb://db/shop '", backend: "mysql", url: "mariadb://db/shop"},
		{typed: "postgresql://a:p?w@db/shop?pool_max_conns=3&sslmode=disable&statement_cache=7", backend: "postgresql", url: "postgresql://a:p?w@db/shop?sslmode=disable", conns: 3, cache: 7},
		{typed: "host=db password='a pool_max_conns=9' pool_max_conns = 2 dbname=shop", backend: "postgresql", url: "host=db password='a pool_max_conns=9'  dbname=shop", conns: 2},
		{typed: "host=/run/postgresql", backend: "postgresql"},
		{typed: "ann:secret@tcp(db:3306)/shop?pool_max_conns=4", backend: "mysql", url: "ann:secret@tcp(db:3306)/shop", conns: 4},
		{typed: "mysql:secret@tcp(db)/shop", backend: "mysql"},
		{typed: "Postgres:a/b@unix(/run/mysqld.sock)/shop", backend: "mysql"},
		{typed: "root@cloudsql(project:region:instance)/shop", backend: "mysql"},
		{typed: "ann:p@ss@cloudsql-mysql(p:r:i)/shop?parseTime=true", backend: "mysql"},
		{typed: "sqlite:/home/ann@work(2)/shop.db", backend: "sqlite"},
		{typed: "root@/shop", backend: "mysql"},
		{typed: "tcp(db)/shop", backend: "mysql"},
		{typed: "projects/p/instances/i/databases/d", backend: "spanner"},
		{typed: "spanner://projects/p/instances/i/databases/d", backend: "spanner"},
	} {
		if c.url == "" {
			c.url = c.typed
		}
		if c.cache == 0 {
			c.cache = defaultStatementCache
		}
		backend, config, err := parseURL(c.typed)
		if err != nil || backend != c.backend || config.URL != c.url || config.MaxConns != c.conns || config.StatementCache != c.cache {
			t.Errorf("%q: got %s, %+v, %v; want %+v", c.typed, backend, config, err, c)
		}
	}
}

func TestParseURLNamesTheCause(t *testing.T) {
	for typed, want := range map[string]string{
		" \"\" ":                            "empty",
		"shop.db":                           "must start with",
		"/var/shop.db":                      "must start with",
		"oracle://ann:secret@db/shop":       "must start with",
		"\"postgres://ann:secret@db/shop":   "must start with",
		"mysql://db/shop?pool_max_conns=0":  "pool_max_conns",
		"memory:?statement_cache=off":       "statement_cache",
		"password=secret statement_cache=-": "statement_cache",
	} {
		if _, err := BackendOf(typed); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want ErrInvalid with %q", typed, err, want)
		}
	}
}

func FuzzParseURL(f *testing.F) {
	f.Add("mysql://ann:", "@db/shop?pool_max_conns=2")
	f.Add("host=db password='", "' statement_cache=x")
	f.Add("'ann:", "@tcp(db)/shop'")
	f.Fuzz(func(t *testing.T, before, after string) {
		const password = "s3cr3t"
		backend, config, err := parseURL(before + password + after)
		if err != nil && (!errors.Is(err, ErrInvalid) || strings.Contains(err.Error(), password)) {
			t.Fatalf("got %v, want ErrInvalid and no password", err)
		}
		if err == nil && (backend == "" || config.MaxConns < 0 || config.StatementCache < 0) {
			t.Fatalf("got %q and %+v", backend, config)
		}
	})
}
