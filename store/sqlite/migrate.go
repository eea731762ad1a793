package sqlite

import (
	"context"
	"fmt"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// TryMigrationLock opens a write transaction, in which each migration is a savepoint.
// Foreign keys are off, or rebuilding a table would cascade into its referrers.
func (d *dialect) TryMigrationLock(ctx context.Context, c *sqlcore.Conn) (lock *sqlcore.MigrationLock, err error) {
	if err := c.Run(ctx, "PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE"); err != nil {
		if diagnosis, _ := d.Diagnose(err); diagnosis.Code == driver.Conflict {
			return lock, nil
		}
		return nil, err
	}
	return &sqlcore.MigrationLock{
		Begin: "SAVEPOINT migration", Commit: "RELEASE migration", Rollback: "ROLLBACK TO migration; RELEASE migration",
		TransactionalDDL: true, AlwaysAtomic: true,
		Check: func(ctx context.Context) error {
			table, err := c.First(ctx, `SELECT "table" FROM pragma_foreign_key_check LIMIT 1`, value.KindString)
			if err == nil && table.Present() {
				return fmt.Errorf("%w in the table %s", errDanglingReference, table.Text())
			}
			return err
		},
		Release: func(ctx context.Context) error { return c.Run(ctx, "COMMIT") },
	}, nil
}
