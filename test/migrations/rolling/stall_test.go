package rolling

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

var tableSizes = flag.String("rows", "100000,1000000", "the sizes of the table in BenchmarkStall, with commas")

// BenchmarkStall reports the slowest call that the previous binary makes during each
// migration. The first has no migration, and shows what the machine alone does.
func BenchmarkStall(b *testing.B) {
	column := func(name string, kind value.Kind, size int) driver.Column {
		return driver.Column{Name: name, Field: name, Kind: kind, Size: size}
	}
	shelves := entity{name: "shelves", fields: []field{{Column: column("floor", value.KindInt, 0)}}}
	books := entity{name: "books", fields: []field{{Column: column("title", value.KindString, 100)}, {Column: column("shelf", value.KindInt, 0)}}}
	changes := []struct {
		name string
		edit func(*entity)
	}{
		{"none", func(*entity) {}},
		{"required_field", func(e *entity) { e.add(field{Column: column("pages", value.KindInt, 0)}) }},
		{"required_text", func(e *entity) { e.add(field{Column: column("blurb", value.KindString, 0)}) }},
		{"index", func(e *entity) { e.fields[0].indexed = true }},
		{"new_ref", func(e *entity) {
			e.add(field{Column: driver.Column{Name: "spare", Kind: value.KindInt, Nullable: true}, target: "shelves", ref: true})
		}},
		{"ref_on_old_field", func(e *entity) { e.fields[1].target, e.fields[1].ref = "shelves", true }},
	}
	for _, backend := range []string{backends.MySQL, backends.PostgreSQL} {
		for size := range strings.SplitSeq(*tableSizes, ",") {
			b.Run(backend+"/rows="+size, func(b *testing.B) {
				testserver.SkipUnlessSelected(b, backend)
				rows, err := strconv.ParseInt(size, 10, 64)
				must(b, err)
				before, _ := model{shelves, books}.tables()
				l := &library{backend: backend, rows: rows, files: fstest.MapFS{}, books: before[1]}
				l.db = open(b, testserver.Use(b, backend).NewDatabase(b), before, l.files)
				must(b, l.migrate(b.Context(), nil, before))
				l.stock(b)
				for _, change := range changes {
					changed := model{shelves, books}.clone()
					change.edit(&changed[1])
					after, _ := changed.tables()
					after = ddl.WithDefaults(before, after, ddl.Renames{}, nil)
					b.Run(change.name, func(b *testing.B) { l.measure(b, before, after) })
				}
			})
		}
	}
}

// library is a database with one large table.
type library struct {
	backend string
	rows    int64
	files   fstest.MapFS
	books   *driver.Table
	db      *store.DB
	added   atomic.Int64
}

func (l *library) migrate(ctx context.Context, before, after []*driver.Table) error {
	if text := ddl.Diff(l.backend, before, after, ddl.Renames{}); text != "" {
		l.files[fmt.Sprintf("%s/migrations/%d_step.sql", l.backend, len(l.files)+1)] = &fstest.MapFile{Data: []byte(text)}
	}
	return l.db.Migrate(ctx)
}

func (l *library) stock(b *testing.B) {
	b.Helper()
	statements := []string{"INSERT INTO shelves (id, floor) VALUES (1, 1)", "INSERT INTO books (id, title, shelf) VALUES (1, 'Emma', 1)"}
	for n := int64(1); n < l.rows; n *= 2 {
		statements = append(statements, fmt.Sprintf("INSERT INTO books (id, title, shelf) SELECT id + %d, MD5(CONCAT(id, title)), 1 FROM books WHERE id <= %d", n, l.rows-n))
	}
	for _, statement := range statements {
		_, err := sqlexec.New(b.Context(), l.db).ExecContext(b.Context(), statement)
		must(b, err)
	}
}

// measure takes each migration back again, unobserved.
func (l *library) measure(b *testing.B, before, after []*driver.Table) {
	b.Helper()
	const callers, settle = 2, 500 * time.Millisecond
	var slowest [callers]time.Duration
	var calls atomic.Int64
	for b.Loop() {
		var done atomic.Bool
		var group errgroup.Group
		for i := range callers {
			group.Go(func() error {
				for n := 0; !done.Load(); n++ {
					start := time.Now()
					if err := l.call(b.Context(), n); err != nil {
						return err
					}
					slowest[i] = max(slowest[i], time.Since(start))
					calls.Add(1)
					time.Sleep(time.Millisecond)
				}
				return nil
			})
		}
		time.Sleep(settle)
		err := l.migrate(b.Context(), before, after)
		time.Sleep(settle)
		done.Store(true)
		must(b, errors.Join(err, group.Wait()))

		b.StopTimer()
		must(b, l.migrate(b.Context(), after, before))
		b.StartTimer()
	}
	b.ReportMetric(float64(slices.Max(slowest[:]).Microseconds())/1000, "stall-ms")
	b.ReportMetric(float64(calls.Load())/float64(b.N), "calls/op")
}

// call reads, updates and inserts in turn.
func (l *library) call(ctx context.Context, n int) error {
	books, id := repositoryOf(l.db, l.books), 1+rand.Int64N(l.rows)
	book := func(id int64) *store.Record {
		return &store.Record{Row: value.Row{value.String(fmt.Sprint(rand.Int64())), value.Int(1), value.Int(id)}}
	}
	switch n % 3 {
	case 0:
		_, err := books.BatchGet(ctx, []int64{id})
		return err
	case 1:
		return books.Update(ctx, book(id))
	}
	return books.Create(ctx, book(l.rows+l.added.Add(1)))
}
