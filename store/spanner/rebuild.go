package spanner

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// maxCopyBytes leaves room, in a commit of 100 MiB, for what the estimate misses.
const maxCopyBytes = 32 << 20

// tableCopy is the statement by which a generated migration copies a table. Repeated as
// it is written, it would scan all that it has copied for each batch, and fill a batch
// whatever the size of the rows. So it is run on one range of the old keys at a time.
type tableCopy struct {
	insert    string // INSERT ... SELECT ... FROM from AS o
	notCopied string // the condition on o that its row is not yet in to
	to, from  string
	maxRows   int

	key  []string // the columns of o's key
	size string   // the bytes of o's row, at most
}

var copyStatement = regexp.MustCompile(`(?s)` + regexp.QuoteMeta(ddl.Repeated) +
	"\\s*(INSERT INTO `(\\w+)` .*\\sFROM `(\\w+)` AS o)\\s+WHERE (NOT EXISTS \\(.*\\))\\s+LIMIT ([1-9]\\d*)[\\s;]*$")

// copyCheck is the statement that follows a copy, and fails if rows are missing. It
// deletes nothing, but would lock both tables, and on the emulator count them for each row.
var copyCheck = regexp.MustCompile(`^\s*DELETE FROM \S+\s+WHERE (IF\(\(SELECT COUNT\(\*\) FROM \S+\) = \(SELECT COUNT\(\*\) FROM \S+\), FALSE, ERROR\('[^']*'\)\))[\s;]*$`)

func parseCopy(sql string) (*tableCopy, bool) {
	match := copyStatement.FindStringSubmatch(sql)
	if match == nil {
		return nil, false
	}
	maxRows, err := strconv.Atoi(match[5])
	return &tableCopy{insert: match[1], to: match[2], from: match[3], notCopied: match[4], maxRows: maxRows}, err == nil
}

func (c *tableCopy) run(ctx context.Context, m *migrator) error {
	if err := c.describe(ctx, m.session); err != nil {
		return err
	}
	// Another pass picks up the rows of a writer that was not stopped.
	for resumed := false; ; resumed = true {
		copied, err := c.pass(ctx, m, resumed)
		if err != nil || copied == 0 {
			return err
		}
		var behind bool
		counts := fmt.Sprintf("SELECT (SELECT COUNT(*) FROM %s) < (SELECT COUNT(*) FROM %s)", quote(c.to), quote(c.from))
		err = m.query(ctx, spanner.NewStatement(counts), func(row *spanner.Row) { behind = row.ColumnValue(0).GetBoolValue() })
		if err != nil || !behind {
			return err
		}
	}
}

// describe looks up the old table's key and columns.
func (c *tableCopy) describe(ctx context.Context, s session) error {
	columns := spanner.Statement{
		SQL: `SELECT c.column_name, c.spanner_type, k.ordinal_position IS NOT NULL
FROM information_schema.columns AS c
LEFT JOIN (SELECT column_name, ordinal_position FROM information_schema.index_columns
  WHERE table_schema = '' AND table_name = @table AND index_name = 'PRIMARY_KEY') AS k ON k.column_name = c.column_name
WHERE c.table_schema = '' AND c.table_name = @table ORDER BY k.ordinal_position`,
		Params: map[string]any{"table": c.from},
	}
	var keySizes, sizes []string
	err := s.query(ctx, columns, func(row *spanner.Row) {
		column, typeName, size := "o."+quote(row.ColumnValue(0).GetStringValue()), row.ColumnValue(1).GetStringValue(), "24"
		if strings.HasPrefix(typeName, "STRING") || strings.HasPrefix(typeName, "BYTES") {
			size = "IFNULL(BYTE_LENGTH(" + column + "), 0)"
		}
		if sizes = append(sizes, size); row.ColumnValue(2).GetBoolValue() {
			c.key, keySizes = append(c.key, column), append(keySizes, size)
		}
	})
	if err == nil && len(c.key) == 0 {
		return &faultError{Fault: driver.Fault{Code: driver.NoSchema, Detail: "Table not found: " + c.from}}
	}
	// Spanner stores the key with each value.
	c.size = fmt.Sprintf("%s + %d * (%s)", strings.Join(sizes, " + "), len(sizes), strings.Join(keySizes, " + "))
	return err
}

// pass goes through the old table once, and returns how many rows it copied.
func (c *tableCopy) pass(ctx context.Context, m *migrator, resumed bool) (copied int64, err error) {
	var after *spanner.Row
	for {
		ends, err := c.nextBatches(ctx, m.session, after)
		if err != nil || len(ends) == 0 {
			return copied, err
		}
		for _, end := range ends {
			count, err := m.commit(ctx, c.batch(after, end, resumed))
			if err != nil && !resumed && classify(err).Code == driver.Duplicate {
				resumed = true // An earlier migrator has copied some.
				count, err = m.commit(ctx, c.batch(after, end, resumed))
			}
			if err != nil {
				return copied, err
			}
			after, copied = end, copied+count
		}
	}
}

// nextBatches measures the rows that follow a key, and returns the last key of each batch.
func (c *tableCopy) nextBatches(ctx context.Context, s session, after *spanner.Row) (ends []*spanner.Row, err error) {
	params, key := parameters{}, strings.Join(c.key, ", ")
	sql := fmt.Sprintf("SELECT %s, %s FROM %s AS o WHERE %s ORDER BY %s LIMIT %d", key, c.size, quote(c.from), c.beyond(params, after, ">", ">"), key, c.maxRows)
	var rows []*spanner.Row
	err = s.query(ctx, spanner.Statement{SQL: sql, Params: params}, func(row *spanner.Row) { rows = append(rows, row) })
	size := func(row *spanner.Row) int { return int(decode(value.KindInt, row.ColumnValue(len(c.key))).Int()) }
	for _, batch := range split(rows, c.maxRows, maxCopyBytes, size) {
		ends = append(ends, batch[len(batch)-1])
	}
	return ends, err
}

func (c *tableCopy) batch(after, end *spanner.Row, resumed bool) spanner.Statement {
	params := parameters{}
	sql := fmt.Sprintf("%s WHERE %s AND %s", c.insert, c.beyond(params, after, ">", ">"), c.beyond(params, end, "<", "<="))
	if resumed {
		sql += " AND " + c.notCopied
	}
	return spanner.Statement{SQL: sql, Params: params}
}

// beyond compares o's key with a bound, by op and in its last column by lastOp. Each
// column leads with a plain comparison, which Spanner can seek by.
func (c *tableCopy) beyond(params parameters, bound *spanner.Row, op, lastOp string) string {
	if bound == nil {
		return "TRUE"
	}
	var cond string
	for i, column := range slices.Backward(c.key) {
		param := params.add(spanner.GenericColumnValue{Type: bound.ColumnType(i), Value: bound.ColumnValue(i)})
		if cond == "" {
			cond = fmt.Sprintf("%s %s %s", column, lastOp, param)
		} else {
			cond = fmt.Sprintf("%[1]s %[2]s= %[3]s AND (%[1]s %[2]s %[3]s OR %[4]s)", column, op, param, cond)
		}
	}
	return cond
}
