package postgresql

import (
	"context"
	"errors"

	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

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
