package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
)

func (d *Driver) connect(ctx context.Context, cacheSize int) (*Conn, error) {
	opened := d.now() // A failover while it connects must retire this one too.
	wire, err := d.dialect.Connect(ctx)
	if err != nil {
		return nil, connectError{err}
	}
	if took := int64(d.now() - opened); took < d.connectTime.Load() {
		d.connectTime.Store(took) // In a race, either time will do.
	}
	return &Conn{
		Wire:      wire,
		driver:    d,
		statement: render.New(d.traits.Syntax),
		cache:     newCache(cacheSize),
		opened:    opened,
		lifetime:  min(d.lifetime-rand.N(d.lifetime/5+1), d.untilZoneChanges()),
		lastUsed:  d.now(),
	}, nil
}

// connector lets database/sql pool our connections.
type connector struct{ driver *Driver }

func (c connector) Connect(ctx context.Context) (sqldriver.Conn, error) {
	conn, err := c.driver.connect(ctx, c.driver.config.StatementCache)
	if err != nil {
		return nil, err
	}
	if err := conn.followFailover(ctx); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func (c connector) Driver() sqldriver.Driver { return c }

func (c connector) Open(string) (sqldriver.Conn, error) { return c.Connect(context.Background()) }

// Password returns the password for a new connection.
func Password(ctx context.Context, config *driver.Config, fromURL string) (string, error) {
	if config.Password == nil {
		return fromURL, nil
	}
	password, err := config.Password(ctx)
	if err != nil {
		return "", blamedError{err, driver.Fault{Code: driver.Unreachable, Detail: "the function of WithPassword failed: " + err.Error()}}
	}
	return password, nil
}

// AsWire returns a driver's connection as a [Wire].
func AsWire(conn sqldriver.Conn, err error) (Wire, error) {
	if err != nil {
		return nil, err
	}
	wire, ok := conn.(Wire)
	if !ok {
		return nil, errors.Join(errors.New("this version of the driver lacks a method that isostore needs"), conn.Close())
	}
	return wire, nil
}

// Ask returns the first row of a query about the session as text, or nil if there is
// none. It prepares nothing, and is not logged.
func Ask(ctx context.Context, wire Wire, sql string) ([]string, error) {
	rows, err := askAll(ctx, wire, sql)
	if len(rows) == 0 {
		return nil, err
	}
	return rows[0], err
}

// askAll is [Ask] for all the rows. NULL is empty.
func askAll(ctx context.Context, wire Wire, sql string) (all [][]string, err error) {
	rows, err := wire.QueryContext(ctx, sql, nil)
	if err != nil {
		return nil, err
	}
	defer func() {
		if closing := rows.Close(); err == nil {
			err = closing
		}
	}()
	cells := make([]sqldriver.Value, len(rows.Columns()))
	for {
		if err := rows.Next(cells); err == io.EOF { //nolint:errorlint // A wrapped EOF is a lost connection.
			return all, nil
		} else if err != nil {
			return nil, err
		}
		row := make([]string, len(cells))
		for i, cell := range cells {
			if text, ok := cell.([]byte); ok {
				row[i] = string(text)
			} else if cell != nil {
				row[i] = fmt.Sprint(cell)
			}
		}
		all = append(all, row)
	}
}
