// Package postgresql is the engine for PostgreSQL, on lib/pq.
//
// It takes postgres:// and postgresql:// URLs, and the form "host=... dbname=...".
// Parameters pass to the driver. Behind a pooler in transaction mode, such as
// PgBouncer, add statement_cache=0.
package postgresql

import (
	"context"
	"time"

	"github.com/lib/pq"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Engine opens PostgreSQL databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "postgresql".
func (Engine) Name() string { return backends.PostgreSQL }

// Open implements [driver.Engine].
func (e Engine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	tunnel.Announce(ctx)
	settings, err := parseURL(config.URL)
	if err != nil {
		return nil, err
	}
	if config.StoredZone != nil { // Triggers and defaults then give the times that other programs would.
		settings.Runtime["TimeZone"] = config.StoredZone.String()
	}
	d := &dialect{settings: settings, config: &config}
	if config.TLS != nil {
		// The dialer starts TLS, so lib/pq must not.
		d.settings.SSLMode, d.directTLS = pq.SSLModeDisable, settings.SSLNegotiation == pq.SSLNegotiationDirect
	}
	return sqlcore.Open(d, config).WithReplicas(ctx, e)
}

type dialect struct {
	settings  pq.Config
	config    *driver.Config
	directTLS bool
}

// connectTimeout covers every host of the URL, each of which gets the URL's timeout.
func (d *dialect) connectTimeout() time.Duration {
	return d.settings.ConnectTimeout * time.Duration(1+len(d.settings.Multi))
}

func (*dialect) Begin(ctx context.Context, c *sqlcore.Conn, mode driver.TxMode) error {
	return c.Run(ctx, [...]string{
		driver.Serializable:  "BEGIN ISOLATION LEVEL SERIALIZABLE",
		driver.ReadCommitted: "BEGIN ISOLATION LEVEL READ COMMITTED",
		driver.Snapshot:      "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
	}[mode])
}
