package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"strings"

	"github.com/isostore/isostore/store/driver"
)

// OnWire calls fn with a connection of the pool.
func (d *Driver) OnWire(ctx context.Context, fn func(Wire) error) error {
	return d.with(ctx, func(c *Conn) error { return fn(c.Wire) })
}

// Explain returns the engine's plan for the very statement that Select would send.
func (d *Driver) Explain(ctx context.Context, prefix string, query driver.Query) (string, error) {
	var plan strings.Builder
	err := d.with(ctx, func(c *Conn) error {
		text := c.driver.headsOf(query.Table)
		c.statement.Write(prefix)
		c.statement.Select(text, &query)
		_, err := c.query(ctx, func(cells []sqldriver.Value) { fmt.Fprintf(&plan, "%s\n", cells[len(cells)-1]) })
		return err
	})
	return plan.String(), err
}
