package spanner

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// emulator is started by the first test that needs it.
var emulator struct {
	sync.Once
	*testserver.Server
	err error
}

func TestMain(m *testing.M) {
	err := testserver.KeepSpannerLocal()
	if err == nil {
		m.Run()
	}
	if emulator.Server != nil {
		err = emulator.Stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// The columns of the table nodes.
const (
	nodeID = iota
	nodeName
	nodeParent
	nodeAt
	nodePrice
)

func nodesTable() *driver.Table {
	return &driver.Table{
		Name: "nodes", Entity: "Node", Key: []int{nodeID},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "name", Field: "Name", Kind: value.KindString, Size: 8, Nullable: true},
			{Name: "parent", Field: "Parent", Kind: value.KindInt, Nullable: true},
			{Name: "at", Field: "At", Kind: value.KindTime, Nullable: true},
			{Name: "price", Field: "Price", Kind: value.KindDecimal, Nullable: true},
		},
		Indexes: []driver.Index{
			{Name: "uq_name", Unique: true, Columns: []driver.Order{{Column: nodeName}}},
			{Name: "ix_parent", Columns: []driver.Order{{Column: nodeParent}, {Column: nodeID}}},
		},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_parent", Columns: []int{nodeParent}, Table: "nodes"}},
	}
}

func node(id int, name string, parent int) *value.Row {
	return &value.Row{value.Int(id), value.Optional(name != "", value.String(name)), value.Optional(parent != 0, value.Int(parent)), {}, {}}
}

func byID(id int) store.Lookup[value.Row] {
	return store.Lookup[value.Row]{Filters: []store.Filter{{Column: nodeID, Value: value.Int(id)}}}
}

// fixture is a new database on a real emulator, reached through a relay.
type fixture struct {
	*store.DB
	nodes  store.BaseRepository[value.Row, int]
	relay  *relay
	url    string
	tables []*driver.Table
}

// newFixture makes the table nodes, or else the given ones.
func newFixture(t *testing.T, tables ...*driver.Table) *fixture {
	t.Helper()
	testserver.SkipUnlessSelected(t, "spanner")
	emulator.Do(func() { emulator.Server, emulator.err = testserver.Start(context.Background(), "spanner") })
	must(t, emulator.err)
	if tables == nil {
		tables = []*driver.Table{nodesTable()}
	}
	f := &fixture{relay: newRelay(t), tables: tables}
	database, _, _ := strings.Cut(emulator.NewDatabase(t), "?")
	f.url = database + "?emulator_host=" + f.relay.addr
	f.DB = f.open(t)
	must(t, f.Migrate(t.Context()))
	f.nodes = nodesOf(f.DB)
	return f
}

func nodesOf(db *store.DB) store.BaseRepository[value.Row, int] {
	return store.NewBaseRepository(db, &store.Mapping[value.Row, int]{
		Table:     db.Tables()[0],
		Key:       func(id int) value.Row { return value.Row{value.Int(id)} },
		Encode:    func(row *value.Row) store.Record { return store.Record{Row: slices.Clone(*row)} },
		Decode:    func(r store.Record) (*value.Row, error) { return new(slices.Clone(r.Row)), nil },
		Relations: []store.Relation{{Table: "nodes", Column: nodeParent, Target: nodeID}, {Table: "nodes", Column: nodeID, Target: nodeParent}},
		Attach:    func(*value.Row, *store.Related) error { return nil },
	})
}

// open opens the database again, with a second migration if it is given statements.
func (f *fixture) open(t *testing.T, statements ...string) *store.DB {
	t.Helper()
	var second string
	if len(statements) > 0 {
		second = "-- +goose Up\n" + strings.Join(statements, ";\n") + ";\n"
	}
	db, err := f.openWith(t, f.url, second)
	must(t, err)
	return db
}

func (f *fixture) openWith(t *testing.T, url, secondMigration string, options ...store.Option) (*store.DB, error) {
	t.Helper()
	files := fstest.MapFS{"spanner/migrations/1_first.sql": {Data: []byte(ddl.Create(backends.Spanner, f.tables))}}
	if secondMigration != "" {
		files["spanner/migrations/2_second.sql"] = &fstest.MapFile{Data: []byte(secondMigration)}
	}
	db, err := store.Open(t.Context(), url, store.Schema{Tables: f.tables, Migrations: files}, []driver.Engine{Engine{}}, options...)
	if err == nil {
		t.Cleanup(func() { must(t, db.Close()) })
	}
	return db, err
}

func (f *fixture) engine() *database { return f.Driver().(*database) }

// number returns the one integer that a query selects.
func (f *fixture) number(t *testing.T, sql string) (n int64) {
	t.Helper()
	rows, err := NewExecutor(t.Context(), f.DB).Query(t.Context(), spanner.NewStatement(sql))
	must(t, err)
	must(t, rows[0].Columns(&n))
	return n
}

func (f *fixture) wantNumber(t *testing.T, sql string, want int) {
	t.Helper()
	if got := f.number(t, sql); got != int64(want) {
		t.Errorf("%s: got %d, want %d", sql, got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
