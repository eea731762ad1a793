package sqlcore_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/value"
)

// The columns of the table notes, after id and board. Each from label on has a different value in every row.
const (
	replyTo = iota + 2
	label
	rank
	size
	author
	gone
)

// notesTable has indexes for Board, ReplyTo, Rank, and for a Board's notes by falling Rank.
func notesTable() *driver.Table {
	return &driver.Table{
		Name: "notes", Entity: "Note", Key: []int{id},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "board", Field: "Board", Kind: value.KindInt},
			{Name: "reply_to", Field: "ReplyTo", Kind: value.KindInt},
			{Name: "label", Field: "Label", Kind: value.KindString, Size: 20},
			{Name: "ranking", Field: "Rank", Kind: value.KindInt},
			{Name: "size", Field: "Size", Kind: value.KindInt},
			{Name: "author", Field: "Author", Kind: value.KindInt},
			{Name: "gone", Field: "Gone", Kind: value.KindTime, Nullable: true, Deleted: true},
		},
		Indexes: []driver.Index{
			sortIndexes("notes_board", board)[0], sortIndexes("notes_reply_to", replyTo)[0],
			sortIndexes("notes_rank", rank)[0], sortIndexes("notes_board_rank", board, rank)[1],
		},
	}
}

var replies = store.NewToMany[value.Row, value.Row](store.Join{Name: "Replies", Table: "notes", From: []int{id}, To: []int{replyTo}})

func is(column, n int) store.Spec[value.Row] { return field(column).Eq(value.Int(n)) }

// The verdicts, beside the fields of a line to add.
const (
	served   = "served"
	hopeless = ""
)

type adviceCase struct {
	list listing
	want string
}

func adviceCases() []adviceCase {
	var all store.Spec[value.Row]
	large := field(size).Gt(value.Int(3990))
	return []adviceCase{
		{ordered(all), served},
		{ordered(all, field(id).Desc()), served},
		{ordered(all, field(rank).Asc()), served},
		{ordered(is(board, 2)), served},
		{ordered(is(board, 2), field(rank).Desc()), served},
		{ordered(is(board, 2).And(field(rank).Lt(value.Int(2000))), field(rank).Desc()), served},
		{listing{Where: is(rank, 7).And(is(size, 7))}, served},
		{listing{Where: field(rank).In(value.Int(7), value.Int(9))}, served},
		{listing{Where: is(rank, 7).Or(is(replyTo, 9))}, served},
		{listing{Where: is(id, 7).And(textField(label).Contains("7"))}, served},

		{listing{Where: is(size, 7)}, "Size"},
		{listing{Where: large}, "Size"},
		{listing{Where: is(author, 7).And(large)}, "Author,Size"},
		{listing{Where: is(rank, 7).Or(is(size, 9))}, "Size"},
		{listing{Where: textField(label).HasPrefix("L777")}, "Label"},
		{listing{Where: textField(label).EqFold("l777")}, "Label fold"},
		{ordered(all, field(size).Asc()), "Size"},
		{ordered(all, field(rank).Desc()), "-Rank"},
		{ordered(all, textField(label).DescFold()), "-Label fold"},
		{ordered(is(board, 2), field(size).Desc()), "Board,-Size"},
		{ordered(is(board, 2), field(size).Asc(), field(author).Desc()), "Board,Size,-Author"},
		{ordered(field(size).Gt(value.Int(3900)), field(size).Desc()), "-Size"},
		{listing{Where: replies.Has(is(size, 7))}, "Size"},

		{listing{Where: textField(label).Contains("777")}, hopeless},
		{listing{Where: is(rank, 7).Or(textField(label).HasSuffix("777"))}, hopeless},
		{ordered(all, replies.Count().Desc()), hopeless},
	}
}

