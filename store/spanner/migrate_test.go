package spanner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/admin/database/apiv1/databasepb"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func (f *fixture) execute(t *testing.T, sql string) {
	t.Helper()
	_, err := NewExecutor(t.Context(), f.DB).Update(t.Context(), spanner.NewStatement(sql))
	must(t, err)
}

// Each of these statements fails, or leaves another result, if it runs twice.
func TestAStatementTakesEffectOnceWheneverTheMigratorIsKilled(t *testing.T) {
	for kill, reached := int32(2), true; reached; kill++ {
		// At an even number the request is lost, and at an odd one its answer.
		t.Run(fmt.Sprint(kill), func(t *testing.T) {
			reached = false
			f := newFixture(t)
			must(t, f.nodes.Create(t.Context(), node(1, "", 0)))
			statements := []string{
				"ALTER TABLE nodes ADD COLUMN n INT64", "CREATE INDEX ix_n ON nodes (n)",
				"UPDATE nodes SET n = IFNULL(n, 0) + 1 WHERE TRUE",
				"DROP INDEX ix_n",
			}
			killed, next := f.open(t, statements...), f.open(t, statements...)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var calls atomic.Int32
			f.relay.intercept(func(call *rpc) error {
				if call.method != "Commit" && call.method != "UpdateDatabaseDdl" { // The others leave nothing behind.
					return call.forward()
				}
				n := calls.Add(1)
				if n < kill/2 {
					return call.forward()
				}
				if n == kill/2 && kill%2 == 1 {
					_ = call.forward()
				}
				cancel()
				return failure(codes.Canceled, "", 0)
			})
			err := killed.Migrate(ctx)
			if reached = ctx.Err() != nil; !reached {
				must(t, err)
			}
			eventually(t, "the migrator has ended", func() bool {
				used, _, _ := killed.Driver().(*database).PoolStats()
				return used == 0
			})
			f.relay.intercept(nil)
			f.execute(t, "UPDATE isostore_migrations_lease SET expires = TIMESTAMP_SECONDS(0) WHERE TRUE")
			must(t, next.Migrate(t.Context()))
			f.wantNumber(t, "SELECT n FROM nodes", 1)
		})
	}
}

func TestASchemaChangeThatArrivesLateHasTheNameOfItsRepeat(t *testing.T) {
	f := newFixture(t)
	db := f.open(t, "ALTER TABLE nodes ADD COLUMN extra INT64")
	ctx, kill := context.WithCancel(t.Context())
	f.relay.on("UpdateDatabaseDdl", 1, func(*rpc) error {
		kill()
		return ctx.Err()
	})
	if err := db.Migrate(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want the context's error", err)
	}
	must(t, db.Migrate(t.Context()))
	var names []string
	for _, call := range f.relay.seen("UpdateDatabaseDdl") {
		names = append(names, call.request.(*databasepb.UpdateDatabaseDdlRequest).GetOperationId())
	}
	if len(names) != 2 || names[0] != names[1] {
		t.Errorf("the changes were named %q, so Spanner would run both", names)
	}
}

func TestMigrateOutlastsPassingFaults(t *testing.T) {
	unavailable := failure(codes.Unavailable, "", 0)
	for name, c := range map[string]struct {
		method string
		hook   hook
	}{
		"a lost poll":      {"GetOperation", refuse(unavailable)},
		"a reset poll":     {"GetOperation", refuse(failure(codes.Internal, reset, 0))},
		"a poll too many":  {"GetOperation", refuse(failure(codes.ResourceExhausted, "Quota exceeded for quota metric 'Administrative requests'", time.Millisecond))},
		"a lost change":    {"UpdateDatabaseDdl", refuse(unavailable)},
		"its answer lost":  {"UpdateDatabaseDdl", answer(unavailable)},
		"its answer reset": {"UpdateDatabaseDdl", answer(failure(codes.Internal, reset, 0))},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			db := f.open(t, "ALTER TABLE nodes ADD COLUMN a INT64", "ALTER TABLE nodes ADD COLUMN b INT64")
			f.relay.on(c.method, 3, c.hook)
			must(t, db.Migrate(t.Context()))
			f.wantNumber(t, "SELECT COUNT(a) + COUNT(b) FROM nodes", 0)
		})
	}

	f := newFixture(t)
	f.relay.on("GetOperation", always, refuse(failure(codes.PermissionDenied, "", 0)))
	if err := f.open(t, "ALTER TABLE nodes ADD COLUMN a INT64").Migrate(t.Context()); !errors.Is(err, store.ErrUnavailable) || len(f.relay.seen("GetOperation")) != 1 {
		t.Errorf("a poll that is denied: got %v after %v", err, f.relay.take())
	}
}

