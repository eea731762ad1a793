package mysql

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

var _ sqlcore.SelfCommitter = (*migrationLock)(nil)

// nextID is the part of a table's definition that changes as rows are added.
var nextID = regexp.MustCompile(` AUTO_INCREMENT=\d+`)

// Fingerprint holds the definition of each table that the statement names. The errors of
// a second run would not do: ADD INDEX without a name gives none, and a typo the same.
func (l *migrationLock) Fingerprint(ctx context.Context, sql string) (string, error) {
	words := migration.Split(backends.MySQL, sql)
	witness := witnessOf(sql)
	namesAny := hasUnknownEffect(words)
	queries := []string{"SELECT table_name, table_type FROM information_schema.tables WHERE table_schema = DATABASE()"}
	if namesAny || words.Has("TRIGGER", "PROCEDURE", "FUNCTION", "EVENT") {
		queries = append(queries,
			"SELECT trigger_name, 'TRIGGER' FROM information_schema.triggers WHERE trigger_schema = DATABASE()",
			"SELECT routine_name, routine_type FROM information_schema.routines WHERE routine_schema = DATABASE()",
			"SELECT event_name, 'EVENT' FROM information_schema.events WHERE event_schema = DATABASE()")
	}
	var parts []string
	for _, query := range queries {
		objects, err := l.conn.Texts(ctx, query)
		if err != nil {
			return "", err
		}
		for _, object := range objects {
			name, kind := object[0], object[1]
			if !namesAny && !words.Mentions(name) && name != witness {
				continue
			}
			if kind == "BASE TABLE" {
				definition, err := l.conn.Texts(ctx, "SHOW CREATE TABLE `"+strings.ReplaceAll(name, "`", "``")+"`")
				if err != nil {
					return "", asBlocked(err)
				}
				kind = nextID.ReplaceAllString(fmt.Sprint(definition), "")
			}
			parts = append(parts, name+" "+kind)
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, "\n"), nil
}

func (l *migrationLock) ExecAlone(ctx context.Context, sql string) error {
	if witness := witnessOf(sql); witness != "" {
		if err := l.conn.Run(ctx, "CREATE TABLE IF NOT EXISTS "+witness+"_before (id INT PRIMARY KEY)"); err != nil {
			return err
		}
		sql += "\n, " + witness + "_before TO " + witness
	}
	if hasUnknownEffect(migration.Split(backends.MySQL, sql)) { // What it does to rows can commit with its record.
		if err := l.Begin(ctx); err != nil {
			return err
		}
		return l.Exec(ctx, sql)
	}
	if err := l.Exec(ctx, sql); err != nil {
		return err
	}
	return l.Begin(ctx)
}

func (l *migrationLock) CleanUp(ctx context.Context, sql string) error {
	if witness := witnessOf(sql); witness != "" {
		return l.conn.Run(ctx, "DROP TABLE IF EXISTS "+witness+", "+witness+"_before")
	}
	return nil
}

// witnessOf names an empty table for a statement that renames several, or returns "".
// Tables that trade names may look the same afterwards, so the witness is renamed in the
// same atomic statement, to show that it ran.
func witnessOf(sql string) string {
	if w := migration.Split(backends.MySQL, sql); w.Is("RENAME TABLE", "RENAME TABLES") && w.Has(",") {
		return "isostore_migrations_witness"
	}
	return ""
}

// hasUnknownEffect reports whether a statement may change rows, the schema or both.
func hasUnknownEffect(w migration.Words) bool {
	return w.Is("CALL", "EXECUTE", "LOAD", "SET STATEMENT", "BEGIN NOT ATOMIC", "IF", "(") || slices.Contains(w, ";") && !w.Is("CREATE")
}