// verdict returns what the memory backend advises of the call, given the table.
func verdict(t *testing.T, table *driver.Table, call func(store.BaseRepository[value.Row, int]) error) []store.Advice {
	t.Helper()
	var told []store.Advice
	db, err := store.Open(t.Context(), "memory:", store.Schema{Tables: []*driver.Table{table}}, []driver.Engine{memory.Engine{}},
		store.WithIndexAdvice(func(a store.Advice) { told = append(told, a) }))
	must(t, err)
	defer db.Close()
	mapping := itemMapping(table)
	mapping.Relations = []store.Relation{{Table: "notes", Column: id, Target: replyTo}}
	mapping.Attach = func(*value.Row, *store.Related) error { return nil }
	for range 2 { // It is told only once.
		must(t, call(store.NewBaseRepository(db, mapping)))
	}
	return told
}

func verdictOnList(t *testing.T, table *driver.Table, list listing) string {
	t.Helper()
	switch told := verdict(t, table, func(notes store.BaseRepository[value.Row, int]) error {
		_, err := notes.List(t.Context(), list)
		return err
	}); len(told) {
	case 0:
		return served
	case 1:
		return strings.TrimPrefix(told[0].Line, "//isostore:index ")
	default:
		return fmt.Sprint(told)
	}
}

// withIndex returns notesTable with the index that the fields of a directive declare.
func withIndex(directive string) *driver.Table {
	table, index := notesTable(), driver.Index{Name: "notes_advised"}
	fields, fold := strings.CutSuffix(directive, " fold")
	for name := range strings.SplitSeq(fields+",ID", ",") {
		name, desc := strings.CutPrefix(name, "-")
		column := slices.IndexFunc(table.Columns, func(c driver.Column) bool { return c.Field == name })
		if index.Columns = append(index.Columns, driver.Order{Column: column, Desc: desc}); fold && column == label {
			index.Fold = []int{label}
		}
	}
	table.Indexes = append(table.Indexes, index)
	return table
}

var scans = regexp.MustCompile(`Seq Scan|"table_name": "\w+",\s*"access_type": "(ALL|index)"|SCAN `)

// slow reports whether the engine's plan reads rows that the filter leaves out, or sorts for an order that was asked for.
func slow(plan string, list listing) bool {
	filters := list.Where.String() != store.Spec[value.Row]{}.String()
	return filters && (scans.MatchString(plan) || !seeks.MatchString(plan)) || list.Options.Limit.Valid && sorts.MatchString(plan)
}

// Each verdict is the memory backend's. The engine must bear it out, and use the index that is advised.
func TestAdviceAgreesWithExplain(t *testing.T) {
	onTable(t, notesTable(), func(t *testing.T, f *fixture) {
		rows := make([]*value.Row, 4000)
		for n := range rows {
			shuffled := func(by int) value.Value { return value.Int(n * by % len(rows)) }
			rows[n] = &value.Row{value.Int(n), value.Int(n / 400), value.Int(n / 2), value.String(fmt.Sprint("L", n)), shuffled(7919), shuffled(613), shuffled(37), {}}
		}
		must(t, f.items.BatchCreate(t.Context(), rows))
		planOn := func(table *driver.Table) func(listing) string {
			f.schema.Tables = []*driver.Table{table}
			engine, db := explain(t, f.open(t, f.url).DB)
			return func(list listing) string {
				_, err := store.NewBaseRepository(db, itemMapping(table)).List(t.Context(), list)
				must(t, err)
				return engine.plans[len(engine.plans)-1]
			}
		}
		plan, advised := planOn(notesTable()), map[string][]listing{}
		for _, c := range adviceCases() {
			if got := verdictOnList(t, notesTable(), c.list); got != c.want {
				t.Errorf("%v by %v: the verdict is %q, want %q", c.list.Where, c.list.OrderBy, got, c.want)
			} else if plan := plan(c.list); slow(plan, c.list) == (got == served) {
				t.Errorf("%v by %v: the verdict is %q, but the plan is\n%s", c.list.Where, c.list.OrderBy, got, plan)
			} else if got != served && got != hopeless {
				advised[got] = append(advised[got], c.list)
			}
		}
		before := notesTable()
		for line, lists := range advised {
			after := withIndex(line)
			f.change(t, before, notesTable())
			f.change(t, notesTable(), after)
			before, plan = after, planOn(after)
			for _, list := range lists {
				if got := verdictOnList(t, after, list); got != served {
					t.Errorf("%v by %v: after adding %s the verdict is %q", list.Where, list.OrderBy, line, got)
				}
				// SQLite never starts from the far side of a relation.
				if f.Backend() == "sqlite" && strings.Contains(list.Where.String(), "Has(") {
					continue
				}
				if plan := plan(list); slow(plan, list) || !strings.Contains(plan, "notes_advised") {
					t.Errorf("%v by %v: after adding %s the plan is\n%s", list.Where, list.OrderBy, line, plan)
				}
			}
		}
	})
}

