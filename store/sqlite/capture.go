package sqlite

import (
	"context"
	"fmt"
	"strings"

	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

const trialTable = moving.Prefix + "_trial"

func (*dialect) Capture() sqlcore.Capture {
	return sqlcore.Capture{
		Objects: captureObjects,
		Installed: `SELECT name, 1, 'DROP ' || type || ' IF EXISTS ' || name FROM sqlite_master
			WHERE type IN ('trigger', 'table') AND name GLOB '` + moving.Prefix + `_*' ORDER BY type DESC, tbl_name = '` + sqlcore.Log + `'`,
		Trial:    []string{"CREATE TABLE IF NOT EXISTS " + trialTable + " (id)"},
		TidyUp:   "DROP TABLE IF EXISTS " + trialTable,
		Triggers: "SELECT tbl_name, name FROM sqlite_master WHERE type = 'trigger'",
		Age:      "CAST((julianday('now') - julianday(logged_at)) * 86400e6 AS INTEGER)",
		LastKeys: "SELECT name, seq FROM sqlite_sequence",
		RaiseKey: func(table string, last int64) []string {
			return []string{
				fmt.Sprintf("INSERT INTO sqlite_sequence SELECT %s, 0 WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = %[1]s)", literal(table)),
				fmt.Sprintf("UPDATE sqlite_sequence SET seq = max(seq, %d) WHERE name = %s", last, literal(table)),
			}
		},
		Protection: "once no process has the file open, take away the right to write it, with `chmod a-w`, or rename it",
	}
}

func quoteName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
func literal(text string) string   { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// captureObjects needs no lock on the role, since SQLite has one writer at a time. The
// triggers call none of our functions, so that any program can fire them.
func captureObjects(_ context.Context, _ *sqlcore.Conn, tables []sqlcore.Captured) ([]sqlcore.Object, error) {
	const fence = moving.Prefix + "_fence"
	role := "(SELECT name " + sqlcore.RoleSource + ")"
	objects := []sqlcore.Object{
		// An id is never used twice, or a slow mover could forget a change that it has not seen.
		{Name: sqlcore.Log, Create: "CREATE TABLE " + sqlcore.Log + ` (
			id INTEGER PRIMARY KEY AUTOINCREMENT, table_name TEXT NOT NULL, kind INTEGER NOT NULL,
			logged_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%d %H:%M:%f')), ` + strings.Join(sqlcore.LogKeys(sqlcore.LongestKey(tables)), ", ") + ")"},
		{Name: fence, Create: fmt.Sprintf("CREATE TRIGGER %s BEFORE INSERT ON %s WHEN %s IN %s BEGIN SELECT RAISE(ABORT, %s); END",
			fence, sqlcore.Log, role, sqlcore.FencedRoles, literal(moving.Refusal))},
	}
	for _, table := range tables {
		key := func(row, collation string) string {
			return table.KeyTerms(func(column sqlcore.KeyColumn) string { return row + "." + quoteName(column.Name) + collation })
		}
		log := func(row string) string {
			return fmt.Sprintf("%sSELECT %s, %d, %s", table.LogInsert(sqlcore.Log), literal(table.Model), moving.Written, key(row, ""))
		}
		for _, trigger := range [][2]string{
			{"INSERT", log("NEW")},
			{"UPDATE", fmt.Sprintf("%s; %s WHERE (%s) IS NOT (%s)", log("OLD"), log("NEW"), key("OLD", " COLLATE BINARY"), key("NEW", " COLLATE BINARY"))},
			{"DELETE", log("OLD")},
		} {
			name := sqlcore.ObjectName(table.Name, trigger[0])
			objects = append(objects, sqlcore.Object{Name: name, Create: fmt.Sprintf("CREATE TRIGGER %s AFTER %s ON %s WHEN %s IS NOT '%s' BEGIN %s; END",
				name, trigger[0], quoteName(table.Name), role, moving.Applying, trigger[1])})
		}
	}
	return objects, nil
}
