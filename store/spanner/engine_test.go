package spanner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"cloud.google.com/go/spanner"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"
	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The emulator's timings say nothing about Cloud Spanner, but its round trips do.
func TestRoundTrips(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	count := func(name string, err error, want ...string) {
		t.Helper()
		if got := f.relay.take(); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s made %v, %v; want %v", name, got, err, want)
		}
	}
	f.relay.take()

	count("Create", f.nodes.Create(ctx, node(1, "root", 0)), "ExecuteSql", "Commit")

	_, err := f.nodes.Get(ctx, byID(1))
	count("Get by key", err, "StreamingRead")

	_, err = f.nodes.Get(ctx, store.Lookup[value.Row]{Filters: []store.Filter{{Column: nodeName, Value: value.String("root")}}})
	count("Get by a unique field", err, "ExecuteStreamingSql")

	count("read, then write", f.RWTx(ctx, func(ctx context.Context) error {
		row, err := f.nodes.Get(ctx, byID(1))
		if err != nil {
			return err
		}
		return f.nodes.Update(ctx, row)
	}), "StreamingRead", "ExecuteSql", "Commit")

	chunk := f.Driver().BatchRows(nodesTable())
	var batch []*value.Row
	for id := 2; len(batch) <= chunk; id++ {
		batch = append(batch, node(id, "", 0))
	}
	for i := 1; i < 100; i++ {
		(*batch[i])[nodeParent] = (*batch[i-1])[nodeID]
	}
	count("BatchCreate of a chunk and a row", f.nodes.BatchCreate(ctx, batch), "ExecuteSql", "ExecuteSql", "Commit")

	_, err = f.nodes.List(ctx, store.Listing[value.Row]{Options: store.BaseListOptions{Preload: true, Limit: null.Uint64From(100)}})
	count("List with two relations", err, "ExecuteStreamingSql")

	page := store.Listing[value.Row]{
		Options: store.BaseListOptions{Limit: null.Uint64From(2)},
		OrderBy: []store.Order[value.Row]{store.NewField[value.Row](nodeParent, value.Int[int]).Desc()},
	}
	_, page.Options.After, err = f.nodes.ListPage(ctx, page)
	count("ListPage", err, "ExecuteStreamingSql")
	_, _, err = f.nodes.ListPage(ctx, page)
	count("the next page", err, "ExecuteStreamingSql")

	count("Save of a row that exists", f.nodes.Save(ctx, node(1, "saved", 0)), "ExecuteSql", "Commit")
	count("Save of a new row", f.nodes.Save(ctx, node(-1, "", 0)), "ExecuteSql", "Commit")
}

func TestRoundTripsOfAnAggregate(t *testing.T) {
	root := nodesTable()
	root.Owned = []*driver.Table{{
		Name: "leaves", Key: []int{1, 2},
		Columns:     []driver.Column{{Name: "size", Kind: value.KindInt}, {Name: "root_id", Kind: value.KindInt}, {Name: "root_position", Kind: value.KindInt}},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_leaves", Columns: []int{1}, Table: "nodes", Cascade: true}},
	}}
	f, ctx := newFixture(t, root), t.Context()
	trees := store.NewBaseRepository(f.DB, &store.Mapping[[]int64, int]{
		Table: root,
		Encode: func(sizes *[]int64) store.Record {
			record := store.Record{Row: *node(1, "", 0), Owned: make([][]value.Row, 1)}
			for _, size := range *sizes {
				record.Owned[0] = append(record.Owned[0], value.Row{value.Int(size)})
			}
			return record
		},
		Decode: func(record store.Record) (*[]int64, error) {
			var sizes []int64
			for _, leaf := range record.Owned[0] {
				sizes = append(sizes, leaf[0].Int())
			}
			return &sizes, nil
		},
	})
	must(t, trees.Create(ctx, &[]int64{1, 2, 3}))
	f.relay.take()
	must(t, trees.Update(ctx, &[]int64{1, 3}))
	sizes, err := trees.Get(ctx, store.Lookup[[]int64]{Filters: byID(1).Filters})
	must(t, err)
	if got, want := f.relay.take(), []string{"ExecuteBatchDml", "Commit", "ExecuteStreamingSql"}; !slices.Equal(got, want) || !slices.Equal(*sizes, []int64{1, 3}) {
		t.Errorf("Update and Get made %v and gave %v; want %v and [1 3]", got, *sizes, want)
	}
}

