package sqlcore_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The columns of the table topics, after id.
const (
	board = iota + 1
	slug
	posted
	mark
)

// topicsTable has what the tags ref, `unique,live` and `sort=Board` give.
func topicsTable(markKind value.Kind) *driver.Table {
	return &driver.Table{
		Name: "topics", Entity: "Topic", Key: []int{id},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "board", Field: "Board", Kind: value.KindInt},
			{Name: "slug", Field: "Slug", Kind: value.KindInt},
			{Name: "posted", Field: "Posted", Kind: value.KindTime},
			{Name: "gone", Field: "Gone", Kind: markKind, Nullable: markKind == value.KindTime, Deleted: true},
		},
		Indexes: []driver.Index{
			{Name: "topics_slug", Unique: true, Live: true, Columns: []driver.Order{{Column: slug}}},
			{Name: "topics_board", Columns: []driver.Order{{Column: board}, {Column: id}}},
			{Name: "topics_posted_up", Columns: []driver.Order{{Column: board}, {Column: posted}, {Column: id}}},
			{Name: "topics_posted_down", Columns: []driver.Order{{Column: board}, {Column: posted, Desc: true}, {Column: id}}},
		},
	}
}

// explainTopics stores 4,000 live topics on four boards.
func explainTopics(t *testing.T, f *fixture) (*explaining, store.BaseRepository[value.Row, int]) {
	t.Helper()
	table, rows := f.Tables()[0], make([]*value.Row, 4000)
	for n := range rows {
		live := value.Optional(!table.Columns[mark].Nullable, value.Bool(false))
		rows[n] = &value.Row{value.Int(n), value.Int(n % 4), value.Int(n), value.Time(time.Unix(int64(n*7919%4000/12), 0)), live}
	}
	must(t, f.items.BatchCreate(t.Context(), rows))
	engine, db := explain(t, f.DB)
	return engine, store.NewBaseRepository(db, itemMapping(table))
}

// follows reports whether a plan seeks in the index, and does not just consider it.
func follows(plan, index string) bool {
	return seeks.MatchString(plan) && regexp.MustCompile(`("key": "|using |on |INDEX )`+index).MatchString(plan)
}

func TestGetUsesALiveIndex(t *testing.T) {
	for name, kind := range map[string]value.Kind{"time": value.KindTime, "bool": value.KindBool} {
		t.Run(name, func(t *testing.T) {
			onTable(t, topicsTable(kind), func(t *testing.T, f *fixture) {
				engine, topics := explainTopics(t, f)
				_, err := topics.Get(t.Context(), store.Lookup[value.Row]{
					Options: store.BaseGetOptions{OrFail: true}, Filters: []store.Filter{{Column: slug, Value: value.Int(7)}},
				})
				must(t, err)
				if plan := engine.plans[0]; !follows(plan, "topics_slug") {
					t.Errorf("Get does not seek in the index:\n%s", plan)
				}
			})
		})
	}
}

func TestOneParentsListPagesThroughItsIndex(t *testing.T) {
	onTable(t, topicsTable(value.KindTime), func(t *testing.T, f *fixture) {
		engine, topics := explainTopics(t, f)
		for index, order := range map[string]store.Order[value.Row]{"topics_posted_up": field(posted).Asc(), "topics_posted_down": field(posted).Desc()} {
			page := func(options store.BaseListOptions) string {
				options.Limit, engine.plans = null.Uint64From(20), nil
				_, next, err := topics.ListPage(t.Context(), store.Listing[value.Row]{
					Options: options, Filters: []store.Filter{{Column: board, Value: value.Int(2)}}, OrderBy: []store.Order[value.Row]{order},
				})
				must(t, err)
				return next
			}
			page(store.BaseListOptions{})
			if plan := engine.plans[0]; !follows(plan, index) || sorts.MatchString(plan) {
				t.Errorf("the first page does not follow %s:\n%s", index, plan)
			}
			page(store.BaseListOptions{After: page(store.BaseListOptions{Offset: null.Uint64From(500)})})
			// The first statement fetches the few ties of the cursor's row, through either index.
			ties, rest := engine.plans[0], engine.plans[1]
			if !follows(ties, "topics_posted") || !follows(rest, index) || sorts.MatchString(rest) || !seeksPosted.MatchString(rest) {
				t.Errorf("a deep page does not seek in %s:\n%s\n%s", index, ties, rest)
			}
		}
	})
}

// seeksPosted tells a seek to the cursor from one to the start of the board's rows.
// On MySQL each of the two columns takes 8 bytes.
var seeksPosted = regexp.MustCompile(`"key_length": "16"|Index Cond: .*posted|board=\? AND posted[<>]`)
