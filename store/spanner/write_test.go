package spanner

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// The columns of the table boxes. Blobs follow them.
const (
	boxID = iota
	boxCount
	boxBlobs
)

const blobs = 5

// boxTables returns boxes, which own items, and labels, which are deleted with their box.
func boxTables() []*driver.Table {
	cascade := func(name string, column int) []driver.ForeignKey {
		return []driver.ForeignKey{{Name: name, Columns: []int{column}, Table: "boxes", Cascade: true}}
	}
	integer := func(name string) driver.Column { return driver.Column{Name: name, Field: name, Kind: value.KindInt} }
	boxes := &driver.Table{Name: "boxes", Entity: "Box", Key: []int{boxID}, Columns: []driver.Column{integer("id"), integer("n")}}
	for i := range blobs {
		boxes.Columns = append(boxes.Columns, driver.Column{Name: "blob" + strconv.Itoa(i), Kind: value.KindBytes})
	}
	boxes.Owned = []*driver.Table{{
		Name: "items", Entity: "Item", Key: []int{1, 2}, Columns: []driver.Column{integer("n"), integer("root_id"), integer("root_position")},
		Indexes:     []driver.Index{{Name: "ix_items", Columns: []driver.Order{{Column: 0}, {Column: 1}, {Column: 2}}}},
		ForeignKeys: cascade("fk_items", 1),
	}}
	return []*driver.Table{boxes, {
		Name: "labels", Entity: "Label", Key: []int{0, 1}, Columns: []driver.Column{integer("box_id"), {Name: "name", Kind: value.KindString, Size: 8}},
		ForeignKeys: cascade("fk_labels", 0),
	}}
}

func box(id, items int, blob []byte) *store.Record {
	record := &store.Record{Row: value.Row{value.Int(id), value.Int(0)}, Owned: make([][]value.Row, 1)}
	for i := range blobs {
		record.Row = append(record.Row, value.Bytes(blob[min(i, len(blob)):]))
	}
	for i := range items {
		record.Owned[0] = append(record.Owned[0], value.Row{value.Int(i)})
	}
	return record
}

func recordsOf(db *store.DB, table *driver.Table) store.BaseRepository[store.Record, int] {
	return store.NewBaseRepository(db, &store.Mapping[store.Record, int]{
		Table: table,
		Key:   func(id int) value.Row { return value.Row{value.Int(id)} },
		Encode: func(r *store.Record) store.Record {
			clone := store.Record{Row: slices.Clone(r.Row)}
			for _, children := range r.Owned {
				clone.Owned = append(clone.Owned, slices.Clone(children))
			}
			return clone
		},
		Decode: func(r store.Record) (*store.Record, error) {
			return &store.Record{Row: slices.Clone(r.Row), Owned: r.Owned}, nil
		},
	})
}

func TestARowMayBeLargerThanARequest(t *testing.T) {
	f, ctx := newFixture(t, boxTables()...), t.Context()
	boxes := recordsOf(f.DB, f.tables[0])
	large := func(fill string) *store.Record {
		return box(1, 1, bytes.Repeat([]byte(fill), store.MaxValueBytes/len(fill)))
	}
	holds := func(after string, want *store.Record) {
		t.Helper()
		got, err := boxes.BatchGet(ctx, []int{1})
		must(t, err)
		if len(got) != 1 || !slices.Equal(got[0].Row, want.Row) {
			t.Fatalf("after %s, the row is not the one written", after)
		}
	}
	first, second := large("abcd"), large("efgh")
	must(t, boxes.Create(ctx, first))
	holds("Create", first)
	must(t, boxes.Update(ctx, second))
	holds("Update", second)

	// The condition no longer holds once the first column is set.
	blob := func(i int) store.Field[store.Record, value.Value] {
		return store.NewField[store.Record](boxBlobs+i, func(v value.Value) value.Value { return v })
	}
	var set []store.Assignment[store.Record]
	for i := range blobs {
		set = append(set, blob(i).Set(first.Row[boxBlobs+i]))
	}
	if n, err := boxes.UpdateWhere(ctx, blob(0).Eq(second.Row[boxBlobs]), set...); n != 1 || err != nil {
		t.Errorf("UpdateWhere: got %d, %v", n, err)
	}
	holds("UpdateWhere", first)

	f.relay.on("ExecuteSql", 2, inTurn(forward, refuse(failure(codes.PermissionDenied, "", 0))))
	if _, err := boxes.UpdateWhere(ctx, blob(0).Ne(value.Bytes([]byte{})), append(set[1:], blob(0).Set(second.Row[boxBlobs]))...); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("with its second part refused: got %v", err)
	}
	holds("a write that failed half way", first)
}

