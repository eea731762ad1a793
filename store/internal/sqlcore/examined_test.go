package sqlcore_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volatiletech/null/v8"
	modernc "modernc.org/sqlite"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// The columns of the table posts, after id and board.
const (
	votes = iota + 2
	written
	body
)

// postsTable has what ref on Board, sort on Written, and `sort,sort=Board` on the optional Votes give.
func postsTable() *driver.Table {
	return &driver.Table{
		Name: "posts", Entity: "Post", Key: []int{id},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "board", Field: "Board", Kind: value.KindInt},
			{Name: "votes", Field: "Votes", Kind: value.KindInt, Nullable: true},
			{Name: "written", Field: "Written", Kind: value.KindTime},
			{Name: "body", Field: "Body", Kind: value.KindString, Size: 100},
		},
		Indexes: slices.Concat(
			[]driver.Index{{Name: "posts_board", Columns: []driver.Order{{Column: board}, {Column: id}}}},
			sortIndexes("posts_votes", votes), sortIndexes("posts_board_votes", board, votes), sortIndexes("posts_written", written),
		),
	}
}

// sortIndexes returns the two that the option sort gives to the last of the columns.
func sortIndexes(name string, columns ...int) []driver.Index {
	var up []driver.Order
	for _, column := range append(columns, id) {
		up = append(up, driver.Order{Column: column})
	}
	down := slices.Clone(up)
	down[len(columns)-1].Desc = true
	return []driver.Index{{Name: name + "_up", Columns: up}, {Name: name + "_down", Columns: down}}
}

func second(n int) value.Value { return value.Time(time.Unix(int64(n), 0)) }

// fillPosts puts half of the posts on board 0. A third have no votes, and a third have one.
func (f *fixture) fillPosts(t testing.TB, posts int) {
	t.Helper()
	for first := 0; first < posts; first += 10_000 {
		var rows []*value.Row
		for n := first; n < min(first+10_000, posts); n++ {
			rows = append(rows, &value.Row{
				value.Int(n), value.Int(n % 2 * (1 + n/2%(posts/200))), []value.Value{{}, value.Int(1), value.Int(n)}[n%3],
				second(n * 7919 % posts), value.String(fmt.Sprint("the text of post number ", n)),
			})
		}
		must(t, f.items.BatchCreate(t.Context(), rows))
	}
	f.analyze(t)
}

// alone returns a store with one connection, which examined needs.
func (f *fixture) alone(t testing.TB) *fixture {
	if strings.Contains(f.url, "?") {
		return f.open(t, f.url+"&pool_max_conns=1")
	}
	return f.open(t, f.url+"?pool_max_conns=1")
}

// examined returns how many rows and index entries the engine read for fn. SQLite counts pages.
func (f *fixture) examined(t *testing.T, fn func(context.Context) error) (n int) {
	t.Helper()
	count := func(ctx context.Context) error {
		before := f.reads(ctx, t)
		err := fn(ctx)
		n = f.reads(ctx, t) - before
		return err
	}
	if f.Backend() == "postgresql" {
		must(t, f.ROTx(t.Context(), count)) // Between transactions it may hand its counts over.
	} else {
		must(t, count(t.Context()))
	}
	return n
}

func (f *fixture) reads(ctx context.Context, t *testing.T) (total int) {
	switch f.Backend() {
	case "postgresql":
		return f.number(ctx, t, "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int FROM pg_class WHERE relnamespace = 'public'::regnamespace")
	case "mysql":
		rows, err := sqlexec.New(ctx, f.DB).Query("SHOW SESSION STATUS WHERE variable_name IN " +
			"('Handler_read_next', 'Handler_read_prev', 'Handler_read_rnd_next', 'Handler_icp_attempts')")
		must(t, err)
		defer rows.Close()
		for rows.Next() {
			var name string
			var n int
			must(t, rows.Scan(&name, &n))
			total += n
		}
		must(t, rows.Err())
		return total
	}
	must(t, f.Driver().(interface {
		OnWire(context.Context, func(sqlcore.Wire) error) error
	}).OnWire(ctx, func(wire sqlcore.Wire) error {
		for _, counter := range []modernc.DBStatusOp{modernc.DBStatusCacheHit, modernc.DBStatusCacheMiss} {
			n, _, err := wire.(modernc.DBStatus).Status(counter, false)
			if total += n; err != nil {
				return err
			}
		}
		return nil
	}))
	return total
}

type listing = store.Listing[value.Row]

func ordered(where store.Spec[value.Row], orders ...store.Order[value.Row]) listing {
	return listing{Where: where, OrderBy: orders, Options: store.BaseListOptions{Limit: null.Uint64From(20)}}
}

// pageAt returns the listing with the cursor that skips about that many rows.
func (f *fixture) pageAt(t testing.TB, list listing, offset uint64) listing {
	t.Helper()
	before := list
	before.Options.Offset = null.Uint64From(offset - 20)
	_, next, err := f.items.ListPage(t.Context(), before)
	if list.Options.After = next; err != nil || next == "" {
		t.Fatalf("there is no page at %d: %v", offset, err)
	}
	return list
}

