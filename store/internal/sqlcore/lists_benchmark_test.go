package sqlcore_test

import (
	"context"
	"errors"
	"flag"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

var benchmarkRows = flag.Int("rows", 200_000, "the size of the table in BenchmarkOneParentsNewest")

func benchmarkOn(b *testing.B, table *driver.Table, engines []driver.Engine, run func(*testing.B, *fixture)) {
	for _, engine := range engines {
		b.Run(engine.Name(), func(b *testing.B) {
			testserver.SkipUnlessSelected(b, engine.Name())
			run(b, migrated(b, engine, testserver.Use(b, engine.Name()).NewDatabase(b), table))
		})
	}
}

// BenchmarkOneParentsNewest reports the median time of each page of 20, as a multiple of
// that of the first by key. The small parent has 100 rows, and the large one half of the table.
// The pages take turns, so that all meet the same noise.
func BenchmarkOneParentsNewest(b *testing.B) {
	table := postsTable()
	table.Indexes = append(table.Indexes[:1], sortIndexes("posts_board_written", board, written)...)
	benchmarkOn(b, table, []driver.Engine{postgresql.Engine{}, mysql.Engine{}, sqlite.Engine{}, memory.Engine{}}, func(b *testing.B, f *fixture) {
		f.fillPosts(b, *benchmarkRows)
		newest := func(parent int) listing { return ordered(field(board).Eq(value.Int(parent)), field(written).Desc()) }
		pages := []struct {
			name  string
			list  listing
			times []time.Duration
		}{
			{name: "key", list: ordered(store.Spec[value.Row]{})},
			{name: "small", list: newest(7)},
			{name: "small-deep", list: f.pageAt(b, newest(7), 60)},
			{name: "large", list: newest(0)},
			{name: "large-deep", list: f.pageAt(b, newest(0), uint64(*benchmarkRows*4/10))},
		}
		for b.Loop() {
			for i := range pages {
				started := time.Now()
				rows, _, err := f.items.ListPage(b.Context(), pages[i].list)
				if pages[i].times = append(pages[i].times, time.Since(started)); err != nil || len(rows) != 20 {
					b.Fatalf("%s: got %d rows, %v", pages[i].name, len(rows), err)
				}
			}
		}
		median := func(times []time.Duration) float64 { return float64(slices.Sorted(slices.Values(times))[len(times)/2]) }
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(median(pages[0].times)/1000, "µs/key")
		for _, page := range pages[1:] {
			b.ReportMetric(median(page.times)/median(pages[0].times), page.name+"/key")
		}
	})
}

func post(n int) *value.Row {
	return &value.Row{value.Int(n), value.Int(0), {}, second(n), value.String("text")}
}

// createIfAbsent is what Upsert is to replace.
func (f *fixture) createIfAbsent(ctx context.Context, n int, between func()) error {
	return f.RWTx(ctx, func(ctx context.Context) error {
		found, err := f.items.Exists(ctx, store.Lookup[value.Row]{Filters: []store.Filter{{Column: id, Value: value.Int(n)}}})
		if between(); err != nil || found {
			return err
		}
		return f.items.Create(ctx, post(n))
	})
}

func (f *fixture) upsertIfAbsent(ctx context.Context, n int) error {
	return f.items.Upsert(ctx, []*value.Row{post(n)}, store.On(field(id)).Ignore())
}

// fromWriters has eight writers store the next keys.
func fromWriters(next *atomic.Int64, each int, write func(n int) error) error {
	errs := make([]error, 8)
	var writers sync.WaitGroup
	for w := range errs {
		writers.Go(func() {
			for i := 0; i < each && errs[w] == nil; i++ {
				errs[w] = write(int(next.Add(1)))
			}
		})
	}
	writers.Wait()
	return errors.Join(errs...)
}

// BenchmarkInsertIfAbsent reports the time that eight writers of rising keys take, as a
// multiple of their time under read committed.
func BenchmarkInsertIfAbsent(b *testing.B) {
	table := postsTable()
	table.Indexes = nil
	benchmarkOn(b, table, []driver.Engine{postgresql.Engine{}, mysql.Engine{}}, func(b *testing.B, f *fixture) {
		ways := []func(n int) error{
			func(n int) error { return f.createIfAbsent(store.WithReadCommitted(b.Context()), n, func() {}) },
			func(n int) error { return f.createIfAbsent(b.Context(), n, func() {}) },
			func(n int) error { return f.upsertIfAbsent(b.Context(), n) },
		}
		var next atomic.Int64
		took := make([]time.Duration, len(ways))
		for b.Loop() {
			for i, way := range ways {
				started := time.Now()
				must(b, fromWriters(&next, 50, way))
				took[i] += time.Since(started)
			}
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(took[1])/float64(took[0]), "serializable/committed")
		b.ReportMetric(float64(took[2])/float64(took[0]), "upsert/committed")
	})
}

// A serializable read of a missing key locks the gap at the end of the index, where all rising keys go.
func TestUpsertOfRisingKeysMeetsNoConflict(t *testing.T) {
	table := postsTable()
	table.Indexes = nil
	onTable(t, table, func(t *testing.T, f *fixture) {
		if f.Backend() != "sqlite" { // Its writers queue.
			f = f.open(t, f.url, store.WithRetryBudget(0)) // Any conflict is now an error.
			var bothRead, writers sync.WaitGroup
			var errs [2]error
			bothRead.Add(2)
			for n := range errs {
				arrive := sync.OnceFunc(bothRead.Done)
				writers.Go(func() { errs[n] = f.createIfAbsent(t.Context(), -n, func() { arrive(); bothRead.Wait() }) })
			}
			if writers.Wait(); !errors.Is(errors.Join(errs[:]...), store.ErrAborted) {
				t.Errorf("two transactions that read and then created gave %v, want the conflict that the manual tells of", errs)
			}
		}
		must(t, fromWriters(new(atomic.Int64), 20, func(n int) error { return f.upsertIfAbsent(t.Context(), n) }))
		if n, err := f.items.Count(t.Context(), listing{Where: field(id).Gt(value.Int(0))}); n != 160 || err != nil {
			t.Errorf("got %d rows, %v; want 160", n, err)
		}
	})
}
