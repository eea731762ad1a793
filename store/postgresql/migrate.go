package postgresql

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lib/pq"
	"github.com/lib/pq/pqerror"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// The keys of the advisory locks. The first is "isostore" in ASCII.
const (
	migratorKey = "7598539537969541733" // held by the one migrator
	commitKey   = "7598539537969541734" // held while one of its transactions commits
)

// aloneTag starts a statement that runs outside a transaction, where it holds no lock of ours.
const aloneTag = "/* isostore:migration */ "

// lastMigratorIsDone is false while the server is still at work for one that was killed.
// Its other transactions do not matter, since they can no longer commit.
const lastMigratorIsDone = "SELECT pg_try_advisory_xact_lock(" + commitKey + `) AND NOT EXISTS (
SELECT FROM pg_stat_activity WHERE datname = current_database() AND state = 'active' AND starts_with(query, '` + aloneTag + "'))"

const (
	lockTimeout      = "lock_timeout"
	statementTimeout = "statement_timeout"
)

// TryMigrationLock holds the lock in a transaction on a second connection. Behind
// a pooler, a session's lock would stay with whichever server connection took it.
// That transaction keeps no snapshot, which CREATE INDEX CONCURRENTLY would wait for.
func (*dialect) TryMigrationLock(ctx context.Context, c *sqlcore.Conn) (lock sqlcore.MigrationLock, err error) {
	holder, err := c.Sibling(ctx)
	if err != nil {
		return nil, err
	}
	l := &migrationLock{conn: c, holder: holder, timeouts: []string{statementTimeout, "idle_in_transaction_session_timeout"}}
	var taken value.Value
	err = holder.Use(ctx, func(holder *sqlcore.Conn) error {
		newer, err := holder.First(ctx, "SELECT current_setting('transaction_timeout', true) IS NOT NULL", value.KindBool)
		if err != nil {
			return err
		}
		if newer.Bool() {
			l.timeouts = append(l.timeouts, "transaction_timeout")
		}
		if err := holder.Run(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED"+l.timeoutsOff("SET LOCAL")); err != nil {
			return err
		}
		taken, err = holder.First(ctx, "SELECT pg_try_advisory_xact_lock("+migratorKey+")", value.KindBool)
		return err
	})
	if err == nil && taken.Bool() {
		taken, err = c.First(ctx, lastMigratorIsDone, value.KindBool)
	}
	if err != nil || !taken.Bool() {
		return lock, errors.Join(err, holder.Close())
	}
	return l, nil
}

type migrationLock struct {
	conn, holder *sqlcore.Conn

	timeouts  []string // the server's, which would break a migration
	setByFile []string // settings that the file has taken into its own hands
	atomic    bool     // the file is one transaction
}

// timeoutsOff returns statements, each after a semicolon, for the server's and any others.
func (l *migrationLock) timeoutsOff(set string, others ...string) string {
	var sql strings.Builder
	for _, name := range slices.Concat(l.timeouts, others) {
		if !slices.Contains(l.setByFile, name) {
			sql.WriteString("; " + set + " " + name + " = 0")
		}
	}
	return sql.String()
}

func (l *migrationLock) Start(ctx context.Context, file *migration.File, done int) error {
	l.atomic = file.Atomic
	for i, sql := range file.Statements {
		words := file.Words(i)
		l.atomic = l.atomic && !endsTx(words)
		if i < done && setsSession(words) {
			if err := l.Exec(ctx, sql); err != nil {
				return err
			}
		}
	}
	return nil
}

func setsSession(w migration.Words) bool {
	return w.Is("SET", "RESET", "SELECT set_config", "SELECT pg_catalog . set_config") &&
		!w.Is("SET LOCAL", "SET TRANSACTION", "SET CONSTRAINTS") && !w.Has(";")
}

func commits(w migration.Words) bool {
	rest := w.Skip("COMMIT", "END")
	return len(rest) < len(w) && len(rest.Skip("WORK", "TRANSACTION")) == 0
}

func endsTx(w migration.Words) bool { return commits(w) || w.Is("ROLLBACK") && !w.Has("TO") }

// NextStep keeps what a file puts between its own BEGIN and COMMIT together.
func (l *migrationLock) NextStep(file *migration.File, first int) sqlcore.Step {
	words, end := file.Words(first), first+1
	if !l.atomic && (!file.Atomic || first > 0) && (!words.Is("BEGIN", "START TRANSACTION") || words.Has(";")) {
		return sqlcore.Step{End: end, SelfCommitting: isConcurrent(words)}
	}
	for end < len(file.Statements) && !endsTx(file.Words(end-1)) {
		end++
	}
	return sqlcore.Step{End: end}
}

