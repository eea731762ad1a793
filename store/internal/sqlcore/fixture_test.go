package sqlcore_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// The columns of the table items, which has one of each kind.
const (
	id = iota
	code
	parent
	score
	price
	ratio
	seenAt
	token
	digest
	note
)

func itemsTable() *driver.Table {
	sortIndex := func(name string, column int, desc bool) driver.Index {
		return driver.Index{Name: name, Columns: []driver.Order{{Column: column, Desc: desc}, {Column: id}}}
	}
	return &driver.Table{
		Name: "items", Entity: "Item", Key: []int{id},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "code", Field: "Code", Kind: value.KindString, Size: 64},
			{Name: "parent", Field: "Parent", Kind: value.KindInt, Nullable: true},
			{Name: "score", Field: "Score", Kind: value.KindInt, Nullable: true},
			{Name: "price", Field: "Price", Kind: value.KindDecimal},
			{Name: "ratio", Field: "Ratio", Kind: value.KindFloat},
			{Name: "seen_at", Field: "SeenAt", Kind: value.KindTime},
			{Name: "token", Field: "Token", Kind: value.KindUUID},
			{Name: "digest", Field: "Digest", Kind: value.KindBytes, Size: 8},
			{Name: "note", Field: "Note", Kind: value.KindString},
		},
		Indexes: []driver.Index{
			{Name: "items_code", Unique: true, Columns: []driver.Order{{Column: code}}},
			sortIndex("items_parent", parent, false),
			sortIndex("items_score_up", score, false), sortIndex("items_score_down", score, true),
			sortIndex("items_seen_at_up", seenAt, false), sortIndex("items_seen_at_down", seenAt, true),
		},
		ForeignKeys: []driver.ForeignKey{{Name: "items_parent_fk", Columns: []int{parent}, Table: "items"}},
	}
}

// item returns a row whose values differ from its neighbours' as little as they can.
func item(n int) *value.Row {
	var token uuid.UUID
	binary.BigEndian.PutUint64(token[8:], uint64(n+1))
	return &value.Row{
		value.Int(n),
		value.String(fmt.Sprintf("%c\"é\\\n%d%*s", 'A'+n%2*32, n/4, n/2%2, "")),
		{},
		value.Optional(n%10 != 0, value.Int(n/7)),
		value.Decimal(decimal.New(1, 28).Add(decimal.New(int64(n), -9))),
		value.Float(1e-300 * (1 + float64(n)*0x1p-50)),
		value.Time(time.Time{}.Add(time.Duration(n) * time.Microsecond)),
		value.UUID(token),
		value.Bytes(binary.LittleEndian.AppendUint32([]byte{0xff}, uint32(n))),
		value.String(fmt.Sprint("note ", n)),
	}
}

type fixture struct {
	*store.DB
	items store.BaseRepository[value.Row, int]

	engine driver.Engine
	schema store.Schema
	url    string
}

// onSQLEngines runs a test on each of the engines that share the core.
func onSQLEngines(t *testing.T, test func(*testing.T, *fixture)) { onTable(t, itemsTable(), test) }

// onTable is onSQLEngines with another table for items.
func onTable(t *testing.T, table *driver.Table, test func(*testing.T, *fixture)) {
	t.Parallel()
	for _, engine := range []driver.Engine{mysql.Engine{}, postgresql.Engine{}, sqlite.Engine{}} {
		t.Run(engine.Name(), func(t *testing.T) {
			testserver.SkipUnlessSelected(t, engine.Name())
			t.Parallel()
			test(t, newFixture(t, engine, table))
		})
	}
}

func newFixture(t *testing.T, engine driver.Engine, table *driver.Table) *fixture {
	return migrated(t, engine, testserver.Use(t, engine.Name()).NewDatabase(t), table)
}

// migrated makes the tables in an empty database. The first is that of items.
func migrated(t testing.TB, engine driver.Engine, url string, tables ...*driver.Table) *fixture {
	files := fstest.MapFS{}
	if text := ddl.Create(engine.Name(), tables); text != "" {
		files[engine.Name()+"/migrations/00001_init.sql"] = &fstest.MapFile{Data: []byte(text)}
	}
	f := (&fixture{engine: engine, schema: store.Schema{Tables: tables, Migrations: files}}).open(t, url)
	must(t, f.Migrate(t.Context()))
	return f
}

// open returns another store with the same schema.
func (f *fixture) open(t testing.TB, url string, options ...store.Option) *fixture {
	db, err := store.Open(t.Context(), url, f.schema, []driver.Engine{f.engine}, options...)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return &fixture{db, store.NewBaseRepository(db, itemMapping(f.schema.Tables[0])), f.engine, f.schema, url}
}

func (f *fixture) exec(t testing.TB, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		_, err := sqlexec.New(t.Context(), f.DB).Exec(statement)
		must(t, err)
	}
}

func (f *fixture) number(ctx context.Context, t testing.TB, query string) (n int) {
	t.Helper()
	must(t, sqlexec.New(ctx, f.DB).QueryRow(query).Scan(&n))
	return n
}

// analyze gathers the statistics that a server soon would by itself. On SQLite that is the store's job.
func (f *fixture) analyze(t testing.TB) {
	t.Helper()
	if command := map[string]string{"mysql": "ANALYZE TABLE ", "postgresql": "ANALYZE "}[f.Backend()]; command != "" {
		for _, table := range f.Tables() {
			f.exec(t, command+table.Name)
		}
	}
}

func itemMapping(table *driver.Table) *store.Mapping[value.Row, int] {
	return &store.Mapping[value.Row, int]{
		Table:  table,
		Key:    func(id int) value.Row { return value.Row{value.Int(id)} },
		Encode: func(row *value.Row) store.Record { return store.Record{Row: slices.Clone(*row)} },
		Decode: func(record store.Record) (*value.Row, error) { return new(slices.Clone(record.Row)), nil },
	}
}

func (f *fixture) fill(ctx context.Context, n int) error {
	rows := make([]*value.Row, n)
	for i := range rows {
		rows[i] = item(i)
	}
	return f.items.BatchCreate(ctx, rows)
}

func field(column int) store.Field[value.Row, value.Value] {
	return store.NewField[value.Row](column, func(v value.Value) value.Value { return v })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
