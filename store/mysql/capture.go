package mysql

import (
	"context"
	"fmt"
	"strings"

	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

const trialTable = moving.Prefix + "_trial"

func (dialect) Capture() sqlcore.Capture {
	return sqlcore.Capture{
		Objects: captureObjects,
		Installed: `SELECT name, 1, CONCAT('DROP ', kind, ' IF EXISTS ', name) FROM (
			SELECT 'TRIGGER' AS kind, CONVERT(trigger_name USING utf8mb4) AS name FROM information_schema.triggers WHERE trigger_schema = DATABASE() UNION ALL
			SELECT 'TABLE', CONVERT(table_name USING utf8mb4) FROM information_schema.tables WHERE table_schema = DATABASE()
			) objects WHERE INSTR(name, '` + moving.Prefix + `_') = 1 ORDER BY kind DESC`,
		Trial: []string{
			"DROP TABLE IF EXISTS " + trialTable,
			"CREATE TABLE " + trialTable + " (id INT PRIMARY KEY)",
			"CREATE TRIGGER " + trialTable + " AFTER INSERT ON " + trialTable + " FOR EACH ROW BEGIN END",
		},
		TidyUp: "DROP TABLE IF EXISTS " + trialTable,
		Obstacles: `SELECT table_name, CONCAT('has the engine ', engine, ', whose writes are no part of a transaction: change it to InnoDB')
			FROM information_schema.tables WHERE table_schema = DATABASE() AND engine <> 'InnoDB'`,
		// With IN, InnoDB may scan the log, and then waits at the entry of any open transaction.
		Forget: "DELETE " + sqlcore.Log + " FROM JSON_TABLE(?, '$[*]' COLUMNS (id BIGINT PATH '$')) applied STRAIGHT_JOIN " +
			sqlcore.Log + " FORCE INDEX (PRIMARY) ON " + sqlcore.Log + ".id = applied.id",
		Triggers:  "SELECT event_object_table, trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()",
		Age:       "TIMESTAMPDIFF(MICROSECOND, logged_at, UTC_TIMESTAMP(6))",
		FreshKeys: "SET autocommit = 1 /*!80017 , information_schema_stats_expiry = 0 */",
		LastKeys:  "SELECT table_name, CAST(auto_increment - 1 AS CHAR) FROM information_schema.tables WHERE table_schema = DATABASE() AND auto_increment > 0",
		RaiseKey: func(table string, last int64) []string {
			return []string{fmt.Sprintf("ALTER TABLE %s AUTO_INCREMENT = %d", quoteName(table), uint64(last)+1)} //nolint:gosec // A serial key is positive.
		},
		Protection: "revoke the right to write from each user of it, with `REVOKE INSERT, UPDATE, DELETE ON database.* FROM user`, " +
			"or if the server has no other work, run `SET GLOBAL read_only = ON`",
	}
}

func quoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// triggerText holds a shared lock on the role until the writer commits, so that a change
// of the role waits for the writers in flight, and later ones wait for it.
const triggerText = `CREATE TRIGGER %s AFTER %s ON %s FOR EACH ROW
CASE (SELECT CASE WHEN name IN %s THEN 2 ELSE name = '%s' END %s LOCK IN SHARE MODE)
  WHEN 0 THEN %s
  WHEN 2 THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '%s';
  ELSE BEGIN END;
END CASE`

func captureObjects(_ context.Context, _ *sqlcore.Conn, tables []sqlcore.Captured) ([]sqlcore.Object, error) {
	objects := []sqlcore.Object{{Name: sqlcore.Log, Create: "CREATE TABLE " + sqlcore.Log + ` (
		id BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY, table_name VARBINARY(255) NOT NULL, kind TINYINT NOT NULL,
		logged_at DATETIME(6) NOT NULL DEFAULT (UTC_TIMESTAMP(6)), ` + strings.Join(sqlcore.LogKeys(sqlcore.LongestKey(tables)), " VARBINARY(3072), ") + " VARBINARY(3072)) ENGINE=InnoDB"}}
	for _, table := range tables {
		key := func(row string) string {
			return table.KeyTerms(func(column sqlcore.KeyColumn) string { return loggedForm(row, column) })
		}
		log := func(kind moving.Kind, row string) string {
			return fmt.Sprintf("%sVALUES (x'%x', %d, %s);", table.LogInsert(sqlcore.Log), table.Model, kind, key(row))
		}
		for _, trigger := range [][2]string{
			{"INSERT", log(moving.Inserted, "NEW")},
			{"UPDATE", fmt.Sprintf("%s IF NOT (%s) <=> (%s) THEN %s END IF;", log(moving.Written, "OLD"), key("OLD"), key("NEW"), log(moving.Rekeyed, "NEW"))},
			{"DELETE", log(moving.Written, "OLD")},
		} {
			name := sqlcore.ObjectName(table.Name, trigger[0])
			objects = append(objects, sqlcore.Object{Name: name, Create: fmt.Sprintf(triggerText,
				name, trigger[0], quoteName(table.Name), sqlcore.FencedRoles, moving.Applying, sqlcore.RoleSource, trigger[1], moving.Refusal)})
		}
	}
	return objects, nil
}

// loggedForm is a column as bytes, which differ whenever its values do, in any collation.
func loggedForm(row string, column sqlcore.KeyColumn) string {
	stored := row + "." + quoteName(column.Name)
	switch term := column.Of(stored); {
	case column.Kind == value.KindInt:
		return term
	case column.Kind == value.KindString:
		return "CAST(CONVERT(" + term + " USING utf8mb4) AS BINARY)"
	case column.Instant: // The writer's session may be in any zone.
		return "CAST(CONVERT_TZ(" + stored + ", @@session.time_zone, '+00:00') AS BINARY)"
	default:
		return "CAST(" + term + " AS BINARY)"
	}
}
