package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"strconv"
	"strings"

	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/value"
)

// ErrNeedsNoTx is a statement that the engine refuses to run inside a transaction.
const ErrNeedsNoTx = migration.RefusalError("a statement cannot run inside a transaction: start the file with `-- +goose NO TRANSACTION`")

// MigrationLock is the right to migrate through one connection, and the engine's way
// of doing so. Its methods are called within that connection's [Conn.Use].
type MigrationLock interface {
	// Start readies the session for a file, as if the statements done had run in it.
	Start(ctx context.Context, file *migration.File, done int) error

	// NextStep returns the step that starts with a statement of that file.
	NextStep(file *migration.File, first int) Step

	Begin(ctx context.Context) error
	Commit(ctx context.Context) error
	Rollback(ctx context.Context) error

	// Exec runs a statement after Begin. Rather than keep others waiting behind it for
	// a lock, it returns [migration.ErrBlocked].
	Exec(ctx context.Context, sql string) error

	// CatalogQuery selects the kind, name and SQL of each [migration.Part] of a table,
	// whose name is every parameter.
	CatalogQuery() string

	// Release is called once, whether or not the migrations succeeded.
	Release(ctx context.Context) error
}

// Step is the statements that are recorded in the ledger together.
type Step struct {
	End int // the first statement after it

	// SelfCommitting is set for one statement that cannot commit with its record.
	// The lock is then a [SelfCommitter].
	SelfCommitting bool
}

// SelfCommitter is a [MigrationLock] that has statements which commit by themselves.
type SelfCommitter interface {
	// Fingerprint describes the part of the schema that a statement changes, in a way
	// that differs once it has taken effect. It need not if running twice is harmless.
	Fingerprint(ctx context.Context, sql string) (string, error)

	// ExecAlone is like Exec, outside a transaction. It returns inside one, as after
	// Begin, unless it fails.
	ExecAlone(ctx context.Context, sql string) error

	// CleanUp removes what ExecAlone left for Fingerprint, once no mark needs it.
	CleanUp(ctx context.Context, sql string) error
}

// locationChecker is a [Dialect] that has a part in [migration.Locator].
type locationChecker interface {
	CheckLocation(ctx context.Context, c *Conn, ledger string) error
}

// CheckLocation implements [migration.Locator].
func (d *Driver) CheckLocation(ctx context.Context, ledger string) error {
	return d.checkLocation(ctx, ledger)
}

func (s session) checkLocation(ctx context.Context, ledger string) error {
	checker, ok := s.driver.dialect.(locationChecker)
	if !ok {
		return nil
	}
	return s.with(ctx, func(c *Conn) error { return checker.CheckLocation(ctx, c, ledger) })
}

// QueryCatalog is [Conn.Texts] on a connection of the pool, for `isostore migrate status`.
func (d *Driver) QueryCatalog(ctx context.Context, sql string) (rows [][]string, err error) {
	err = d.with(ctx, func(c *Conn) (err error) {
		rows, err = c.Texts(ctx, sql)
		return err
	})
	return rows, err
}

// Texts returns the rows of a query of the catalog, with integers in decimal and "" for
// NULL. Each ? in it takes the next argument, or else the last.
func (c *Conn) Texts(ctx context.Context, sql string, args ...string) (rows [][]string, err error) {
	defer c.statement.Reset()
	parts := []string{sql}
	if len(args) > 0 {
		parts = strings.Split(sql, "?")
	}
	for i, part := range parts {
		if i > 0 {
			c.statement.Param(args[min(i, len(args))-1])
		}
		c.statement.Write(part)
	}
	c.statement.Once = true
	_, err = c.query(ctx, func(cells []sqldriver.Value) {
		row := make([]string, len(cells))
		for i, cell := range cells {
			if v := c.driver.traits.decode(value.KindString, cell); v.Kind() == value.KindInt {
				row[i] = strconv.FormatInt(v.Int(), 10)
			} else if v.Present() {
				row[i] = v.Text()
			}
		}
		rows = append(rows, row)
	})
	return rows, err
}
