// Package spanner is the engine for Cloud Spanner and its emulator, on Google's
// client. It takes the URL spanner://projects/P/instances/I/databases/D, with or
// without the scheme.
//
// If SPANNER_EMULATOR_HOST is set, the engine talks to that emulator, with no
// credentials. The URL parameter emulator_host then names another one, for a
// process that needs two.
package spanner

import (
	"context"
	"errors"
	"net/url"
	"os"
	"regexp"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
)

// Engine opens Spanner databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "spanner".
func (Engine) Name() string { return "spanner" }

// Open prepares a driver. It looks for credentials only when it is first used.
func (Engine) Open(_ context.Context, config driver.Config) (driver.Driver, error) {
	to, err := parseURL(config.URL, os.Getenv("SPANNER_EMULATOR_HOST"))
	if err != nil {
		return nil, err
	}
	db := &database{target: to, clients: newClients(to, config.MaxConns)}
	db.session = session{db, config.OnStatement}
	return db, nil
}

// target is where a database is.
type target struct {
	project, instance, name string
	emulator                string // host:port, or empty for Cloud Spanner
}

func (t target) projectPath() string  { return "projects/" + t.project }
func (t target) instancePath() string { return t.projectPath() + "/instances/" + t.instance }
func (t target) path() string         { return t.instancePath() + "/databases/" + t.name }

var (
	databasePath   = regexp.MustCompile(`^projects/([^/]+)/instances/([^/]+)/databases/([\w-]+)/?$`)
	emulatorScheme = regexp.MustCompile(`^(https?://|passthrough:///)`)
)

func parseURL(raw, emulator string) (target, error) {
	path, query, _ := strings.Cut(strings.TrimLeft(strings.TrimPrefix(raw, "spanner:"), "/"), "?")
	parts := databasePath.FindStringSubmatch(path)
	if parts == nil {
		return target{}, errors.New("a Spanner URL has the form spanner://projects/P/instances/I/databases/D")
	}
	params, err := url.ParseQuery(query)
	host := params.Get("emulator_host")
	if params.Del("emulator_host"); err != nil || len(params) > 0 {
		return target{}, errors.New("the only parameters of a Spanner URL are emulator_host, pool_max_conns and statement_cache")
	}
	if host != "" {
		// Only the variable stops Google's client from looking for a metadata server.
		if emulator == "" {
			return target{}, errors.New("emulator_host overrides SPANNER_EMULATOR_HOST, which must be set too")
		}
		emulator = host
	}
	return target{project: parts[1], instance: parts[2], name: parts[3], emulator: emulatorScheme.ReplaceAllString(emulator, "")}, nil
}

// database runs each statement in a transaction of its own.
type database struct {
	session
	target
	clients *clients
}

var (
	_ driver.Driver = (*database)(nil)
	_ driver.Pooled = (*database)(nil)
)

func (db *database) Begin(ctx context.Context, mode driver.TxMode) (driver.Tx, error) {
	return db.begin(mode == driver.Snapshot), ctx.Err()
}

func (db *database) read(ctx context.Context, fn func(reader) error) error {
	return db.clients.use(ctx, func(client *spanner.Client) error { return fn(client.Single()) })
}

func (db *database) write(ctx context.Context, statement spanner.Statement) (int64, error) {
	tx := db.begin(false)
	tx.lone = true
	count, err := tx.write(ctx, statement)
	if err != nil {
		tx.Rollback(ctx)
		return 0, err
	}
	return count, tx.Commit(ctx)
}

// BatchRows counts a mutation for each column that a row adds to the table, to an
// index, or to the index that Spanner keeps for a foreign key.
func (*database) BatchRows(table *driver.Table) int {
	mutations := len(table.Columns)
	for _, index := range table.Indexes {
		mutations += len(index.Columns) + len(table.Key)
	}
	for _, key := range table.ForeignKeys {
		mutations += len(key.Columns) + len(table.Key)
	}
	return max(1, ddl.SpannerMutations/mutations)
}

func (*database) SingleWriter() bool { return false }

func (db *database) Ping(ctx context.Context) error {
	err := db.query(ctx, spanner.NewStatement("SELECT 1"), func(*spanner.Row) {})
	if db.emulator != "" && err != nil && db.Classify(err).Code == driver.NoSchema {
		return nil // The emulator answered, and Migrate will create the database.
	}
	return err
}

// PoolStats counts open transactions as the connections in use.
func (db *database) PoolStats() (used, idle, limit int) { return db.clients.stats() }

func (db *database) Close() error {
	db.clients.close()
	return nil
}
