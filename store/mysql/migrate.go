package mysql

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// migrationLockName is that of the database, since names are server-wide.
const migrationLockName = "CONCAT('isostore', SHA2(DATABASE(), 224))"

// A second is the least that these take. The watchdog is quicker.
const (
	shortLockWaits  = "SET lock_wait_timeout = 1, innodb_lock_wait_timeout = 1"
	usualLockWaits  = "SET lock_wait_timeout = DEFAULT, innodb_lock_wait_timeout = DEFAULT"
	noStatementTime = " /*M! , max_statement_time = 0 */ /*!80017 , max_execution_time = 0 */"
)

// TryMigrationLock locks on the connection that migrates, so that the lock of a
// killed process lasts until its statement has ended.
func (dialect) TryMigrationLock(ctx context.Context, c *sqlcore.Conn) (lock sqlcore.MigrationLock, err error) {
	taken, err := c.First(ctx, "SELECT GET_LOCK("+migrationLockName+", 0)", value.KindBool)
	if err != nil || !taken.Bool() {
		return lock, err
	}
	return &migrationLock{conn: c}, nil
}

type migrationLock struct {
	conn       *sqlcore.Conn
	watchdog   *watchdog // nil if the server gives no second connection
	ownTimeout bool      // the file has set its own lock timeout

	// passesValues is set if a statement of the file may leave a value in the session
	// for another, which a resumed run would not have.
	passesValues bool
}

func (l *migrationLock) Start(ctx context.Context, file *migration.File, done int) error {
	if err := l.conn.Run(ctx, shortLockWaits+noStatementTime); err != nil {
		return err
	}
	if l.watchdog == nil {
		l.watchdog = newWatchdog(ctx, l.conn)
	}
	restNeedsValues := false
	for i := range file.Statements {
		if usesSessionValues(file.Words(i)) {
			l.passesValues, restNeedsValues = true, i >= done
		}
	}
	for i, sql := range file.Statements[:done] {
		switch w := file.Words(i); {
		case !setsSession(w), !restNeedsValues && (!w.Is("SET", "USE") || queriesIntoVariable(w)):
		case w.Is("PREPARE", "DEALLOCATE"):
			_ = l.Exec(ctx, sql) // What it names may be gone, and then nothing executes it.
		default:
			if err := l.Exec(ctx, sql); err != nil {
				return err
			}
		}
	}
	return nil
}

func usesSessionValues(w migration.Words) bool {
	hasVariable := strings.Contains(strings.ReplaceAll(" "+strings.Join(w, " "), " @ @", ""), " @ ") // @@ is a setting.
	return hasVariable || w.Has("LAST_INSERT_ID", "TEMPORARY") || w.Is("EXECUTE")
}

func queriesIntoVariable(w migration.Words) bool {
	return w.Is("SET @") && !w.Is("SET @ @") && w.Has("SELECT")
}

func setsSession(w migration.Words) bool {
	if w.Is("SET") {
		return !w.Is("SET PASSWORD", "SET STATEMENT", "SET DEFAULT ROLE") && !w.Has("GLOBAL", "PERSIST", "PERSIST_ONLY")
	}
	return w.Is("USE", "PREPARE", "DEALLOCATE") || w.Is("SELECT") && w.Has("INTO @", ": =")
}

// staysInTx reports whether a statement is sure not to commit.
func staysInTx(w migration.Words) bool {
	return setsSession(w) || w.Is("INSERT", "UPDATE", "DELETE", "REPLACE", "WITH", "SELECT", "DO", "CREATE TEMPORARY", "DROP TEMPORARY")
}

func (l *migrationLock) NextStep(file *migration.File, first int) sqlcore.Step {
	end := first + 1
	if !staysInTx(file.Words(first)) {
		return sqlcore.Step{End: end, SelfCommitting: true}
	}
	for l.passesValues && end < len(file.Statements) && staysInTx(file.Words(end)) {
		end++
	}
	return sqlcore.Step{End: end}
}

func (l *migrationLock) Begin(ctx context.Context) error    { return l.conn.Run(ctx, "START TRANSACTION") }
func (l *migrationLock) Commit(ctx context.Context) error   { return l.conn.Run(ctx, "COMMIT") }
func (l *migrationLock) Rollback(ctx context.Context) error { return l.conn.Run(ctx, "ROLLBACK") }

func (l *migrationLock) Exec(ctx context.Context, sql string) error {
	words := migration.Split(backends.MySQL, sql)
	l.ownTimeout = l.ownTimeout || words.Is("SET") && words.Has("lock_wait_timeout")
	switch {
	case words.Is("CALL"):
		return l.call(ctx, sql)
	case words.Is("SET SESSION foreign_key_checks = IF"):
		return asRefusal(l.run(ctx, sql))
	}
	return l.run(ctx, sql)
}

func (l *migrationLock) run(ctx context.Context, sql string) error {
	if l.ownTimeout || l.watchdog == nil {
		return asBlocked(l.conn.Run(ctx, sql))
	}
	return asBlocked(l.watchdog.run(ctx, l.conn, sql))
}

// call lets a procedure wait for its locks. It may have committed a part of its work,
// so it cannot give way and start again.
func (l *migrationLock) call(ctx context.Context, sql string) error {
	statements := []string{usualLockWaits, sql, shortLockWaits}
	if l.ownTimeout {
		statements = []string{sql}
	}
	for _, sql := range statements {
		if err := l.conn.Run(ctx, sql); err != nil {
			return err
		}
	}
	return nil
}

func (l *migrationLock) Release(ctx context.Context) error {
	if l.watchdog != nil {
		l.watchdog.close()
	}
	return l.conn.Run(ctx, "DO RELEASE_LOCK("+migrationLockName+")")
}

// CatalogQuery leaves out the index that the server makes for a generated foreign key.
func (*migrationLock) CatalogQuery() string {
	return `SELECT 'column', CAST(column_name AS CHAR), '' FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = ?
UNION ALL
SELECT 'index', CAST(index_name AS CHAR), '' FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = ?
AND seq_in_index = 1 AND index_name <> 'PRIMARY' AND NOT (non_unique AND LEFT(index_name, 3) = 'fk_')
UNION ALL
SELECT 'trigger', CAST(trigger_name AS CHAR), '' FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND event_object_table = ?`
}

func asBlocked(err error) error {
	if hasNumber(err, erLockWaitTimeout, erLockDeadlock) {
		return migration.ErrBlocked
	}
	return err
}

// asRefusal takes out the message of a generated check, which fails by setting a variable to it.
func asRefusal(err error) error {
	if e, ok := errors.AsType[*mysql.MySQLError](err); ok {
		if _, message, quoted := strings.Cut(e.Message, "can't be set to the value of '"); quoted {
			return migration.RefusalError(strings.TrimSuffix(message, "'"))
		}
	}
	return err
}

func hasNumber(err error, numbers ...uint16) bool {
	e, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && slices.Contains(numbers, e.Number)
}
