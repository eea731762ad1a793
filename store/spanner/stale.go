package spanner

import (
	"context"
	"time"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/driver"
)

// maxStaleness is enough for any of Spanner's replicas to answer without its leader. More
// would gain nothing, and could pass the database's version_retention_period.
const maxStaleness = 15 * time.Second

var _ driver.StaleReader = (*database)(nil)

func (db *database) BeginStale(_ context.Context, age time.Duration, single bool) driver.Tx {
	past := *db
	past.runner, past.staleness = &past, min(age, maxStaleness)
	if single {
		return loneRead{past.session}
	}
	return past.begin(true)
}

// loneRead is one statement, which needs no transaction around it.
type loneRead struct{ session }

func (loneRead) Commit(context.Context) error { return nil }
func (loneRead) Rollback(context.Context)     {}

// single reads the newest data at hand that is fresh enough.
func (db *database) single(client *spanner.Client) *spanner.ReadOnlyTransaction {
	if db.staleness == 0 {
		return client.Single()
	}
	return client.Single().WithTimestampBound(spanner.MaxStaleness(db.staleness))
}

// snapshot reads data of just the age allowed: Spanner takes a range only for a single read.
func (db *database) snapshot(client *spanner.Client) *spanner.ReadOnlyTransaction {
	tx := client.ReadOnlyTransaction().WithBeginTransactionOption(spanner.InlinedBeginTransaction)
	if db.staleness == 0 {
		return tx
	}
	return tx.WithTimestampBound(spanner.ExactStaleness(db.staleness))
}
