package storetest

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

const convertedReadBack = "converted types and value objects are read back equal"

var typeFaults = []fault{
	{
		name: "dates shifted by a zone", backend: "memory",
		rules: []string{convertedReadBack, "Select decodes converted types, and measures their stored form"},
		hooks: storing(value.KindDate, func(v value.Value) value.Value {
			d := v.Date()
			return value.DateOf(time.Date(d.Year, d.Month, d.Day-1, 0, 0, 0, 0, time.UTC))
		}),
	},
	{
		name: "bytes that lose their trailing zeros", backend: "memory", rules: []string{convertedReadBack},
		hooks: storing(value.KindBytes, func(v value.Value) value.Value { return value.Bytes([]byte(strings.TrimRight(v.Text(), "\x00"))) }),
	},
	{
		name: "zero values stored as NULL in an optional column", backend: "memory", rules: []string{convertedReadBack},
		hooks: tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
			for _, row := range rows {
				for i, v := range row {
					if table.Columns[i].Nullable && (v == value.Int(0) || v == value.String("")) {
						row[i] = value.Value{}
					}
				}
			}
			return s.Insert(ctx, table, rows)
		}},
	},
	{
		name: "a filter that passes a conversion by", backend: "memory",
		rules: []string{"a type's own conversion is used in writes, filters and orders"},
		hooks: filtering(func(c driver.Cond) driver.Cond {
			if c.Value == value.String("za") {
				c.Value = value.String("az")
			}
			return c
		}),
	},
	{
		name: "a value object that is judged without its stored parts", backend: "memory",
		rules: []string{"UpdateWhere leaves each value object valid and whole", "Upsert leaves each value object valid and whole"},
		hooks: tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			end := slices.IndexFunc(query.Columns, func(column int) bool { return query.Table.Columns[column].Field == "StayTo" })
			return s.Select(ctx, query, func(row value.Row) {
				if end >= 0 {
					row = slices.Clone(row)
					row[end] = value.Int(100)
				}
				yield(row)
			})
		}},
	},
}
