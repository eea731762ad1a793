package memory

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The columns of gridTable, all integers.
const (
	id = iota
	code
	rank
	group
)

func gridTable() *driver.Table {
	return &driver.Table{
		Name: "grid",
		Columns: []driver.Column{
			{Name: "id", Kind: value.KindInt},
			{Name: "code", Kind: value.KindInt, Nullable: true},
			{Name: "rank", Kind: value.KindInt, Nullable: true},
			{Name: "group", Kind: value.KindInt, Nullable: true},
		},
		Key: []int{id},
		Indexes: []driver.Index{
			{Name: "by_code", Unique: true, Columns: []driver.Order{{Column: code}}},
			{Name: "rank_asc", Columns: []driver.Order{{Column: rank}, {Column: id}}},
			{Name: "rank_desc", Columns: []driver.Order{{Column: rank, Desc: true}, {Column: id}}},
			{Name: "by_group", Columns: []driver.Order{{Column: group}, {Column: rank}, {Column: id}}},
			{Name: "by_group_desc", Columns: []driver.Order{{Column: group}, {Column: rank, Desc: true}, {Column: id}}},
		},
	}
}

// grid returns n rows with ties in rank and group, and NULLs in all but the key.
func grid(n int) []value.Row {
	rows := make([]value.Row, n)
	for i := range rows {
		rows[i] = value.Row{
			value.Int(i),
			value.Optional(i%3 > 0, value.Int(n-i)),
			value.Optional(i%7 > 0, value.Int(i%7)),
			value.Optional(i%4 > 0, value.Int(i%4)),
		}
	}
	return rows
}

func leaf(op driver.Op, column, v int) driver.Cond {
	return driver.Cond{Op: op, Column: column, Value: value.Int(v)}
}

func all(conds ...driver.Cond) driver.Cond   { return driver.Cond{Op: driver.And, Conds: conds} }
func anyOf(conds ...driver.Cond) driver.Cond { return driver.Cond{Op: driver.Or, Conds: conds} }

func drawCond(t *rapid.T, depth int) driver.Cond {
	if depth > 0 && rapid.Bool().Draw(t, "branch") {
		c := driver.Cond{Op: rapid.SampledFrom([]driver.Op{driver.And, driver.And, driver.Or}).Draw(t, "op")}
		for range rapid.IntRange(0, 3).Draw(t, "parts") {
			c.Conds = append(c.Conds, drawCond(t, depth-1))
		}
		return c
	}
	c := driver.Cond{Op: driver.Op(rapid.Uint8Range(uint8(driver.IsNull), uint8(driver.NotIn)).Draw(t, "op")), Column: rapid.IntRange(id, group).Draw(t, "column")}
	switch n := rapid.IntRange(-1, 8).Draw(t, "value"); {
	case c.Op == driver.In || c.Op == driver.NotIn:
		c.Values = []value.Value{value.Int(n), value.Int(n + 2)}
	case n < 0:
		c.Other = rank
	case c.Op >= driver.Eq:
		c.Value = value.Int(n)
	}
	return c
}

// An index must never change an answer.
func TestSelectAgreesWithAFullScan(t *testing.T) {
	schema, rows := gridTable(), grid(90)
	db := open(t, schema)
	must(t, db.Insert(t.Context(), schema, rows))

	rapid.Check(t, func(t *rapid.T) {
		for range 100 {
			query := driver.Query{Table: schema, Where: drawCond(t, 3), Limit: rapid.Int64Range(0, 40).Draw(t, "limit"), Offset: rapid.Int64Range(0, 2).Draw(t, "offset")}
			for _, column := range append(rapid.SliceOfNDistinct(rapid.IntRange(code, group), 0, 2, rapid.ID).Draw(t, "order"), id) {
				query.OrderBy = append(query.OrderBy, driver.Order{Column: column, Desc: rapid.Bool().Draw(t, "desc")})
			}
			want := slices.DeleteFunc(slices.Clone(rows), func(row value.Row) bool { return !query.Where.Match(row) })
			slices.SortFunc(want, func(a, b value.Row) int { return driver.CompareRows(query.OrderBy, a, b) })
			want = want[min(int(query.Offset), len(want)):]
			if query.Limit > 0 {
				want = want[:min(int(query.Limit), len(want))]
			}
			var got []value.Row
			if err := db.Select(t.Context(), query, func(row value.Row) { got = append(got, row) }); err != nil {
				t.Fatal(err)
			}
			if !slices.EqualFunc(got, want, slices.Equal) {
				t.Fatalf("%+v\n got %v\nwant %v", query, got, want)
			}
		}
	})
}

// Counting the rows visited shows, without a clock, that these do not grow with the table.
func TestLookupsAndDeepPagesVisitOnlyTheirRows(t *testing.T) {
	schema := gridTable()
	db := open(t, schema)
	must(t, db.Insert(t.Context(), schema, grid(5000)))
	byID, null := driver.Order{Column: id}, driver.Cond{Op: driver.IsNull, Column: rank}
	tie := all(leaf(driver.Eq, rank, 3), leaf(driver.Gt, id, 4000))

	for name, query := range map[string]driver.Query{
		"key":               {Where: leaf(driver.Eq, id, 4000)},
		"unique":            {Where: all(leaf(driver.Eq, group, 1), leaf(driver.Eq, code, 4999))},
		"page by key":       {Where: leaf(driver.Gt, id, 4000), OrderBy: []driver.Order{byID}},
		"key, descending":   {Where: leaf(driver.Lt, id, 100), OrderBy: []driver.Order{{Column: id, Desc: true}}},
		"ascending":         {Where: anyOf(leaf(driver.Gt, rank, 3), tie), OrderBy: []driver.Order{{Column: rank}, byID}},
		"descending":        {Where: anyOf(leaf(driver.Lt, rank, 3), null, tie), OrderBy: []driver.Order{{Column: rank, Desc: true}, byID}},
		"among NULLs":       {Where: all(null, leaf(driver.Gt, id, 4000)), OrderBy: []driver.Order{{Column: rank, Desc: true}, byID}},
		"under a filter":    {Where: all(leaf(driver.Eq, group, 2), anyOf(leaf(driver.Gt, rank, 3), tie)), OrderBy: []driver.Order{{Column: rank}, byID}},
		"newest of a group": {Where: leaf(driver.Eq, group, 2), OrderBy: []driver.Order{{Column: rank, Desc: true}, byID}},
		"older of a group":  {Where: all(leaf(driver.Eq, group, 2), leaf(driver.Lt, rank, 3)), OrderBy: []driver.Order{{Column: rank, Desc: true}, byID}},
		"ties in a group":   {Where: all(leaf(driver.Eq, group, 2), tie), OrderBy: []driver.Order{{Column: rank, Desc: true}, byID}},
	} {
		p := view{table: db.(*database).current().table(schema.Name)}.plan(&query.Where, query.OrderBy)
		var visited, matched int
		p.scan(func(row value.Row) bool {
			if visited++; query.Where.Match(row) {
				matched++
			}
			return matched < 10
		})
		if !p.ordered || matched == 0 || visited != matched {
			t.Errorf("%s: visited %d rows for %d matches, ordered = %t", name, visited, matched, p.ordered)
		}
	}
}
