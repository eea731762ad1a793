package postgresql

import (
	"context"
	"fmt"
	"strings"

	"github.com/lib/pq"

	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// The fence is a trigger on the log, which is enabled or not. A role in a row would not do: a
// transaction with an older snapshot would not see it change. To enable a trigger waits for
// the transactions that have written the log, and holds for all others whatever their snapshot.
const (
	fence = moving.Prefix + "_fence"

	// The first lock waits for a vacuum to give way, while the writers go on.
	alterLog = "LOCK TABLE " + sqlcore.Log + " IN SHARE UPDATE EXCLUSIVE MODE; ALTER TABLE " + sqlcore.Log

	moverSetting = "isostore.mover"
	ours         = "'" + moving.Prefix + "_'"
)

func (*dialect) Capture() sqlcore.Capture {
	return sqlcore.Capture{
		Objects: captureObjects,
		Installed: `SELECT name, working::int, statement FROM (
			SELECT 1, tgname::text, tgenabled = 'A' OR tgname = '` + fence + `', format('DROP TRIGGER IF EXISTS %I ON %s', tgname, tgrelid::regclass)
			  FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid WHERE tgparentid = 0 AND pg_function_is_visible(p.oid) UNION ALL
			SELECT 2, relname::text, true, format('DROP TABLE IF EXISTS %I', relname) FROM pg_class WHERE relkind = 'r' AND pg_table_is_visible(oid) UNION ALL
			SELECT 3, proname::text, true, format('DROP FUNCTION IF EXISTS %I()', proname) FROM pg_proc WHERE starts_with(proname, ` + ours + `) AND pg_function_is_visible(oid)
			) objects (place, name, working, statement) WHERE starts_with(name, ` + ours + `) ORDER BY place, name = '` + fence + `'`,
		Obstacles: `SELECT relname, 'belongs to another user, so this one may not put a trigger on it' FROM pg_class
			  WHERE relkind IN ('r', 'p') AND pg_table_is_visible(oid) AND NOT pg_has_role(relowner, 'USAGE') UNION ALL
			SELECT '', 'this user may not create tables and functions in its schema' WHERE NOT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) UNION ALL
			SELECT '', 'it is read-only' WHERE current_setting('transaction_read_only')::boolean`,
		Triggers: "SELECT relname, tgname FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid WHERE NOT tgisinternal AND tgenabled <> 'D' AND pg_table_is_visible(c.oid)",
		Shut:     alterLog + " ENABLE ALWAYS TRIGGER " + fence,
		Open:     alterLog + " DISABLE TRIGGER " + fence,
		Admit:    "SET LOCAL " + moverSetting + " = 'on'",
		Age:      "(extract(epoch FROM clock_timestamp() - logged_at) * 1e6)::bigint",
		LastKeys: `SELECT t.relname, pg_sequence_last_value(s.oid) FROM pg_class s, pg_class t, (
			SELECT objid, refobjid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype IN ('a', 'i') UNION
			SELECT refobjid, adrelid FROM pg_depend JOIN pg_attrdef d ON d.oid = objid WHERE classid = 'pg_attrdef'::regclass
			) uses (seq, tab) WHERE s.oid = seq AND s.relkind = 'S' AND t.oid = tab AND pg_table_is_visible(t.oid) AND pg_has_role(t.relowner, 'USAGE')`,
		Protection: "run `ALTER DATABASE name SET default_transaction_read_only = on` and end the open sessions, " +
			"or revoke the right to connect, with `REVOKE CONNECT ON DATABASE name FROM PUBLIC, user`",
	}
}

// heirs selects the tables that inherit, without being partitions. Those alone lack their parent's triggers.
const heirs = `WITH RECURSIVE family (root, member) AS (
	SELECT inhparent, inhrelid FROM pg_inherits UNION SELECT root, inhrelid FROM family JOIN pg_inherits ON inhparent = member)
	SELECT r.relname, member::regclass::text FROM family JOIN pg_class r ON r.oid = root JOIN pg_class m ON m.oid = member
	WHERE m.relkind = 'r' AND NOT m.relispartition AND pg_table_is_visible(root)`

func captureObjects(ctx context.Context, c *sqlcore.Conn, tables []sqlcore.Captured) ([]sqlcore.Object, error) {
	schema, err := c.First(ctx, "SELECT quote_ident(current_schema())", value.KindString)
	if err != nil {
		return nil, err
	}
	inherited, err := c.Texts(ctx, heirs)
	if err != nil {
		return nil, err
	}
	raise := func(name, message string) sqlcore.Object {
		return function(name, "RAISE object_not_in_prerequisite_state USING MESSAGE = "+pq.QuoteLiteral(message)+";")
	}
	refuse, truncate := raise(fence+"_fn", moving.Refusal), raise(moving.Prefix+"_truncate_fn", "isostore move: TRUNCATE cannot be captured; use DELETE")
	objects := []sqlcore.Object{
		{Name: sqlcore.Log, Create: "CREATE TABLE " + sqlcore.Log + ` (
			id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, table_name text NOT NULL, kind bigint NOT NULL,
			logged_at timestamptz NOT NULL DEFAULT clock_timestamp(), ` + strings.Join(sqlcore.LogKeys(sqlcore.LongestKey(tables)), " bytea, ") + " bytea)"},
		refuse,
		truncate,
		{Name: fence, Create: fmt.Sprintf("CREATE TRIGGER %s BEFORE INSERT ON %s EXECUTE FUNCTION %s(); ALTER TABLE %[2]s DISABLE TRIGGER %[1]s", fence, sqlcore.Log, refuse.Name)},
	}
	for _, table := range tables {
		logger := function(sqlcore.ObjectName(table.Name, "fn"), logBody(schema.Text()+"."+sqlcore.Log, table))
		objects = append(objects, logger)
		members := []string{pq.QuoteIdentifier(table.Name)}
		for _, row := range inherited {
			if row[0] == table.Name {
				members = append(members, row[1])
			}
		}
		for _, member := range members {
			objects = append(objects,
				trigger(member, "write", fmt.Sprintf("AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW WHEN (current_setting('%s', true) IS DISTINCT FROM 'on')", member, moverSetting), logger),
				trigger(member, "truncate", "BEFORE TRUNCATE ON "+member, truncate))
		}
	}
	return objects, nil
}

// function has its creator's rights, so that other programs need none on the log.
func function(name, body string) sqlcore.Object {
	return sqlcore.Object{Name: name, Create: fmt.Sprintf(
		"CREATE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS %s",
		name, pq.QuoteLiteral("BEGIN "+body+" RETURN NULL; END"))}
}

// trigger also fires in the sessions of logical replication.
func trigger(table, event, when string, function sqlcore.Object) sqlcore.Object {
	name := sqlcore.ObjectName(table, event)
	return sqlcore.Object{Name: name, Create: fmt.Sprintf("CREATE TRIGGER %s %s EXECUTE FUNCTION %s(); ALTER TABLE %s ENABLE ALWAYS TRIGGER %[1]s", name, when, function.Name, table)}
}

func logBody(log string, table sqlcore.Captured) string {
	key := func(row string) string {
		return table.KeyTerms(func(column sqlcore.KeyColumn) string { return loggedForm(row, column) })
	}
	insert := fmt.Sprintf("%sVALUES (%s, %d, ", table.LogInsert(log), pq.QuoteLiteral(table.Model), moving.Written)
	return fmt.Sprintf(`IF TG_OP <> 'INSERT' THEN %[1]s%[2]s); END IF;
		IF TG_OP = 'INSERT' OR TG_OP = 'UPDATE' AND (%[2]s) IS DISTINCT FROM (%[3]s) THEN %[1]s%[3]s); END IF;`, insert, key("OLD"), key("NEW"))
}

// loggedForm is a column as text that no setting of the writer's session changes.
func loggedForm(row string, column sqlcore.KeyColumn) string {
	term := "(" + column.Of(row+"."+pq.QuoteIdentifier(column.Name)) + ")"
	if column.Kind == value.KindBytes {
		return term
	}
	if column.Kind == value.KindTime || column.Kind == value.KindDate {
		term = "(to_json(" + term + ") #>> '{}')"
	}
	return "convert_to(" + term + "::text, 'UTF8')"
}
