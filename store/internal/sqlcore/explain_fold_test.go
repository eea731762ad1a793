package sqlcore_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// title takes the place of posted in the table threads.
const title = posted

// threadsTable has what the tags ref, `unique,fold` and `sort=Board,fold` give.
func threadsTable(live bool) *driver.Table {
	return &driver.Table{
		Name: "threads", Entity: "Thread", Key: []int{id},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "board", Field: "Board", Kind: value.KindInt},
			{Name: "slug", Field: "Slug", Kind: value.KindString, Size: 255},
			{Name: "title", Field: "Title", Kind: value.KindString, Size: 20},
			{Name: "gone", Field: "Gone", Kind: value.KindTime, Nullable: true, Deleted: true},
		},
		Indexes: []driver.Index{
			{Name: "threads_slug", Unique: true, Live: live, Fold: []int{slug}, Columns: []driver.Order{{Column: slug}}},
			{Name: "threads_board", Columns: []driver.Order{{Column: board}, {Column: id}}},
			{Name: "threads_title_up", Fold: []int{title}, Columns: []driver.Order{{Column: board}, {Column: title}, {Column: id}}},
			{Name: "threads_title_down", Fold: []int{title}, Columns: []driver.Order{{Column: board}, {Column: title, Desc: true}, {Column: id}}},
		},
	}
}

// explainThreads stores 4,000 live threads on four boards.
func explainThreads(t *testing.T, f *fixture) (*explaining, store.BaseRepository[value.Row, int]) {
	t.Helper()
	rows := make([]*value.Row, 4000)
	for n := range rows {
		rows[n] = &value.Row{value.Int(n), value.Int(n % 4), value.String(fmt.Sprint("É", n)), value.String(fmt.Sprint("T", n*7919%4000/12)), {}}
	}
	must(t, f.items.BatchCreate(t.Context(), rows))
	engine, db := explain(t, f.DB)
	return engine, store.NewBaseRepository(db, itemMapping(f.Tables()[0]))
}

func textField(column int) store.StringField[value.Row, string] {
	return store.NewStringField[value.Row](column, value.String[string])
}

func TestAFoldIndexServesLookups(t *testing.T) {
	for _, live := range []bool{false, true} {
		t.Run(fmt.Sprint("live=", live), func(t *testing.T) {
			onTable(t, threadsTable(live), func(t *testing.T, f *fixture) {
				engine, threads := explainThreads(t, f)
				check := func(what any, err error) {
					must(t, err)
					if plan := engine.plans[len(engine.plans)-1]; !follows(plan, "threads_slug") {
						t.Errorf("%v does not seek in the index:\n%s", what, plan)
					}
				}
				_, err := threads.Get(t.Context(), store.Lookup[value.Row]{
					Options: store.BaseGetOptions{OrFail: true}, Filters: []store.Filter{{Column: slug, Value: value.String("é7")}},
				})
				check("Get", err)
				is := textField(slug)
				for _, spec := range []store.Spec[value.Row]{is.EqFold("é7"), is.HasPrefixFold("é777"), is.Eq("É7"), is.In("É7", "É8")} {
					_, err := threads.List(t.Context(), store.Listing[value.Row]{Where: spec})
					check(spec, err)
				}
			})
		})
	}
}

func TestAFoldOrderPagesThroughItsIndex(t *testing.T) {
	onTable(t, threadsTable(false), func(t *testing.T, f *fixture) {
		engine, threads := explainThreads(t, f)
		onBoard := []store.Filter{{Column: board, Value: value.Int(2)}}
		for index, order := range map[string]store.Order[value.Row]{"threads_title_up": textField(title).AscFold(), "threads_title_down": textField(title).DescFold()} {
			page := func(options store.BaseListOptions) string {
				options.Limit, engine.plans = null.Uint64From(20), nil
				_, next, err := threads.ListPage(t.Context(), store.Listing[value.Row]{Options: options, Filters: onBoard, OrderBy: []store.Order[value.Row]{order}})
				must(t, err)
				return next
			}
			page(store.BaseListOptions{})
			if plan := engine.plans[0]; !follows(plan, index) || sorts.MatchString(plan) {
				t.Errorf("the first page does not follow %s:\n%s", index, plan)
			}
			page(store.BaseListOptions{After: page(store.BaseListOptions{Offset: null.Uint64From(500)})})
			ties, rest := engine.plans[0], engine.plans[1]
			if !follows(ties, "threads_title") || !follows(rest, index) || sorts.MatchString(rest) || !seeksTitle.MatchString(rest) {
				t.Errorf("a deep page does not seek in %s:\n%s\n%s", index, ties, rest)
			}
		}
	})
}

// seeksTitle is as seeksPosted. On MySQL the folded title takes 83 bytes.
var seeksTitle = regexp.MustCompile(`"key_length": "91"|Index Cond: .*title|board=\? AND <expr>[<>]`)
