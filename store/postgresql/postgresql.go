// Package postgresql is the engine for PostgreSQL, on lib/pq.
//
// It takes postgres:// and postgresql:// URLs, and the form "host=... dbname=...".
// Parameters pass to the driver. Behind a pooler in transaction mode, such as
// PgBouncer, add statement_cache=0.
package postgresql

import (
	"context"
	"errors"

	"github.com/lib/pq"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// Engine opens PostgreSQL databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "postgresql".
func (Engine) Name() string { return "postgresql" }

// Open implements [driver.Engine].
func (Engine) Open(_ context.Context, config driver.Config) (driver.Driver, error) {
	settings, err := parseURL(config.URL)
	if err != nil {
		return nil, err
	}
	return sqlcore.Open(&dialect{settings}, config), nil
}

type dialect struct{ settings pq.Config }

func (*dialect) Begin(ctx context.Context, c *sqlcore.Conn, mode driver.TxMode) error {
	return c.Run(ctx, [...]string{
		driver.Serializable:  "BEGIN ISOLATION LEVEL SERIALIZABLE",
		driver.ReadCommitted: "BEGIN ISOLATION LEVEL READ COMMITTED",
		driver.Snapshot:      "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
	}[mode])
}

// TryMigrationLock holds the lock in a transaction on a second connection. Behind
// a pooler, a session's lock would stay with whichever server connection took it.
func (d *dialect) TryMigrationLock(ctx context.Context, c *sqlcore.Conn) (lock *sqlcore.MigrationLock, err error) {
	holder, err := c.Sibling(ctx)
	if err != nil {
		return nil, err
	}
	var taken value.Value
	err = holder.Use(ctx, func(holder *sqlcore.Conn) (err error) {
		if err := holder.Run(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0"); err != nil {
			return err
		}
		// The number is "isostore" in ASCII.
		taken, err = holder.First(ctx, "SELECT pg_try_advisory_xact_lock(7598539537969541733)", value.KindBool)
		return err
	})
	if err != nil || !taken.Bool() {
		return lock, errors.Join(err, holder.Close())
	}
	return &sqlcore.MigrationLock{
		Begin: "BEGIN", Commit: "COMMIT", Rollback: "ROLLBACK", TransactionalDDL: true,
		Release: func(context.Context) error { return holder.Close() },
	}, nil
}