// The emulator does not enforce the limit on mutations, so the sum is checked here.
func TestBatchRowsStaysWithinTheMutationLimit(t *testing.T) {
	bare := &driver.Table{Columns: make([]driver.Column, 8), Key: []int{0}}
	huge := &driver.Table{Columns: make([]driver.Column, 80_001), Key: []int{0}}
	for table, want := range map[*driver.Table]int{
		bare:         10_000,
		huge:         1,
		nodesTable(): 80_000 / (5 + (1 + 1) + (2 + 1) + (1 + 1)), // columns, two indexes, a foreign key
	} {
		if got := (&database{maxMutations: 80_000}).BatchRows(table); got != want {
			t.Errorf("BatchRows with %d columns = %d, want %d", len(table.Columns), got, want)
		}
	}
}

func TestErrorsNameTheFieldAndNoValue(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	must(t, f.nodes.BatchCreate(ctx, []*value.Row{node(7001, "secret", 0), node(7002, "", 7001)}))
	update := func(sql string) error {
		_, err := NewExecutor(ctx, f.DB).Update(ctx, spanner.Statement{SQL: sql, Params: map[string]any{"text": "secret, and too long"}})
		return err
	}
	for name, c := range map[string]struct {
		err, kind error
		says      string
	}{
		"key":             {f.nodes.Create(ctx, node(7001, "", 0)), store.ErrDuplicateKey, "same ID"},
		"key and unique":  {f.nodes.Create(ctx, node(7001, "secret", 7009)), store.ErrDuplicateKey, "same ID"},
		"unique":          {f.nodes.Create(ctx, node(7003, "secret", 0)), store.ErrDuplicateKey, "same Name"},
		"twice in a call": {f.nodes.BatchCreate(ctx, []*value.Row{node(7003, "", 0), node(7003, "", 0)}), store.ErrDuplicateKey, "same ID"},
		"missing parent":  {f.nodes.Create(ctx, node(7003, "", 7009)), store.ErrForeignKey, "Parent refers"},
		"parent in use":   {f.nodes.Delete(ctx, 7001), store.ErrForeignKey, "still refer"},
		"too long":        {update("UPDATE nodes SET name = @text WHERE TRUE"), store.ErrInvalid, ""},
		"no table":        {update("DELETE FROM absent WHERE TRUE"), nil, "call Migrate"},
		"no column":       {update("DELETE FROM nodes AS t WHERE t.absent"), nil, "call Migrate"},
		"syntax":          {update("DELETE FROM"), store.ErrInvalid, "Syntax error"},
	} {
		text := fmt.Sprint(c.err)
		if c.err == nil || c.kind != nil && !errors.Is(c.err, c.kind) || !strings.Contains(text, c.says) || strings.Contains(text, "secret") || strings.Contains(text, "700") {
			t.Errorf("%s: got %v (%v), want %v and %q", name, c.err, errors.Unwrap(c.err), c.kind, c.says)
		}
	}
}

// Google's client would wait an hour for the server.
func TestALostServerIsReportedAtOnce(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	f.relay.on("Commit", always, answer(failure(codes.Unavailable, "connection reset", time.Millisecond)))
	if err := f.nodes.Create(ctx, node(1, "", 0)); !errors.Is(err, store.ErrCommitUnknown) {
		t.Errorf("Create with an unanswered commit: got %v, want ErrCommitUnknown", err)
	}
	f.relay.server.Stop()
	if _, err := f.nodes.Get(ctx, byID(1)); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("Get: got %v, want ErrUnavailable", err)
	}
	if err := f.nodes.Create(ctx, node(2, "", 0)); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("Create: got %v, want ErrUnavailable", err)
	}
}

