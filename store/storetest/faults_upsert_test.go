package storetest

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// skippingColumns leaves some columns out of each update.
func skippingColumns(skip func(*driver.Column) bool) tamper.Hooks {
	return tamper.Hooks{Update: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
		set = slices.DeleteFunc(slices.Clone(set), func(a driver.Assignment) bool { return skip(&table.Columns[a.Column]) })
		return s.Update(ctx, table, where, set)
	}}
}

func updateAllFromFirstRow(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	for _, a := range set {
		if a.From != nil {
			for _, row := range a.From.Rows {
				row[a.From.Column] = a.From.Rows[0][a.From.Column]
			}
		}
	}
	return s.Update(ctx, table, where, set)
}

func updateRightToLeft(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (n int64, err error) {
	for i := len(set) - 1; i >= 0 && err == nil; i-- {
		n, err = s.Update(ctx, table, where, set[i:i+1])
	}
	return n, err
}

var upsertFaults = []fault{
	{
		name: "a batch that gives each row the first one's values", backend: "memory", hooks: tamper.Hooks{Update: updateAllFromFirstRow},
		rules: []string{"BatchUpdate replaces just its aggregates, and adds 1 to each version", "Sample is upserted, and updated in a batch"},
	},
	{
		name: "assignments that see each other", backend: "memory", hooks: tamper.Hooks{Update: updateRightToLeft},
		rules: []string{"SetField reads every source before any assignment"},
	},
	{
		name: "an Upsert that keeps the version", backend: "memory", hooks: skippingColumns(func(c *driver.Column) bool { return c.Version }),
		rules: []string{"Upsert with Update sets the named fields and keeps the key and the children", "racing Upserts of the same new rows all succeed, and each counts once"},
	},
	{
		name: "an Upsert that keeps the updated time", backend: "memory", hooks: skippingColumns(func(c *driver.Column) bool { return c.Updated }),
		rules: []string{"Upsert and BatchUpdate keep the created time, and set the updated one if they write"},
	},
	{
		name: "an Upsert that cannot restore", backend: "memory", hooks: skippingColumns(func(c *driver.Column) bool { return c.Deleted }),
		rules: []string{"Upsert finds a soft-deleted row, and restores it only by writing the mark", "no batch restores a row into a clash, even with a row that it soft-deletes"},
	},
	{
		name: "replaced children that stay", backend: "memory",
		rules: []string{"Upsert with Replace sets all but the key, children included", "a unique child may move between the aggregates of a batch, and may not repeat"},
		hooks: tamper.Hooks{Delete: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond) (int64, error) {
			if table.Name == "product_variants" || table.Name == "subscriber_labels" {
				return 0, nil
			}
			return s.Delete(ctx, table, where)
		}},
	},
	{
		name: "serial keys written back in another order", backend: "memory",
		rules: []string{"Upsert assigns a serial key to a new row, and gives the others their stored one"},
		hooks: tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
			err := s.Insert(ctx, table, rows)
			if key, last := table.SerialKey(), len(rows)-1; key >= 0 {
				rows[0][key], rows[last][key] = rows[last][key], rows[0][key]
			}
			return err
		}},
	},
	{
		name: "a lost race taken for a true clash", backend: "sqlite", rules: []string{"an Upsert that loses a race after its query runs again"},
		hooks: tamper.Hooks{Classify: func(f driver.Fault) driver.Fault { return driver.Fault{Code: f.Code} }},
	},
}
