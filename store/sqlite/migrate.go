package sqlite

import (
	"context"
	"fmt"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// TryMigrationLock opens a write transaction, in which a migration is a savepoint.
// Foreign keys are off, or rebuilding a table would cascade into its referrers.
func (d *dialect) TryMigrationLock(ctx context.Context, c *sqlcore.Conn) (lock sqlcore.MigrationLock, err error) {
	if err := c.Run(ctx, "PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE"); err != nil {
		if diagnosis, _ := d.Diagnose(err); diagnosis.Code == driver.Conflict {
			return lock, nil
		}
		return nil, err
	}
	return &migrationLock{conn: c}, nil
}

type migrationLock struct {
	conn *sqlcore.Conn

	// mayDangle is set by a statement that could leave a reference to no row. Looking
	// for one reads the whole database, while writers wait.
	mayDangle bool
}

func (*migrationLock) Start(context.Context, *migration.File, int) error { return nil }

// NextStep ignores NO TRANSACTION, since the lock is itself a transaction.
func (*migrationLock) NextStep(file *migration.File, _ int) sqlcore.Step {
	return sqlcore.Step{End: len(file.Statements)}
}

func (l *migrationLock) Begin(ctx context.Context) error {
	l.mayDangle = false
	return l.conn.Run(ctx, "SAVEPOINT migration")
}

func (l *migrationLock) Exec(ctx context.Context, sql string) error {
	l.mayDangle = l.mayDangle || !keepsReferences(migration.Split(backends.SQLite, sql))
	return l.conn.Run(ctx, sql)
}

func keepsReferences(w migration.Words) bool {
	addsColumn := w.Is("ALTER TABLE") && w.Has("ADD COLUMN") && !w.Has("REFERENCES")
	return !w.Has(";") && (addsColumn || w.Is("CREATE TABLE", "CREATE INDEX", "CREATE UNIQUE INDEX", "DROP INDEX"))
}

func (l *migrationLock) Commit(ctx context.Context) error {
	if l.mayDangle {
		table, err := l.conn.First(ctx, `SELECT "table" FROM pragma_foreign_key_check LIMIT 1`, value.KindString)
		if err != nil {
			return err
		}
		if table.Present() {
			return fmt.Errorf("%w in the table %s", errDanglingReference, table.Text())
		}
	}
	return l.conn.Run(ctx, "RELEASE migration")
}

func (l *migrationLock) Rollback(ctx context.Context) error {
	return l.conn.Run(ctx, "ROLLBACK TO migration; RELEASE migration")
}

func (l *migrationLock) Release(ctx context.Context) error { return l.conn.Run(ctx, "COMMIT") }

func (*migrationLock) CatalogQuery() string {
	return `SELECT 'column', name, '' FROM pragma_table_xinfo(?)
UNION ALL
SELECT 'index', i.name, s.sql FROM pragma_index_list(?) i LEFT JOIN sqlite_schema s ON s.name = i.name AND s.type = 'index'
WHERE i.origin <> 'pk'
UNION ALL
SELECT iif(tbl_name = ? COLLATE NOCASE, type, 'dependent'), name, sql FROM sqlite_schema
WHERE type IN ('trigger', 'view') AND instr(lower(sql), lower(?))`
}
