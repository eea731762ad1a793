//go:build linux

package move

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

var (
	rows   = flag.Int("rows", 1_000_000, "of the benchmark, which also runs on a tenth of them")
	flush  = flag.Bool("flush", true, "whether the benchmark's servers flush each commit, as in production")
	window = flag.Duration("window", 2*time.Second, "of each measurement of the writers")
)

const (
	writers = 16

	// While rows are copied, each writer pauses this long between two writes.
	steady = 16 * time.Millisecond
)

var people = &driver.Table{
	Name: "people", Key: []int{0},
	Columns: []driver.Column{
		integer("id"), integer("visits"),
		{Name: "email", Kind: value.KindString, Size: 255},
		{Name: "name", Kind: value.KindString, Size: 255},
		{Name: "active", Kind: value.KindBool},
		{Name: "balance", Kind: value.KindDecimal},
		{Name: "created_at", Kind: value.KindTime},
		{Name: "deleted_at", Kind: value.KindTime, Nullable: true},
	},
	Indexes: []driver.Index{index("uq_email", true, 2)},
}

func person(id, visits int) *store.Record {
	at := value.Time(time.Unix(1_700_000_000+int64(id), 123_456_000))
	return &store.Record{Row: value.Row{
		value.Int(id), value.Int(visits), value.String(fmt.Sprintf("%d.%d@example.com", id*7919%1000, id)), value.String(fmt.Sprint("Person number ", id)),
		value.Bool(id%2 == 0), value.Decimal(decimal.New(int64(id), -2)), at, value.Optional(id%10 == 0, at),
	}}
}

// BenchmarkMove moves one table from MySQL to PostgreSQL, while 16 writers update rows at random.
// The writers run in this process, so the peak of its resident size includes them.
func BenchmarkMove(b *testing.B) {
	for _, n := range []int{*rows / 10, *rows} {
		b.Run(fmt.Sprint("rows=", n), func(b *testing.B) {
			for b.Loop() {
				benchmarkMove(b, n)
			}
		})
	}
}

func benchmarkMove(b *testing.B, n int) {
	b.Helper()
	ctx, target := b.Context(), testserver.UseFresh(b, "postgresql", testserver.Options{Durable: *flush})
	connect := func(url string, options ...store.Option) *store.DB {
		db, err := open(ctx, url, []*driver.Table{people}, options...)
		must(b, err)
		b.Cleanup(func() { must(b, db.Close()) })
		return db
	}
	source := testserver.UseFresh(b, "mysql", testserver.Options{Durable: *flush})
	fromURL, toURL := source.NewDatabase(b), target.NewDatabase(b)
	from, to := connect(fromURL), connect(toURL)
	must(b, from.Migrate(ctx))
	for start := 0; start < n; start += 1000 {
		var batch []*store.Record
		for id := start; id < min(start+1000, n); id++ {
			batch = append(batch, person(id+1, 0))
		}
		must(b, repository(from, people).BatchCreate(ctx, batch))
	}
	service := connect(fromURL, store.WithMoveTo(toURL))
	move, err := transfer.NewMove(from, to, transfer.MoveOptions{Timeout: time.Minute})
	must(b, err)

	// Both include the migration and the verification, and a start also the check of every row.
	stop := load(b, service, n, steady)
	copying := timed(b, func() error {
		return second(transfer.Copy(ctx, from, connect(target.NewDatabase(b)), transfer.Options{}))
	})
	starting := timed(b, func() error { return second(move.Start(ctx)) })
	stop()
	b.ReportMetric(float64(n)/starting.Seconds(), "start-rows/s")
	b.ReportMetric(copying.Seconds()/starting.Seconds(), "start/copy")
	b.ReportMetric(peakMegabytes(b), "peak-MB")

	// A twin of the table, with no triggers, takes turns with it, so that both meet the same machine.
	twin := connect(source.NewDatabase(b))
	must(b, second(transfer.Copy(ctx, from, twin, transfer.Options{})))
	var plain, captured int64
	for range 3 {
		plain, captured = plain+flatOut(b, twin, n), captured+flatOut(b, service, n)
	}
	b.ReportMetric(float64(captured)/3/window.Seconds(), "writes/s")
	b.ReportMetric(float64(captured)/float64(plain), "captured/plain")

	following, stopFollowing := context.WithCancel(ctx)
	var follower sync.WaitGroup
	defer follower.Wait()
	defer stopFollowing()
	status, err := move.Status(ctx)
	must(b, err)
	backlog := status.Backlog
	draining := timed(b, func() error {
		follower.Go(func() { _ = move.Follow(following) })
		for ; status.Backlog > 0 && err == nil; time.Sleep(100 * time.Millisecond) {
			status, err = move.Status(ctx)
		}
		return err
	})
	b.ReportMetric(float64(backlog)/draining.Seconds()/(float64(captured)/3/window.Seconds()), "applied/written")

	stop = load(b, service, n, 0)
	time.Sleep(*window)
	status, err = move.Status(ctx)
	must(b, err)
	b.ReportMetric(float64(status.Lag.Milliseconds()), "lag-ms")
	pause, _, err := move.Switch(ctx)
	time.Sleep(*window / 4)
	_, longest := stop()
	must(b, err)
	b.ReportMetric(float64(pause.Milliseconds()), "pause-ms")
	b.ReportMetric(float64(longest.Milliseconds()), "longest-write-ms")
}

// load runs the writers until stop, which returns their count of writes and the longest.
func load(b *testing.B, db *store.DB, n int, pause time.Duration) (stop func() (int64, time.Duration)) {
	b.Helper()
	var c crowd
	var writes atomic.Int64
	var longest [writers]time.Duration
	for w := range writers {
		c.Go(func() {
			for repo := repository(db, people); !c.stopping.Load(); time.Sleep(pause) {
				began := time.Now()
				if err := repo.Update(b.Context(), person(1+rand.IntN(n), rand.Int())); err != nil {
					b.Error(err)
					return
				}
				writes.Add(1)
				longest[w] = max(longest[w], time.Since(began))
			}
		})
	}
	return func() (_ int64, most time.Duration) {
		c.stop()
		for _, d := range longest {
			most = max(most, d)
		}
		return writes.Load(), most
	}
}

func flatOut(b *testing.B, db *store.DB, n int) int64 {
	b.Helper()
	stop := load(b, db, n, 0)
	time.Sleep(*window)
	writes, _ := stop()
	return writes
}

func timed(b *testing.B, fn func() error) time.Duration {
	b.Helper()
	began := time.Now()
	must(b, fn())
	return time.Since(began)
}

func second[T any](_ T, err error) error { return err }

func peakMegabytes(b *testing.B) float64 {
	b.Helper()
	status, err := os.ReadFile("/proc/self/status")
	must(b, err)
	kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	must(b, err)
	return kibibytes * 1024 / 1e6
}
