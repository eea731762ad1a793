package storetest

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

var indexFaults = []fault{
	{
		name: "a fold index that keeps case", backend: "sqlite", ddl: []string{"isostore_fold(", "("},
		rules: []string{
			"every write meets a fold index, and a row may change its own case", "an index may be both live and fold",
			"children may be unique for one root whatever their case", "of racing Creates in different cases, one wins",
			"Persona is unique and found whatever the case",
		},
	},
	{
		name: "a fold index that knows only ASCII", backend: "sqlite", ddl: []string{"isostore_fold(", "lower("},
		rules: []string{"a fold index refuses just what strings.EqualFold finds equal"},
	},
	{
		name: "a folded form that is compared as stored", backend: "memory",
		hooks: querying(func(q *driver.Query) {
			q.Where = rewrite(q.Where, func(c driver.Cond) driver.Cond { c.Column = unfolded(q.Table, c.Column); return c })
		}),
		rules: []string{
			"Get by a fold index ignores case, and a list's filter does not", "specs mean the same on a field with a fold index",
			"Upsert finds a row by a fold index whatever its case",
		},
	},
	{
		name: "a Fold order that keeps case", backend: "memory",
		hooks: querying(func(q *driver.Query) {
			for i, term := range q.OrderBy {
				q.OrderBy[i].Column = unfolded(q.Table, term.Column)
			}
		}),
		rules: []string{
			"the Fold orders sort as lower case, with ties by key, and page", "the sort keys of a fold field ignore case, and page with ties by key",
			"Persona matches and sorts by its fold indexes",
		},
	},
	{
		name: "an EqFold that matches a prefix", backend: "memory", rules: []string{"the Fold specs match as strings.EqualFold does"},
		hooks: filtering(func(c driver.Cond) driver.Cond { c.AtEnd = c.AtEnd && !c.AtStart; return c }),
	},
	{
		name: "a live index of all rows", backend: "sqlite", ddl: []string{` WHERE "deleted_at" IS NULL`, "", ` WHERE "hidden" = FALSE`, ""},
		rules: []string{
			"any number of deleted rows share a value with one live row", "a bool marks the rows that a live index leaves out",
			"Subscriber lets deleted rows share what is unique among live ones",
		},
	},
	{
		name: "children that are unique among all roots", backend: "sqlite", ddl: []string{`("root_id", "kind", "name")`, `("kind", "name")`},
		rules: []string{"a directive makes children unique for one root"},
	},
}

// unfolded returns the column that a folded one is made from, and any other as it is.
func unfolded(table *driver.Table, column int) int {
	if expr := table.Columns[column].Expr; expr != nil && expr.Func == driver.Fold {
		return expr.Args[0]
	}
	return column
}

var stampFaults = []fault{
	{
		name: "an updated time that is not written", backend: "memory",
		rules: []string{"UpdateWhere sets the updated time, and may be told the created one", "a replacement gets the stored created time, with no query if it had it"},
		hooks: tamper.Hooks{Update: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
			return s.Update(ctx, table, where, slices.DeleteFunc(slices.Clone(set), func(a driver.Assignment) bool { return table.Columns[a.Column].Updated }))
		}},
	},
	{
		name: "a created time that is never compared", backend: "memory",
		rules: []string{"a replacement gets the stored created time, with no query if it had it"},
		hooks: tamper.Hooks{Update: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
			return s.Update(ctx, table, without(table, where, func(c *driver.Column) bool { return c.Created }), set)
		}},
	},
	{
		name: "serial keys that go to the wrong models", backend: "sqlite", rules: []string{"serial keys are written back, and rise on all but Spanner"},
		hooks: tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
			err := s.Insert(ctx, table, rows)
			if serial, last := table.SerialKey(), len(rows)-1; serial >= 0 {
				rows[0][serial], rows[last][serial] = rows[last][serial], rows[0][serial]
			}
			return err
		}},
	},
}
