package mysql

import (
	"context"

	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// TryMigrationLock locks on the connection that migrates, so that the lock of a
// killed process lasts until its statement has ended. Names are server-wide.
func (dialect) TryMigrationLock(ctx context.Context, c *sqlcore.Conn) (lock *sqlcore.MigrationLock, err error) {
	const name = "CONCAT('isostore', SHA2(DATABASE(), 224))"
	taken, err := c.First(ctx, "SELECT GET_LOCK("+name+", 0)", value.KindBool)
	if err != nil || !taken.Bool() {
		return lock, err
	}
	return &sqlcore.MigrationLock{
		Begin: "START TRANSACTION", Commit: "COMMIT", Rollback: "ROLLBACK",
		Release: func(ctx context.Context) error { return c.Run(ctx, "DO RELEASE_LOCK("+name+")") },
	}, nil
}
