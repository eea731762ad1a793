package spanner

import (
	"context"
	"errors"
	"io"
	"net"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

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
	nodes store.BaseRepository[value.Row, int]
	relay *relay
	url   string
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	testserver.SkipUnlessSelected(t, "spanner")
	server := testserver.Use(t, "spanner")
	f := &fixture{relay: newRelay(t, server.Addr())}
	database, _, _ := strings.Cut(server.NewDatabase(t), "?")
	f.url = database + "?emulator_host=" + f.relay.addr
	f.DB = f.open(t)
	must(t, f.Migrate(t.Context()))
	f.nodes = store.NewBaseRepository(f.DB, &store.Mapping[value.Row, int]{
		Table:     f.Tables()[0],
		Key:       func(id int) value.Row { return value.Row{value.Int(id)} },
		Encode:    func(row *value.Row) store.Record { return store.Record{Row: slices.Clone(*row)} },
		Decode:    func(r store.Record) (*value.Row, error) { return new(slices.Clone(r.Row)), nil },
		Relations: []store.Relation{{Table: "nodes", Column: nodeParent, Target: nodeID}, {Table: "nodes", Column: nodeID, Target: nodeParent}},
		Attach:    func(*value.Row, *store.Related) error { return nil },
	})
	return f
}

// open opens the database again, with a second migration if it is given statements.
func (f *fixture) open(t *testing.T, statements ...string) *store.DB {
	t.Helper()
	tables := []*driver.Table{nodesTable()}
	files := fstest.MapFS{"spanner/migrations/1_first.sql": {Data: []byte(ddl.Create(ddl.Spanner, tables))}}
	if len(statements) > 0 {
		files["spanner/migrations/2_second.sql"] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + strings.Join(statements, ";\n") + ";\n")}
	}
	db, err := store.Open(t.Context(), f.url, store.Schema{Tables: tables, Migrations: files}, []driver.Engine{Engine{}})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// relay passes every RPC on to the emulator, and keeps their names.
type relay struct {
	addr     string
	server   *grpc.Server
	upstream *grpc.ClientConn

	mu    sync.Mutex
	calls []string
	after func(method string) error // replaces an answer with its error, if it gives one
}

func newRelay(t *testing.T, emulator string) *relay {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	r := &relay{addr: listener.Addr().String()}
	r.upstream, err = grpc.NewClient("passthrough:///"+emulator, grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	r.server = grpc.NewServer(grpc.UnknownServiceHandler(r.pass))
	go func() { _ = r.server.Serve(listener) }()
	t.Cleanup(func() {
		r.server.Stop()
		must(t, r.upstream.Close())
	})
	return r
}

// pass relies on protobuf keeping unknown fields: any message survives as an Empty.
func (r *relay) pass(_ any, in grpc.ServerStream) error {
	method, _ := grpc.MethodFromServerStream(in)
	r.mu.Lock()
	r.calls = append(r.calls, path.Base(method))
	after := r.after
	r.mu.Unlock()

	message := new(emptypb.Empty)
	if err := in.RecvMsg(message); err != nil {
		return err
	}
	out, err := r.upstream.NewStream(context.WithoutCancel(in.Context()), &grpc.StreamDesc{ServerStreams: true}, method)
	if err != nil {
		return err
	}
	for err = out.SendMsg(message); err == nil; {
		if err = out.RecvMsg(message); err == nil && after != nil {
			err = after(path.Base(method))
		}
		if err == nil {
			err = in.SendMsg(message)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (r *relay) intercept(after func(method string) error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.after = after
}

// take returns the RPCs since the last call.
func (r *relay) take() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	calls := r.calls
	r.calls = nil
	return calls
}
