package sqlcore

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// keysAsked is how many keys one query looks for, within every engine's limit on a condition's depth.
const keysAsked = 200

// checkSpellings refuses a reference that an adopted table's collation would let through,
// though no row has that very key, and so no relation would lead anywhere.
func (c *Conn) checkSpellings(ctx context.Context, table *driver.Table, rows func() []value.Row) error {
	for _, key := range table.ForeignKeys {
		if !c.statement.Adopted.Table(key.Table).LooseKey() || c.driver.tables[key.Table] == nil {
			continue
		}
		var wanted []value.Row
		for _, row := range rows() {
			if parts := row.Pick(key.Columns); !slices.Contains(parts, value.Value{}) {
				wanted = append(wanted, parts)
			}
		}
		slices.SortFunc(wanted, func(a, b value.Row) int { return slices.CompareFunc(a, b, value.Compare) })
		for keys := range slices.Chunk(slices.CompactFunc(wanted, slices.Equal), keysAsked) {
			near, err := c.hasNearKey(ctx, c.driver.tables[key.Table], keys)
			if err != nil {
				return unsentError{err}
			}
			if near {
				return c.statement.Adopted.Table(key.Table).NearReference(key)
			}
		}
	}
	return nil
}

// hasNearKey reports whether the table has one of the keys only in another spelling.
// One that it lacks altogether is for the server to refuse.
func (c *Conn) hasNearKey(ctx context.Context, table *driver.Table, keys []value.Row) (bool, error) {
	defer c.statement.Reset()
	missing := slices.Clone(keys)
	err := c.selectRows(ctx, &driver.Query{Table: table, Columns: table.Key, Where: anyKey(table, keys)}, func(found value.Row) {
		missing = slices.DeleteFunc(missing, func(key value.Row) bool { return slices.Equal(key, found) })
	})
	exact := c.statement.Adopted
	if err != nil || len(missing) == 0 || !exact.Table(table.Name).LooseKey() {
		return false, err
	}
	defer func() { c.statement.Adopted = exact }()
	c.statement.Adopted = exact.Loosely(table)
	c.statement.Reset()
	c.statement.Count(table, new(anyKey(table, missing)))
	n, err := c.askBeforeWrite(ctx)
	return n > 0, err
}

func anyKey(table *driver.Table, keys []value.Row) driver.Cond {
	where := driver.Cond{Op: driver.Or}
	for _, key := range keys {
		where.Conds = append(where.Conds, allEqual(table.Key, key))
	}
	return where
}

func allEqual(columns []int, values value.Row) (where driver.Cond) {
	for i, column := range columns {
		where.Conds = append(where.Conds, driver.Cond{Op: driver.Eq, Column: column, Value: values[i]})
	}
	return where
}