// change adds the migration from one form of a table to another, and applies it.
func (f *fixture) change(t *testing.T, from, to *driver.Table) {
	if text := ddl.Diff(f.Backend(), []*driver.Table{from}, []*driver.Table{to}, ddl.Renames{}); text != "" {
		files := f.schema.Migrations.(fstest.MapFS)
		files[fmt.Sprintf("%s/migrations/%05d_change.sql", f.Backend(), len(files)+1)] = &fstest.MapFile{Data: []byte(text)}
		must(t, f.Migrate(t.Context()))
	}
}

func TestEveryCallIsAdvised(t *testing.T) {
	type notes = store.BaseRepository[value.Row, int]
	ctx, unindexed := t.Context(), is(size, 7)
	top := replies.Load(listing{OrderBy: []store.Order[value.Row]{field(size).Desc()}, Options: store.BaseListOptions{Limit: null.Uint64From(3)}})
	const forSize = ": no index of Note serves the filter on Size; add //isostore:index Size"
	const forTop = ": no index of Note serves the filter on ReplyTo with the order by -Size; add //isostore:index ReplyTo,-Size"
	failed := func(_ any, err error) error { return err }
	terms := func(terms ...store.Term[value.Row]) store.Selection[value.Row] {
		return store.Selection[value.Row]{Terms: terms, Where: unindexed}
	}
	for want, call := range map[string]func(notes) error{
		"Note.List" + forSize:        func(r notes) error { return failed(r.List(ctx, listing{Where: unindexed})) },
		"Note.Count" + forSize:       func(r notes) error { return failed(r.Count(ctx, listing{Where: unindexed})) },
		"Note.Select" + forSize:      func(r notes) error { return failed(r.Select(ctx, terms(store.Count[value.Row]()))) },
		"Note.UpdateWhere" + forSize: func(r notes) error { return failed(r.UpdateWhere(ctx, unindexed, field(rank).Set(value.Int(1)))) },
		"Note.DeleteWhere" + forSize: func(r notes) error { return failed(r.DeleteWhere(store.InBatches(ctx, 5), unindexed)) },
		"Note.List" + forTop:         func(r notes) error { return failed(r.List(ctx, listing{With: []store.Load[value.Row]{top}})) },
		"Note.Get" + forTop: func(r notes) error {
			return failed(r.Get(ctx, store.Lookup[value.Row]{Filters: []store.Filter{{Column: id, Value: value.Int(1)}}, With: []store.Load[value.Row]{top}}))
		},
		"Note.Count: no index of Note serves the filter on Label, and none could": func(r notes) error {
			return failed(r.Count(ctx, listing{Where: textField(label).Contains("secret")}))
		},
		"": func(r notes) error { // The board's index leads to the notes, and that of ReplyTo on to their replies.
			return failed(r.List(ctx, listing{Where: is(board, 1).And(replies.Has(unindexed)), With: []store.Load[value.Row]{replies.Load(listing{Where: unindexed})}}))
		},
	} {
		if got := fmt.Sprint(verdict(t, notesTable(), call)); got != "["+want+"]" {
			t.Errorf("got %s, want [%s]", got, want)
		}
	}
}
