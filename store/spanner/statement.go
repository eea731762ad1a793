package spanner

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// builder writes one statement on one table. It calls the table t, because a bare
// column with its table's name would stand for the whole row.
type builder struct {
	table  *driver.Table
	sql    strings.Builder
	params map[string]any
}

func newBuilder(table *driver.Table) *builder {
	return &builder{table: table, params: map[string]any{}}
}

func (b *builder) writef(format string, args ...any) { fmt.Fprintf(&b.sql, format, args...) }

func (b *builder) statement() spanner.Statement {
	return spanner.Statement{SQL: b.sql.String(), Params: b.params}
}

func (b *builder) bind(param spanner.GenericColumnValue) string {
	name := "p" + strconv.Itoa(len(b.params))
	b.params[name] = param
	return "@" + name
}

// operand binds a value of the column's type.
func (b *builder) operand(column int, v value.Value) string {
	return b.bind(scalarParam(b.table.Columns[column].Kind, v))
}

func (b *builder) column(position int) string { return "t." + quote(b.table.Columns[position].Name) }

func quote(name string) string { return "`" + name + "`" }

func commaSeparated(n int, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, ", ")
}

// exclusiveHint stands in for FOR UPDATE, which the emulator refuses.
const exclusiveHint = "@{LOCK_SCANNED_RANGES=exclusive} "

func exclusive(query *driver.Query) bool {
	return query.Lock == driver.ForUpdate || query.Lock == driver.ForUpdateSkipLocked
}

func selectStatement(query *driver.Query) spanner.Statement {
	b := newBuilder(query.Table)
	if exclusive(query) {
		b.writef(exclusiveHint)
	}
	b.writef("SELECT %s FROM %s AS t", commaSeparated(len(query.Table.Columns), b.column), quote(query.Table.Name))
	b.where(&query.Where)
	if len(query.OrderBy) > 0 {
		b.writef(" ORDER BY %s", commaSeparated(len(query.OrderBy), func(i int) string {
			if query.OrderBy[i].Desc {
				return b.column(query.OrderBy[i].Column) + " DESC"
			}
			return b.column(query.OrderBy[i].Column)
		}))
	}
	if query.Limit > 0 || query.Offset > 0 {
		// OFFSET needs a LIMIT, and their sum must not overflow.
		limit := math.MaxInt64 - query.Offset
		if query.Limit > 0 {
			limit = min(limit, query.Limit)
		}
		b.writef(" LIMIT %s", b.bind(scalarParam(value.KindInt, value.Int(limit))))
	}
	if query.Offset > 0 {
		b.writef(" OFFSET %s", b.bind(scalarParam(value.KindInt, value.Int(query.Offset))))
	}
	return b.statement()
}

// keysStatement selects and locks the keys of the matching rows, in order.
func keysStatement(table *driver.Table, where *driver.Cond) spanner.Statement {
	b := newBuilder(table)
	key := commaSeparated(len(table.Key), func(i int) string { return b.column(table.Key[i]) })
	b.writef("%sSELECT %s FROM %s AS t", exclusiveHint, key, quote(table.Name))
	b.where(where)
	b.writef(" ORDER BY %s", key)
	return b.statement()
}

func countStatement(table *driver.Table, where *driver.Cond) spanner.Statement {
	b := newBuilder(table)
	b.writef("SELECT COUNT(*) FROM %s AS t", quote(table.Name))
	b.where(where)
	return b.statement()
}

// insertStatement binds all the rows as one parameter, since a statement may have only 950.
func insertStatement(table *driver.Table, rows []value.Row) spanner.Statement {
	b := newBuilder(table)
	columns := commaSeparated(len(table.Columns), func(i int) string { return quote(table.Columns[i].Name) })
	b.writef("INSERT INTO %s (%s) SELECT * FROM UNNEST(%s)", quote(table.Name), columns, b.bind(rowsParam(table, rows)))
	return b.statement()
}

func updateStatement(table *driver.Table, where *driver.Cond, set []driver.Assignment) spanner.Statement {
	b := newBuilder(table)
	b.writef("UPDATE %s AS t SET %s", quote(table.Name), commaSeparated(len(set), func(i int) string {
		column, operand := b.column(set[i].Column), b.operand(set[i].Column, set[i].Value)
		if set[i].Add {
			return column + " = " + column + " + " + operand
		}
		return column + " = " + operand
	}))
	b.where(where)
	return b.statement()
}

func deleteStatement(table *driver.Table, where *driver.Cond) spanner.Statement {
	b := newBuilder(table)
	b.writef("DELETE FROM %s AS t", quote(table.Name))
	b.where(where)
	return b.statement()
}

func (b *builder) where(c *driver.Cond) {
	b.writef(" WHERE ")
	b.cond(c)
}

func (b *builder) cond(c *driver.Cond) {
	switch c.Op {
	case driver.And:
		b.join(c.Conds, " AND ", "TRUE")
	case driver.Or:
		b.join(c.Conds, " OR ", "FALSE")
	case driver.IsNull, driver.IsNotNull:
		b.writef(leafFormats[c.Op], b.column(c.Column))
	case driver.In, driver.NotIn:
		b.writef(leafFormats[c.Op], b.column(c.Column), b.bind(arrayParam(b.table.Columns[c.Column].Kind, c.Values)))
	default:
		if c.Value.Present() {
			b.writef(leafFormats[c.Op], b.column(c.Column), b.operand(c.Column, c.Value))
		} else {
			b.writef(leafFormats[c.Op], b.column(c.Column), b.column(c.Other))
		}
	}
}

var leafFormats = [...]string{
	driver.IsNull:       "%s IS NULL",
	driver.IsNotNull:    "%s IS NOT NULL",
	driver.Eq:           "%s = %s",
	driver.Ne:           "%s != %s",
	driver.Lt:           "%s < %s",
	driver.Le:           "%s <= %s",
	driver.Gt:           "%s > %s",
	driver.Ge:           "%s >= %s",
	driver.In:           "%s IN UNNEST(%s)",
	driver.NotIn:        "%s NOT IN UNNEST(%s)",
	driver.Contains:     "STRPOS(%s, %s) > 0",
	driver.NotContains:  "STRPOS(%s, %s) = 0",
	driver.HasSuffix:    "ENDS_WITH(%s, %s)",
	driver.NotHasSuffix: "NOT ENDS_WITH(%s, %s)",
}

func (b *builder) join(conds []driver.Cond, operator, empty string) {
	if len(conds) == 0 {
		b.sql.WriteString(empty)
		return
	}
	b.sql.WriteByte('(')
	for i := range conds {
		if i > 0 {
			b.sql.WriteString(operator)
		}
		b.cond(&conds[i])
	}
	b.sql.WriteByte(')')
}
