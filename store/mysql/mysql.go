// Package mysql is the engine for MySQL from 8.0.17 and MariaDB from 10.6, on
// go-sql-driver/mysql.
//
// It takes mysql://user:password@host:port/database, the alias mariadb://, and the
// driver's own user:password@tcp(host)/database. The parameter socket=/path names a
// Unix socket in a URL. Other parameters pass to the driver.
package mysql

import (
	"context"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Engine opens MySQL and MariaDB databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "mysql".
func (Engine) Name() string { return backends.MySQL }

// Open implements [driver.Engine].
func (e Engine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	tunnel.Announce(ctx)
	settings, err := parseURL(config.URL)
	if err != nil {
		return nil, err
	}
	settings.DialFunc = config.Dial
	if config.TLS != nil {
		settings.TLS, settings.AllowFallbackToPlaintext = config.TLS.Clone(), false
	}
	return sqlcore.Open(dialect{settings, &config}, config).WithReplicas(ctx, e)
}

type dialect struct {
	settings *mysql.Config
	config   *driver.Config
}

// Begin leaves the level set for the session, which saves the next transaction a
// round trip. A statement outside a transaction is right at any of the three.
func (dialect) Begin(ctx context.Context, c *sqlcore.Conn, mode driver.TxMode) error {
	level, begin := "SERIALIZABLE", "START TRANSACTION"
	switch mode {
	case driver.ReadCommitted:
		level = "READ COMMITTED"
	case driver.Snapshot:
		level, begin = "REPEATABLE READ", "START TRANSACTION READ ONLY"
	case driver.Serializable:
	}
	if c.Session != level {
		if err := c.Run(ctx, setIsolation+level); err != nil {
			return err
		}
		c.Session = level
	}
	return c.Run(ctx, begin)
}