func TestATableIsCopiedByRangesThatFitACommit(t *testing.T) {
	pages := func(keyName string) []*driver.Table {
		return []*driver.Table{{Name: "pages", Entity: "Page", Key: []int{0, 1}, Columns: []driver.Column{
			{Name: "book", Kind: value.KindString, Size: 8}, {Name: keyName, Kind: value.KindInt}, {Name: "body", Kind: value.KindString, Nullable: true},
		}}}
	}
	const heavy, light, batchRows = 20, 70, 25
	f := newFixture(t, pages("n")...)
	for n := range heavy {
		row := value.Row{value.String("a"), value.Int(n), value.String(strings.Repeat("x", 2_000_000))}
		must(t, recordsOf(f.DB, f.tables[0]).Create(t.Context(), &store.Record{Row: row}))
	}
	f.execute(t, fmt.Sprintf("INSERT INTO pages (book, n) SELECT CONCAT('b', CAST(MOD(n, 3) AS STRING)), n FROM UNNEST(GENERATE_ARRAY(1, %d)) AS n", light))
	change := ddl.Diff(backends.Spanner, pages("n"), pages("page"), ddl.Renames{Columns: map[ddl.ColumnRef]string{{Table: "pages", Column: "page"}: "n"}})
	db, err := f.openWith(t, f.url, strings.Replace(change, fmt.Sprint("LIMIT ", ddl.SpannerMutations/3), fmt.Sprint("LIMIT ", batchRows), 1))
	must(t, err)

	// The migrator is stopped once, and a writer adds a row before it goes on.
	var batches atomic.Int64
	f.relay.on("ExecuteSql", always, func(call *rpc) error {
		if strings.Contains(call.sql(), "FROM `pages` AS o") && batches.Add(1) == 3 {
			return failure(codes.PermissionDenied, "", 0)
		}
		return call.forward()
	})
	if err := db.Migrate(t.Context()); !errors.Is(err, store.ErrUnavailable) {
		t.Fatalf("got %v, want it to stop", err)
	}
	f.execute(t, "INSERT INTO pages (book, n) VALUES ('a', -1)")
	must(t, db.Migrate(t.Context()))

	f.wantNumber(t, "SELECT COUNT(page) FROM pages", heavy+light+1)
	f.wantNumber(t, "SELECT SUM(LENGTH(body)) FROM pages", heavy*2_000_000)
	var sizes []int64
	for _, call := range f.relay.seen("ExecuteSql") {
		if strings.Contains(call.sql(), "COUNT(*)") {
			t.Error("the rows were counted in a write")
		}
		if strings.Contains(call.sql(), "FROM `pages` AS o") && len(call.replies) > 0 {
			sizes = append(sizes, call.replies[0].(*spannerpb.ResultSet).GetStats().GetRowCountExact())
		}
	}
	// Sixteen heavy rows fill a batch. The second run passes over what the first has copied.
	if want := []int64{16, 9, 1, 0, 24, 25, 16}; !slices.Equal(sizes, want) {
		t.Errorf("the batches had %v rows, want %v", sizes, want)
	}
}

func TestACopyStopsIfTwoBatchesHaveOneNewKey(t *testing.T) {
	keyedBy := func(column int) []*driver.Table {
		return []*driver.Table{{Name: "pairs", Entity: "Pair", Key: []int{column}, Columns: []driver.Column{{Name: "a", Kind: value.KindInt}, {Name: "b", Kind: value.KindInt}}}}
	}
	f := newFixture(t, keyedBy(0)...)
	f.execute(t, "INSERT INTO pairs (a, b) VALUES (1, 7), (2, 8), (3, 7)")
	change := ddl.Diff(backends.Spanner, keyedBy(0), keyedBy(1), ddl.Renames{})
	db, err := f.openWith(t, f.url, strings.Replace(change, fmt.Sprint("LIMIT ", ddl.SpannerMutations/2), "LIMIT 2", 1))
	must(t, err)
	if err := db.Migrate(t.Context()); !errors.Is(err, store.ErrInvalid) {
		t.Errorf("got %v, want ErrInvalid", err)
	}
	f.wantNumber(t, "SELECT COUNT(*) FROM pairs", 3)
}

func TestMigrateWaitsForALeaseToExpire(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	lease := func(seconds int) {
		_, err := NewExecutor(ctx, f.DB).Update(ctx, spanner.Statement{
			SQL:    "UPDATE isostore_migrations_lease SET owner = 'killed', expires = TIMESTAMP_ADD(CURRENT_TIMESTAMP(), INTERVAL @seconds SECOND) WHERE TRUE",
			Params: map[string]any{"seconds": seconds},
		})
		must(t, err)
	}
	lease(3600)
	brief, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
	defer cancel()
	if err := f.Migrate(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("while another holds the lease: got %v, want it to wait", err)
	}
	lease(-1)
	must(t, f.Migrate(ctx))
}