func TestExecutorJoinsTheTransactionAndEncodesAsTheStoreDoes(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	at, price := time.Date(2024, 2, 29, 23, 59, 59, 999_999_999, time.FixedZone("", 3600)), decimal.RequireFromString("12345678901234567890.5")
	row := node(1, "", 0)
	(*row)[nodeAt], (*row)[nodePrice] = value.Time(at), value.Decimal(price)
	find := spanner.Statement{
		SQL:    "SELECT id FROM nodes WHERE `at` = @at AND `at` = @optional AND price IN UNNEST(@prices) AND @absent IS NULL",
		Params: map[string]any{"at": at, "optional": null.TimeFrom(at), "prices": []decimal.Decimal{price}, "absent": null.String{}},
	}
	errUndo := errors.New("undo")
	err := f.RWTx(ctx, func(inner context.Context) error {
		if err := f.nodes.Create(inner, row); err != nil {
			return err
		}
		if rows, err := NewExecutor(inner, f.DB).Query(ctx, find); err != nil || len(rows) != 1 {
			t.Errorf("inside the transaction: %d rows, %v; want 1", len(rows), err)
		}
		return errUndo
	})
	if rows, queryErr := NewExecutor(ctx, f.DB).Query(ctx, find); !errors.Is(err, errUndo) || queryErr != nil || len(rows) != 0 {
		t.Errorf("after a rollback (%v): %d rows, %v; want none", err, len(rows), queryErr)
	}

	find.Params["prices"] = []decimal.Decimal{decimal.New(1, -10)}
	if _, err := NewExecutor(ctx, f.DB).Query(ctx, find); !errors.Is(err, store.ErrInvalid) {
		t.Errorf("a decimal with ten places: got %v, want ErrInvalid", err)
	}
	err = f.ROTx(ctx, func(ctx context.Context) error {
		_, err := NewExecutor(ctx, f.DB).Update(ctx, spanner.NewStatement("DELETE FROM nodes WHERE TRUE"))
		return err
	})
	if !errors.Is(err, store.ErrReadOnly) {
		t.Errorf("Update in an ROTx: got %v, want ErrReadOnly", err)
	}
}

func TestParseURL(t *testing.T) {
	const path = "projects/p/instances/i/databases/d"
	for _, c := range []struct{ url, variable, emulator, problem string }{
		{url: "spanner://" + path},
		{url: path + "/", variable: "http://localhost:9010", emulator: "localhost:9010"},
		{url: "spanner:///" + path + "?emulator_host=[::1]:1", variable: "localhost:9010", emulator: "[::1]:1"},
		{url: path + "?emulator_host=localhost:1", problem: "must be set too"},
		{url: path + "?credentials=secret", problem: "only parameters"},
		{url: path + "?priority=urgent", problem: "low, medium or high"},
		{url: "spanner://p/i/d", problem: "has the form"},
	} {
		got, err := parseURL(c.url, c.variable)
		if c.problem != "" {
			if !strings.Contains(fmt.Sprint(err), c.problem) {
				t.Errorf("%s: got %v, want %q", c.url, err, c.problem)
			}
		} else if err != nil || got.path() != path || got.emulator != c.emulator {
			t.Errorf("%s: got %+v, %v", c.url, got, err)
		}
	}
}

func TestARelatedTableMayHaveAColumnCalledT(t *testing.T) {
	table := nodesTable()
	table.Columns[nodeAt].Name = "t"
	f, ctx := newFixture(t, table), t.Context()
	must(t, f.nodes.BatchCreate(ctx, []*value.Row{node(1, "", 0), node(2, "", 1)}))
	children := store.NewToMany[value.Row, value.Row](store.Join{Name: "Children", Table: "nodes", From: []int{nodeID}, To: []int{nodeParent}})
	if n, err := f.nodes.Count(ctx, store.Listing[value.Row]{Where: children.Has(store.Spec[value.Row]{})}); n != 1 || err != nil {
		t.Errorf("got %d, %v; want 1", n, err)
	}
}
