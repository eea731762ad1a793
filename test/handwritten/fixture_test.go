package handwritten

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	spannerengine "github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

const (
	noteCount = 24

	// allPairs gives 9 MiB, which is more than a stream keeps in memory.
	allPairs  = "SELECT a.id * 24 + b.id AS n, b.body, b.data, b.seen_at FROM notes a CROSS JOIN notes b ORDER BY n"
	firstPair = "SELECT id, body, data, seen_at FROM notes WHERE id = 0"
)

var notesTable = &driver.Table{
	Name: "notes", Entity: "Note", Key: []int{0},
	Columns: []driver.Column{
		{Name: "id", Field: "ID", Kind: value.KindInt},
		{Name: "body", Field: "Body", Kind: value.KindString},
		{Name: "data", Field: "Data", Kind: value.KindBytes, Nullable: true},
		{Name: "seen_at", Field: "SeenAt", Kind: value.KindTime},
	},
}

var notesMapping = &store.Mapping[value.Row, int]{
	Table:  notesTable,
	Key:    func(id int) value.Row { return value.Row{value.Int(id)} },
	Encode: func(row *value.Row) store.Record { return store.Record{Row: slices.Clone(*row)} },
	Decode: func(record store.Record) (*value.Row, error) { return new(slices.Clone(record.Row)), nil },
}

// note returns a row whose data is NULL, empty or neither.
func note(id int) value.Row {
	return value.Row{
		value.Int(id), value.String(strings.Repeat(fmt.Sprintf("%04d", id), 4096)),
		value.NilableBytes([][]byte{nil, {}, {0, 0xff}}[id%3]), value.Time(time.UnixMicro(int64(id))),
	}
}

// fixture is a database of notes.
type fixture struct {
	url    string
	engine driver.Engine
}

// onEngines shares one database among the tests of an engine, since making one is slow.
func onEngines(t *testing.T, tests map[string]func(*testing.T, fixture)) {
	t.Parallel()
	for _, engine := range []driver.Engine{mysql.Engine{}, postgresql.Engine{}, sqlite.Engine{}, spannerengine.Engine{}} {
		t.Run(engine.Name(), func(t *testing.T) {
			testserver.SkipUnlessSelected(t, engine.Name())
			t.Parallel()
			f := fixture{testserver.Use(t, engine.Name()).NewDatabase(t), engine}
			db := f.open(t, engine, "")
			must(t, db.Migrate(t.Context()))
			rows := make([]*value.Row, noteCount)
			for id := range rows {
				rows[id] = new(note(id))
			}
			must(t, db.notes.BatchCreate(t.Context(), rows))
			for name, test := range tests {
				t.Run(name, func(t *testing.T) { test(t, f) })
			}
		})
	}
}

func (f fixture) open(t *testing.T, engine driver.Engine, parameter string, options ...store.Option) database {
	t.Helper()
	url, tables := f.url, []*driver.Table{notesTable}
	if parameter != "" {
		url += map[bool]string{false: "?", true: "&"}[strings.Contains(url, "?")] + parameter
	}
	files := fstest.MapFS{engine.Name() + "/migrations/00001_init.sql": {Data: []byte(ddl.Create(engine.Name(), tables))}}
	db, err := store.Open(t.Context(), url, store.Schema{Tables: tables, Migrations: files}, []driver.Engine{engine}, options...)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return database{db, store.NewBaseRepository(db, notesMapping)}
}

// database gives the two executors one face.
type database struct {
	*store.DB

	notes store.BaseRepository[value.Row, int]
}

func (db database) exec(ctx context.Context, sql string) (err error) {
	if db.Backend() == "spanner" {
		_, err = spannerengine.NewExecutor(ctx, db.DB).Update(ctx, spanner.NewStatement(sql))
	} else {
		_, err = sqlexec.New(ctx, db.DB).ExecContext(ctx, sql)
	}
	return err
}

func (db database) count(ctx context.Context) (n int64, err error) {
	const sql = "SELECT COUNT(*) FROM notes"
	if db.Backend() != "spanner" {
		err = sqlexec.New(ctx, db.DB).QueryRowContext(ctx, sql).Scan(&n)
		return n, err
	}
	rows, err := spannerengine.NewExecutor(ctx, db.DB).Query(ctx, spanner.NewStatement(sql))
	if err == nil {
		err = rows[0].Columns(&n)
	}
	return n, err
}

// stream runs a query whose columns are like those of a note.
func (db database) stream(ctx context.Context, sql string) iter.Seq2[value.Row, error] {
	if db.Backend() == "spanner" {
		return scanned(spannerengine.NewExecutor(ctx, db.DB).Stream(ctx, spanner.NewStatement(sql)), (*spanner.Row).Columns)
	}
	return scanned(sqlexec.New(ctx, db.DB).Stream(ctx, sql), sqlexec.Row.Scan)
}

func scanned[R any](rows iter.Seq2[R, error], scan func(R, ...any) error) iter.Seq2[value.Row, error] {
	return func(yield func(value.Row, error) bool) {
		for row, err := range rows {
			var (
				n      int64
				body   string
				data   []byte
				seenAt time.Time
			)
			if err == nil {
				err = scan(row, &n, &body, &data, &seenAt)
			}
			if !yield(value.Row{value.Int(n), value.String(body), value.NilableBytes(data), value.Time(seenAt)}, err) {
				return
			}
		}
	}
}

// pairs checks that a stream yields the rows of allPairs from the first on, and returns
// how many it did. It calls body after the first.
func pairs(t *testing.T, rows iter.Seq2[value.Row, error], body func()) (n int, err error) {
	t.Helper()
	for row, err := range rows {
		if err != nil {
			return n, err
		}
		want := note(n % noteCount)
		if want[0] = value.Int(n); !slices.Equal(row, want) {
			t.Fatalf("row %d is not as it was stored; it has the number %d", n, row[0].Int())
		}
		if n++; n == 1 && body != nil {
			body()
		}
	}
	return n, nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
