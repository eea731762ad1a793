package adopt

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/value"
)

// statementLog keeps the statements that a store sends.
type statementLog struct {
	slog.Handler
	statements *[]string
}

func logTo(statements *[]string) store.Option {
	return store.WithLogger(slog.New(statementLog{slog.DiscardHandler, statements}))
}

func (statementLog) Enabled(context.Context, slog.Level) bool { return true }

func (l statementLog) Handle(_ context.Context, record slog.Record) error {
	record.Attrs(func(a slog.Attr) bool {
		if a.Key == "db.query.text" {
			*l.statements = append(*l.statements, a.Value.String())
		}
		return true
	})
	return nil
}

func TestEqualityAndJoinsUseTheIndexes(t *testing.T) {
	const rows = 3000
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		types := map[string][]any{
			backends.MySQL:      {"VARCHAR(9) CHARACTER SET latin1", "DATETIME"},
			backends.PostgreSQL: {"char(9)", "timestamp"},
			backends.SQLite:     {"TEXT COLLATE NOCASE", "DATETIME"},
		}[backend]
		values := make([]string, rows)
		for i := range values {
			values[i] = fmt.Sprintf("('k%d', 'k%d', '%s')", i, i/2, midnight.AddDate(0, 0, i).Format("2006-01-02 15:04:05"))
		}
		execute(t, url, fmt.Sprintf(`CREATE TABLE nodes (id %[1]s PRIMARY KEY, up %[1]s, seen %[2]s, FOREIGN KEY (up) REFERENCES nodes (id));
CREATE INDEX by_up ON nodes (up);
CREATE INDEX by_seen ON nodes (seen);
INSERT INTO nodes VALUES `, types...)+strings.Join(values, ", ")+";\nANALYZE "+map[string]string{backends.MySQL: "TABLE "}[backend]+"nodes")
		var sent []string
		db := adopted(t, url).open(t, withSetting(url, "stored_zone=Europe/London"), logTo(&sent))
		table, key := db.Tables()[0], value.String("k7")
		joined := *table
		joined.Columns = append(slices.Clip(table.Columns), driver.Column{
			Name: "children", Kind: value.KindInt, Expr: &driver.Expr{Func: driver.RelatedCount, Link: &driver.Link{Table: table, From: []int{0}, To: []int{1}}},
		})
		for name, query := range map[string]driver.Query{
			"Eq":   {Table: table, Where: driver.Cond{Op: driver.Eq, Value: key}},
			"In":   {Table: table, Where: driver.Cond{Op: driver.In, Column: 1, Values: []value.Value{key, value.String("k8")}}},
			"time": {Table: table, Where: driver.Cond{Op: driver.Eq, Column: 2, Value: value.Time(midnight.AddDate(0, 7, 0))}},
			"join": {Table: &joined, Columns: []int{3}, Where: driver.Cond{Op: driver.Eq, Value: key}},
		} {
			must(t, db.ROTx(t.Context(), func(ctx context.Context) error {
				before, found := rowsRead(ctx, t, db, ""), 0
				err := db.Do(ctx, "Select", false, func(ctx context.Context, s driver.Session) error {
					return s.Select(ctx, query, func(value.Row) { found++ })
				})
				statement := sent[len(sent)-1]
				if read := rowsRead(ctx, t, db, statement) - before; read > 100 || found == 0 {
					t.Errorf("%s read %d rows to find %d: %s", name, read, found, statement)
				}
				return err
			}))
		}
	})
}

// rowsRead counts those of the session so far. SQLite keeps no count, so there a statement whose plan has a scan counts for many.
func rowsRead(ctx context.Context, t *testing.T, db *store.DB, statement string) (n int) {
	t.Helper()
	sql := map[string]string{
		backends.MySQL:      "SHOW SESSION STATUS WHERE Variable_name IN ('Handler_read_next', 'Handler_read_rnd_next')",
		backends.PostgreSQL: "SELECT '', seq_tup_read + idx_tup_fetch + pg_stat_get_xact_tuples_returned('nodes_pkey'::regclass) FROM pg_stat_xact_user_tables WHERE relname = 'nodes'",
		backends.SQLite:     "EXPLAIN QUERY PLAN " + statement,
	}[db.Backend()]
	var args []any
	if db.Backend() == backends.SQLite {
		if args = make([]any, strings.Count(statement, "?")); statement == "" {
			return 0
		}
	}
	rows, err := sqlexec.New(ctx, db).QueryContext(ctx, sql, args...)
	must(t, err)
	defer rows.Close()
	for rows.Next() {
		var text string
		var count int
		if db.Backend() != backends.SQLite {
			must(t, rows.Scan(&text, &count))
		} else if must(t, rows.Scan(new(int), new(int), new(int), &text)); strings.HasPrefix(text, "SCAN") {
			count = 1000
		}
		n += count
	}
	must(t, rows.Err())
	return n
}

// A store on its own tables asks the catalogue nothing in a call, and sends none of the rules' SQL.
func TestOwnTablesNeedNoRules(t *testing.T) {
	on(t, stored, func(t *testing.T, _, url string) {
		var sent []string
		p := byHand(t, handWritten)
		must(t, p.open(t, url).Migrate(t.Context()))
		db := p.open(t, url, logTo(&sent))
		sent = nil
		_, err := rowsIn(db, db.Tables()[0]).Count(t.Context(), store.Listing[value.Row]{
			Where: field(1).Gt(value.String("a")).And(field(2).Eq(value.Bool(true)), field(4).Lt(value.Time(midnight))),
		})
		must(t, err)
		if _, where, _ := strings.Cut(sent[0], "WHERE"); len(sent) != 1 || strings.Contains(where, "(") {
			t.Errorf("sent %q", sent)
		}
	})
}