// Begin sets all that it needs for the transaction alone, so a pooler passes nothing on.
func (l *migrationLock) Begin(ctx context.Context) error {
	sql := "BEGIN" + l.timeoutsOff("SET LOCAL")
	if !slices.Contains(l.setByFile, lockTimeout) {
		sql += fmt.Sprintf("; SET LOCAL %s = %d", lockTimeout, sqlcore.LockPatience.Milliseconds())
	}
	return l.conn.Run(ctx, sql)
}

func (l *migrationLock) Exec(ctx context.Context, sql string) error {
	words := migration.Split(backends.PostgreSQL, sql)
	if commits(words) {
		return nil // It ends a step, which commits after its record.
	}
	if setsSession(words) {
		name := strings.ToLower(words[1:].Skip("SESSION").Name())
		if l.setByFile = slices.DeleteFunc(l.setByFile, func(set string) bool { return set == name }); words.Is("SET") {
			l.setByFile = append(l.setByFile, name)
		}
	}
	err := l.conn.Run(ctx, sql)
	if hasCode(err, pqerror.ActiveSQLTransaction) && !words.Has("ISOLATION") || hasCode(err, pqerror.InvalidTransactionTermination) {
		return sqlcore.ErrNeedsNoTx
	}
	return asBlocked(err)
}

// Commit makes sure, under a lock that the next migrator waits for, that this one has
// not lost its turn along with the second connection.
func (l *migrationLock) Commit(ctx context.Context) error {
	if err := l.conn.Run(ctx, "SELECT pg_advisory_xact_lock("+commitKey+")"); err != nil {
		return asBlocked(err)
	}
	if err := l.holder.Use(ctx, func(holder *sqlcore.Conn) error { return holder.Run(ctx, "SELECT 1") }); err != nil {
		return err
	}
	return asBlocked(l.conn.Run(ctx, "COMMIT"))
}

func (l *migrationLock) Rollback(ctx context.Context) error { return l.conn.Run(ctx, "ROLLBACK") }

// Release ends the holder's transaction first, or the next file would find it still there.
func (l *migrationLock) Release(ctx context.Context) error {
	_ = l.holder.Use(ctx, func(holder *sqlcore.Conn) error { return holder.Run(ctx, "ROLLBACK") })
	return l.holder.Close()
}

func (*migrationLock) CatalogQuery() string {
	return `WITH t AS (SELECT to_regclass(quote_ident(?))::oid AS id)
SELECT 'column', attname::text, '' FROM pg_attribute, t WHERE attrelid = t.id AND attnum > 0 AND NOT attisdropped
UNION ALL
SELECT 'index', relname::text, '' FROM pg_index JOIN pg_class i ON i.oid = indexrelid, t WHERE indrelid = t.id AND NOT indisprimary
UNION ALL
SELECT 'trigger', tgname::text, '' FROM pg_trigger, t WHERE tgrelid = t.id AND NOT tgisinternal`
}

func asBlocked(err error) error {
	if hasCode(err, pqerror.LockNotAvailable, pqerror.TRDeadlockDetected) {
		return migration.ErrBlocked
	}
	return err
}

func hasCode(err error, codes ...pqerror.Code) bool {
	e, ok := errors.AsType[*pq.Error](err)
	return ok && slices.Contains(codes, e.Code)
}

// CheckLocation refuses a search_path on which the store would take a later schema's
// tables for those of the first that exists. A path may pass over the user's schema, as
// the default one is meant to, and over the server's own.
func (*dialect) CheckLocation(ctx context.Context, c *sqlcore.Conn, ledger string) error {
	rows, err := c.Texts(ctx, `SELECT current_setting('search_path'), current_user::text, current_schema()::text,
(SELECT nspname::text FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace WHERE t.oid = to_regclass(?))`, ledger)
	if err != nil {
		return err
	}
	switch path, user, first, migrated := rows[0][0], rows[0][1], rows[0][2], rows[0][3]; {
	case first == "":
		return migration.Refusef("search_path is %s, but no schema on it exists and may be used: create one, or grant its use", path)
	case migrated == "", migrated == first, first == user && strings.Contains(path, "$user"), strings.HasPrefix(first, "pg_"):
		return nil
	default:
		return migration.Refusef("search_path is %s, and %s is not migrated but %s is, so the store would use the tables of %[3]s: "+
			"migrate once with search_path=%[2]s alone, or put %[3]s first", path, first, migrated)
	}
}

// fold returns the name that a word stands for.
func fold(word string) string {
	if !strings.HasPrefix(word, `"`) {
		word = strings.ToLower(word)
	}
	name := migration.Unquote(word)
	return name[:min(len(name), maxName)]
}