// limitMutations refuses a statement that changes too much, by Cloud Spanner's count
// and after the emulator has run it. It returns the number of refusals.
func (f *fixture) limitMutations(t *testing.T, limit int) *atomic.Int32 {
	t.Helper()
	f.engine().maxMutations = limit
	client, refusals := spannerpb.NewSpannerClient(f.relay.upstream), new(atomic.Int32)
	// What deleting the rows of every table would count: one a row, and one an index entry.
	weigh := func(ctx context.Context, session string, id []byte) int {
		request := &spannerpb.ExecuteSqlRequest{Session: session, Sql: "SELECT 0"}
		if id != nil {
			request.Transaction = &spannerpb.TransactionSelector{Selector: &spannerpb.TransactionSelector_Id{Id: id}}
		}
		for _, table := range f.Tables() {
			request.Sql += fmt.Sprintf(" + %d * (SELECT COUNT(*) FROM %s)", 1+len(table.Indexes)+len(table.ForeignKeys), table.Name)
		}
		result, err := client.ExecuteSql(ctx, request)
		if err != nil {
			t.Error(err)
			return 0
		}
		return int(decode(value.KindInt, result.GetRows()[0].GetValues()[0]).Int())
	}
	f.relay.intercept(func(call *rpc) error {
		if call.method != "ExecuteSql" && call.method != "ExecuteBatchDml" {
			return call.forward()
		}
		session, id := call.request.(interface{ GetSession() string }).GetSession(), call.selector().GetId()
		var before int
		deletes := strings.HasPrefix(call.sql(), "DELETE")
		if deletes {
			before = weigh(call.ctx, session, id)
		}
		if err := call.forward(); err != nil {
			return err
		}
		var results []*spannerpb.ResultSet
		if batch, ok := call.replies[0].(*spannerpb.ExecuteBatchDmlResponse); ok {
			results = batch.GetResultSets()
		} else {
			results = append(results, call.replies[0].(*spannerpb.ResultSet))
		}
		began, mutations := results[0].GetMetadata().GetTransaction().GetId(), 0
		for _, result := range results {
			mutations = max(mutations, 2*int(result.GetStats().GetRowCountExact())) // at least the key and a column
		}
		if deletes {
			mutations = before - weigh(call.ctx, session, slices.Concat(id, began))
		}
		if mutations <= limit {
			return nil
		}
		refusals.Add(1)
		if began != nil {
			_, _ = client.Rollback(call.ctx, &spannerpb.RollbackRequest{Session: session, TransactionId: began})
		}
		return failure(codes.InvalidArgument, "The transaction contains too many mutations.", 0)
	})
	return refusals
}

