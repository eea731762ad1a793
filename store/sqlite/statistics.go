package sqlite

import (
	"context"
	"strings"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

var _ sqlcore.Analyzer = (*dialect)(nil)

// outdated lists, as ANALYZE statements, the tables that have an index with no statistics
// or have changed tenfold in size. It runs none of them.
const outdated = "SELECT coalesce(group_concat(optimize, char(10)), '') FROM pragma_optimize(0x10003)"

// Analyze leaves out the tables of under 1,000 rows: told that one is small, SQLite would
// go on scanning it while a single transaction made it large. The limit keeps it to
// milliseconds on a table of any size.
func (*dialect) Analyze(ctx context.Context, c *sqlcore.Conn) (gathered bool, _ error) {
	due, err := sqlcore.Ask(ctx, c.Wire, outdated)
	if err != nil || due == nil {
		return false, err
	}
	for statement := range strings.Lines(due[0]) {
		table := strings.TrimPrefix(strings.TrimSpace(statement), "ANALYZE ")
		large, err := sqlcore.Ask(ctx, c.Wire, "SELECT 1 FROM "+table+" LIMIT 1 OFFSET 999")
		if err != nil {
			return gathered, err
		}
		if large == nil {
			continue
		}
		if _, err := c.ExecContext(ctx, "PRAGMA analysis_limit = 2000; ANALYZE "+table, nil); err != nil {
			return gathered, err
		}
		gathered = true
	}
	return gathered, nil
}
