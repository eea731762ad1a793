package store

import (
	"context"
	"log/slog"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// WithReplica names a replica of the MySQL or PostgreSQL server, for the reads that
// [AllowStale]. It may repeat, and the empty string names none. The options that say how to
// connect apply to it too. It need not be up when the store is opened.
func WithReplica(url string) Option {
	return func(s *settings) {
		if unquote(url) != "" {
			s.replicas = append(s.replicas, url)
		}
	}
}

type stalenessKey struct{}

// AllowStale lets a read or an ROTx that starts with the returned context miss the writes of
// the last maxAge, and no earlier one. It still sees one snapshot. A replica that is known to
// be that fresh answers, or else the primary; on Spanner it is a stale read.
//
// Writes, and all reads inside an RWTx, ignore it. Zero or less takes it back.
func AllowStale(ctx context.Context, maxAge time.Duration) context.Context {
	return context.WithValue(ctx, stalenessKey{}, maxAge)
}

func stalenessOf(ctx context.Context) time.Duration {
	maxAge, _ := ctx.Value(stalenessKey{}).(time.Duration)
	return maxAge
}

// replicaConfigs returns a config for each replica, if the engine's backend can have any.
func (s *settings) replicaConfigs(engine driver.Engine, primary *driver.Config) ([]driver.Config, error) {
	backend := backends.Of(engine)
	if !backends.Named(backend).Replicas {
		return nil, nil
	}
	var configs []driver.Config
	for i, url := range s.replicas {
		name, config, err := parseURL(url, engine.Name())
		if e := own(err); e != nil {
			return nil, invalidf("replica %d: %s", i+1, e.detail)
		}
		if name != engine.Name() {
			return nil, invalidf("replica %d: its URL is for %s, and the primary's for %s", i+1, name, engine.Name())
		}
		config.Tables, config.StoredZone, config.OnReplica = primary.Tables, primary.StoredZone, replicaLog(s.logger, backend, i+1)
		s.configure(&config, engine)
		configs = append(configs, config)
	}
	return configs, nil
}

func replicaLog(logger *slog.Logger, backend string, number int) func(error) {
	if logger == nil {
		return nil
	}
	logger = logger.With(systemKey, systemName(backend), "replica", number)
	return func(fault error) {
		if fault != nil {
			logger.Warn("isostore: a replica is out of use", "reason", fault.Error())
		} else {
			logger.Info("isostore: a replica is back in use")
		}
	}
}

// staleReadsUsePool reports whether they take the engine's own connections, and not a replica's.
func (db *database) staleReadsUsePool() bool { return !backends.Named(db.backend).Replicas }

// beginStale returns nil if the engine has no snapshot at hand that is fresh enough.
func beginStale(ctx context.Context, engine driver.Driver, maxAge time.Duration, single bool) driver.Tx {
	if reader, ok := engine.(driver.StaleReader); ok {
		return reader.BeginStale(ctx, maxAge, single)
	}
	return nil
}

// readStale does the work on a recent snapshot, if ctx allows that. It reports
// false if the primary is to answer.
func (c *call) readStale(ctx context.Context, need access, do work) (answered bool, _ error) {
	maxAge := stalenessOf(ctx)
	if maxAge <= 0 || need.writes() || c.db.usable(ctx) != nil {
		return false, nil
	}
	if c.db.staleReadsUsePool() {
		if e := c.db.acquire(ctx, false); e != nil {
			return true, e
		}
		defer c.db.release(false)
	}
	tx := beginStale(ctx, c.engine, maxAge, need == oneRead)
	if tx == nil {
		return false, nil
	}
	defer tx.Rollback(ctx)
	err := do(c.db.sessionOn(tx, driver.Snapshot))
	switch {
	case err == nil:
		return true, nil
	case blamesSnapshot(ctx, err):
		return false, nil
	}
	return true, c.classify(ctx, err, false)
}

// beginStale reports whether it began an ROTx on a recent snapshot. It is called before
// the transaction takes its place in the pool, and after.
func (tx *transaction) beginStale(ctx context.Context) bool {
	if tx.staleness > 0 && tx.holding == tx.db.staleReadsUsePool() {
		tx.engine = beginStale(ctx, tx.driver, tx.staleness, false)
	}
	tx.stale = tx.engine != nil
	return tx.stale
}

// blamesSnapshot reports whether a stale read is worth repeating on the primary. Any error of
// the engine's may be the replica's own: it may have died, or not yet have a new column.
func blamesSnapshot(ctx context.Context, err error) bool {
	return own(err) == nil && contextError(ctx) == nil
}
