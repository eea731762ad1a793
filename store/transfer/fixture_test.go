package transfer_test

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/value"
)

// league has what makes a copy hard: a table before the one that it needs, a cycle,
// a self-reference, owned children and every kind of value.
func league() []*driver.Table {
	index := func(name string, column int) driver.Index {
		return driver.Index{Name: name, Columns: []driver.Order{{Column: column}, {Column: 0}}}
	}
	players := &driver.Table{
		Name: "players", Entity: "Player", Key: []int{0},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "team_id", Field: "TeamID", Kind: value.KindString, Size: 8},
			{Name: "mentor_id", Field: "MentorID", Kind: value.KindInt, Nullable: true},
			{Name: "full_name", Field: "FullName", Kind: value.KindString, Size: 12},
		},
		Indexes: []driver.Index{index("ix_team", 1), index("ix_mentor", 2)},
		ForeignKeys: []driver.ForeignKey{
			{Name: "fk_team", Columns: []int{1}, Table: "teams"},
			{Name: "fk_mentor", Columns: []int{2}, Table: "players"},
		},
	}
	teams := &driver.Table{
		Name: "teams", Entity: "Team", Key: []int{0},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindString, Size: 8},
			{Name: "captain_id", Field: "CaptainID", Kind: value.KindInt, Nullable: true},
			{Name: "version", Field: "Version", Kind: value.KindInt, Version: true},
			{Name: "deleted_at", Field: "DeletedAt", Kind: value.KindTime, Nullable: true, Deleted: true},
		},
		Indexes:     []driver.Index{index("ix_captain", 1)},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_captain", Columns: []int{1}, Table: "players"}},
	}
	trophies := &driver.Table{Name: "team_trophies", Entity: "Trophy", Key: []int{10, 11}}
	for _, k := range kinds.All() {
		trophies.Columns = append(trophies.Columns, driver.Column{Name: fmt.Sprint("kind", k.Kind), Kind: k.Kind, Nullable: true})
	}
	trophies.Columns = append(trophies.Columns, driver.Column{Name: "root_id", Kind: value.KindString, Size: 8}, driver.Column{Name: "root_position", Kind: value.KindInt})
	trophies.ForeignKeys = []driver.ForeignKey{{Name: "fk_root", Columns: []int{10}, Table: "teams", Cascade: true}}
	teams.Owned = []*driver.Table{trophies}
	return []*driver.Table{players, teams}
}

// open opens a database with the tables, whose second migration has the given statements.
func open(tb testing.TB, url string, tables []*driver.Table, statements ...string) *store.DB {
	tb.Helper()
	return openWith(tb, url, tables, statements)
}

func openWith(tb testing.TB, url string, tables []*driver.Table, statements []string, options ...store.Option) *store.DB {
	tb.Helper()
	files := fstest.MapFS{}
	for _, backend := range backends.All() {
		if backends.Named(backend).Stored {
			files[backend+"/migrations/1_first.sql"] = &fstest.MapFile{Data: []byte(ddl.Create(backend, tables))}
		}
		if statements != nil {
			files[backend+"/migrations/2_seed.sql"] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + strings.Join(statements, ";\n") + ";")}
		}
	}
	db, err := store.Open(tb.Context(), url, store.Schema{Tables: tables, Migrations: files}, engines(), options...)
	must(tb, err)
	tb.Cleanup(func() { must(tb, db.Close()) })
	return db
}

func engines() []driver.Engine {
	return []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}, memory.Engine{}}
}

func newFile(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "league.db") }

// newSource returns a SQLite database with the given number of players.
func newSource(t *testing.T, url string, players int) *store.DB {
	t.Helper()
	db := open(t, url, league())
	must(t, db.Migrate(t.Context()))
	tables, null := db.Tables(), value.Value{}
	// In the order of their bytes, which is no language's.
	ids := []value.Value{value.String("Z"), value.String("a"), value.String("a "), value.String("é")}
	for i, id := range ids {
		insert(t, db, tables[1], value.Row{id, null, value.Int(7 + i), value.Optional(i == 1, value.Time(time.Unix(1, 1000)))})
		insert(t, db, tables[2],
			append(make(value.Row, 10), id, value.Int(0)),
			value.Row{
				value.Bool(i%2 == 0), value.Int(int64(-1) << 63), value.Float(0.1), value.String(""), value.Bytes([]byte("\x00\xff")[:i%3]), value.Time(time.Time{}),
				value.Decimal(decimal.RequireFromString("-99999999999999999999999999999.000000001")), value.UUID(uuid.Max), value.RawJSON([]byte(`{"b": 1,"a":1e400}`)),
				value.Parse(value.KindDate, "0001-01-01"), id, value.Int(1),
			})
	}
	rows := make([]value.Row, players)
	for i := range rows {
		rows[i] = value.Row{value.Int(i), ids[i%len(ids)], value.Int(i / 2), value.String(fmt.Sprint("player ", i))}
	}
	insert(t, db, tables[0], rows...)
	execute(t, db, "UPDATE players SET mentor_id = (SELECT max(id) FROM players) - id WHERE id < 3; UPDATE teams SET captain_id = version - 7 WHERE id <> 'Z'")
	return db
}

func insert(tb testing.TB, db *store.DB, table *driver.Table, rows ...value.Row) {
	tb.Helper()
	for chunk := range slices.Chunk(rows, db.Driver().BatchRows(table)) {
		must(tb, db.Do(tb.Context(), "Insert", true, func(ctx context.Context, s driver.Session) error { return s.Insert(ctx, table, chunk) }))
	}
}

func execute(t *testing.T, db *store.DB, statement string) {
	t.Helper()
	_, err := sqlexec.New(t.Context(), db).ExecContext(t.Context(), statement)
	must(t, err)
}

// dump reads every row without the package under test.
func dump(t *testing.T, db *store.DB) []string {
	t.Helper()
	var lines []string
	for _, table := range db.Tables() {
		must(t, db.Driver().Select(t.Context(), driver.Query{Table: table}, func(row value.Row) { lines = append(lines, fmt.Sprint(table.Name, row)) }))
	}
	slices.Sort(lines)
	return lines
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