func TestWhatCanBeCreatedCanBeUpdatedAndDeleted(t *testing.T) {
	const limit, many = 100, 51 // The emulator takes quadratic time to delete indexed rows.
	f, ctx := newFixture(t, boxTables()...), t.Context()
	boxes, labels, refusals := recordsOf(f.DB, f.tables[0]), recordsOf(f.DB, f.tables[1]), f.limitMutations(t, limit)
	id, count := store.NewField[store.Record](boxID, value.Int[int]), store.NewNumberField[store.Record](boxCount, value.Int[int])
	changes := func(want int) func(uint64, error) error {
		return func(got uint64, err error) error {
			if err == nil && got != uint64(want) {
				t.Errorf("matched %d rows, want %d", got, want)
			}
			return err
		}
	}
	label := func(boxID, n int) (rows []*store.Record) {
		for i := range n {
			rows = append(rows, &store.Record{Row: value.Row{value.Int(boxID), value.String(strconv.Itoa(i))}})
		}
		return rows
	}
	must(t, errors.Join(boxes.Create(ctx, box(-1, 2, nil)), labels.BatchCreate(ctx, label(-1, 2)))) // It must stay.

	for how, run := range map[string]func(context.Context, func(context.Context) error) error{
		"alone": func(ctx context.Context, fn func(context.Context) error) error { return fn(ctx) },
		"RWTx":  f.RWTx,
	} {
		overLimit := func(what string, write func(context.Context) error) {
			t.Helper()
			refusals.Store(0)
			if err := run(ctx, write); err != nil || refusals.Load() != 1 {
				t.Fatalf("%s, %s: got %v after %d refusals, want success after one", what, how, err, refusals.Load())
			}
		}
		must(t, boxes.Create(ctx, box(1, many, nil)))
		overLimit("Update to no children", func(ctx context.Context) error { return boxes.Update(ctx, box(1, 0, nil)) })
		f.wantNumber(t, "SELECT COUNT(*) FROM items WHERE root_id = 1", 0)
		must(t, boxes.Update(ctx, box(1, many, nil)))
		overLimit("Update of every child", func(ctx context.Context) error {
			changed := box(1, many+1, nil)
			for _, child := range changed.Owned[0] {
				child[0] = value.Int(-1 - child[0].Int())
			}
			return boxes.Update(ctx, changed)
		})
		f.wantNumber(t, "SELECT COUNT(*) FROM items WHERE root_id = 1", many+1)
		overLimit("Delete", func(ctx context.Context) error { return boxes.Delete(ctx, 1) })

		must(t, errors.Join(boxes.Create(ctx, box(1, 0, nil)), labels.BatchCreate(ctx, label(1, many))))
		overLimit("a cascade", func(ctx context.Context) error { return boxes.Delete(ctx, 1) })

		var batch []*store.Record
		for i := range many {
			batch = append(batch, box(i+i/7, 1, nil)) // with gaps between the keys
		}
		must(t, boxes.BatchCreate(ctx, batch))
		overLimit("UpdateWhere", func(ctx context.Context) error {
			return changes(many)(boxes.UpdateWhere(ctx, id.Ge(0), count.Add(1)))
		})
		f.wantNumber(t, "SELECT COUNT(*) FROM boxes WHERE n = 1", many)
		overLimit("DeleteWhere", func(ctx context.Context) error { return changes(many)(boxes.DeleteWhere(ctx, count.Eq(1))) })
	}
	f.wantNumber(t, "SELECT 100 * (SELECT COUNT(*) FROM boxes) + 10 * (SELECT COUNT(*) FROM items) + (SELECT COUNT(*) FROM labels)", 122)
}

func TestKeyPartsStayWithinTheParametersOfAStatement(t *testing.T) {
	table := &driver.Table{Name: "t", Key: []int{0, 1, 2}, Columns: slices.Repeat([]driver.Column{{Kind: value.KindInt}}, 3)}
	var keys []value.Row
	for i := range 1000 {
		keys = append(keys, value.Row{value.Int(i / 4), value.Int(i / 2), value.Int(i + i/3)})
	}
	named := 0
	for _, part := range keyParts(keys, len(keys)) {
		where := part.cond(table.Key)
		statement := render.New(syntax)
		statement.Delete(table, &where)
		if n := len(statement.Args); n > 950 {
			t.Errorf("a part has %d parameters", n)
		}
		for _, key := range keys {
			if where.Match(key) {
				named++
			}
		}
	}
	if named != len(keys) {
		t.Errorf("the parts name %d keys of %d", named, len(keys))
	}
}
