// Package sqlite is the embedded engine that keeps its data in a file, on
// modernc.org/sqlite, which needs no cgo.
//
// It takes sqlite:path, and the aliases sqlite3: and file:. Parameters pass to the
// driver. With sqlite::memory: it uses a temporary file, which Close removes.
//
// Decimals are text. Hand-written SQL compares them as numbers, and computes with
// them exactly through decimal_add, decimal_sub, decimal_mul and decimal_sum.
package sqlite

import (
	"context"
	"errors"
	"os"

	"modernc.org/sqlite"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Engine opens SQLite databases.
type Engine struct{}

var _ driver.Engine = Engine{}

// Name returns "sqlite".
func (Engine) Name() string { return backends.SQLite }

// Open implements [driver.Engine].
func (Engine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	tunnel.Announce(ctx)
	// A driver of our own keeps the functions out of the package's global one.
	d := &dialect{driver: &sqlite.Driver{}, indexes: uniqueIndexes(config.Tables)}
	if err := errors.Join(registerFunctions(d.driver), registerReading(d.driver, config.StoredZone)); err != nil {
		return nil, err
	}
	var err error
	if d.source, err = parseURL(config.URL); err != nil {
		return nil, err
	}
	return database{sqlcore.Open(d, config), d.source.temporary}, nil
}

type database struct {
	*sqlcore.Driver
	temporary string // a folder
}

func (db database) Close() error {
	return errors.Join(db.Driver.Close(), os.RemoveAll(db.temporary))
}

type dialect struct {
	driver  *sqlite.Driver
	source  source
	indexes map[string]string
}

func (d *dialect) Connect(ctx context.Context) (sqlcore.Wire, error) {
	wire, err := sqlcore.AsWire(d.driver.Open(d.source.dsn))
	if err != nil {
		return nil, err
	}
	// Set last, so that no parameter turns it off.
	if _, err := wire.ExecContext(ctx, "PRAGMA foreign_keys = ON", nil); err != nil {
		return nil, errors.Join(err, wire.Close())
	}
	return wire, nil
}

// Begin takes the write lock at once: a reader that asks for it later is refused
// without waiting, if another process has written since.
func (*dialect) Begin(ctx context.Context, c *sqlcore.Conn, mode driver.TxMode) error {
	if mode == driver.Snapshot {
		return c.Run(ctx, "BEGIN")
	}
	return c.Run(ctx, "BEGIN IMMEDIATE")
}