// A page that did not seek to its cursor would make a walk through the list quadratic.
func TestEveryPageCostsTheSame(t *testing.T) {
	onTable(t, postsTable(), func(t *testing.T, f *fixture) {
		const posts = 6000
		f.fillPosts(t, posts)
		f = f.alone(t)
		var all store.Spec[value.Row]
		onBoard := field(board).Eq(value.Int(0))
		for name, list := range map[string]listing{
			"by key in a parent":        ordered(onBoard),
			"by key down in a parent":   ordered(onBoard, field(id).Desc()),
			"NULLs first":               ordered(all, field(votes).Asc()),
			"NULLs last":                ordered(all, field(votes).Desc()),
			"NULLs first in a parent":   ordered(onBoard, field(votes).Asc()),
			"NULLs last in a parent":    ordered(onBoard, field(votes).Desc()),
			"only NULLs":                ordered(field(votes).Eq(value.Value{}), field(votes).Desc()),
			"a filter on the order":     ordered(field(written).Ge(second(1)), field(written).Asc()),
			"a filter on the order, up": ordered(field(written).Le(second(posts)), field(written).Desc()),
		} {
			rows, err := f.items.Count(t.Context(), list)
			must(t, err)
			// These fall among the NULLs, the ties and the rest, and across their borders.
			for _, offset := range []uint64{rows / 4, rows/3 - 10, rows * 6 / 10, rows*2/3 - 10, rows * 9 / 10} {
				page := f.pageAt(t, list, offset)
				read := func(ctx context.Context) error {
					_, _, err := f.items.ListPage(ctx, page)
					return err
				}
				// PostgreSQL prefers a few hundred neighbouring rows to twenty scattered ones.
				most := map[string]int{"mysql": 250, "postgresql": 700, "sqlite": 50}[f.Backend()]
				if n := f.examined(t, read); n > most || n == 0 {
					t.Errorf("%s: the page at %d of %d rows read %d, want at most %d", name, offset, rows, n, most)
				}
			}
		}
	})
}

// An index may be dropped under a running binary, or have another name in an adopted table.
func TestAListOutlivesTheIndexThatItNames(t *testing.T) {
	onTable(t, postsTable(), func(t *testing.T, f *fixture) {
		f.fillPosts(t, 200)
		list := ordered(field(board).Eq(value.Int(0)), field(votes).Desc())
		want, err := f.items.List(t.Context(), list)
		must(t, err)
		f.exec(t, "DROP INDEX posts_board_votes_down"+map[string]string{"mysql": " ON posts"}[f.Backend()])
		must(t, f.RWTx(t.Context(), func(ctx context.Context) error {
			got, err := f.items.List(ctx, list)
			if err == nil && !slices.EqualFunc(got, want, func(a, b *value.Row) bool { return slices.Equal(*a, *b) }) {
				t.Error("the list has other rows without its index")
			}
			return err
		}))
	})
}

func TestACommonValueDoesNotSpoilThePlanOfARareOne(t *testing.T) {
	testserver.SkipUnlessSelected(t, "postgresql")
	t.Parallel()
	table := postsTable()
	table.Indexes = table.Indexes[:1]
	f := newFixture(t, postgresql.Engine{}, table).alone(t)
	f.exec(t, "INSERT INTO posts SELECT n, (n <= 10)::int, NULL, now(), 'text' FROM generate_series(1, 100000) n", "ANALYZE posts",
		"SET max_parallel_workers_per_gather = 0")
	count := func(ctx context.Context, onBoard int) error {
		_, err := f.items.Count(ctx, listing{Where: field(board).Eq(value.Int(onBoard)).And(textField(body).ContainsFold("X"))})
		return err
	}
	for range 8 {
		must(t, count(t.Context(), 0))
	}
	if n := f.examined(t, func(ctx context.Context) error { return count(ctx, 1) }); n > 100 {
		t.Errorf("counting 10 rows read %d", n)
	}
}

// With no statistics, SQLite takes either of two indexes for as good as the other.
func TestSQLiteGathersStatistics(t *testing.T) {
	testserver.SkipUnlessSelected(t, "sqlite")
	t.Parallel()
	for _, indexes := range [][2]int{{board, written}, {written, board}} {
		table := postsTable()
		table.Indexes = slices.Concat(sortIndexes("first", indexes[0])[:1], sortIndexes("second", indexes[1])[:1])
		f := newFixture(t, sqlite.Engine{}, table).alone(t)
		rows := make([]*value.Row, 3000)
		for n := range rows {
			rows[n] = &value.Row{value.Int(n), value.Int(0), {}, second(n), value.String(strings.Repeat("x", 100))}
		}
		must(t, f.items.BatchCreate(t.Context(), rows[:10]))
		if n := f.number(t.Context(), t, "SELECT count(*) FROM sqlite_schema WHERE name = 'sqlite_stat1'"); n != 0 {
			t.Error("a small table has statistics, which would mislead once it had grown")
		}
		must(t, f.items.BatchCreate(t.Context(), rows[10:]))
		if n := f.examined(t, func(ctx context.Context) error {
			_, err := f.items.List(ctx, listing{Where: field(board).Eq(value.Int(0)).And(field(written).Eq(second(7)))})
			return err
		}); n > 20 {
			t.Errorf("finding one row read %d pages", n)
		}
	}
}
