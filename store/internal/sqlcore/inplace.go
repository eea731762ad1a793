package sqlcore

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/value"
)

var _ inplace.Stepper = (*Driver)(nil)

// TimeStep implements [inplace.Stepper].
func (d *Driver) TimeStep(table *driver.Table) time.Duration { return d.learner.TimeStep(table) }

// untilZoneChanges bounds the life of a new connection, whose session may have the zone's present offset.
func (d *Driver) untilZoneChanges() time.Duration {
	if zone := d.config.StoredZone; zone != nil {
		if _, end := time.Now().In(zone).ZoneBounds(); time.Until(end) > 0 {
			return time.Until(end)
		}
	}
	return d.lifetime
}

// catalog reads the catalogue on a connection, as a part of setting up and not of any call.
type catalog struct{ conn *Conn }

func (c catalog) QueryCatalog(ctx context.Context, sql string) ([][]string, error) {
	rows, err := askAll(ctx, c.conn.Wire, sql)
	if err != nil {
		return nil, unsentError{err}
	}
	return rows, nil
}

// meet readies the connection for a statement on a table, and returns the table's rules if it needs any.
func (c *Conn) meet(ctx context.Context, table *driver.Table) (_ *inplace.Table, err error) {
	c.statement.Adopted, err = c.driver.learner.For(ctx, catalog{c}, table)
	return c.statement.Adopted.Table(table.Name), err
}

// faultOf is what an error of a write to the table means, in the model's names. For a
// duplicate that may be one only to the column's collation, it also returns the columns.
func (c *Conn) faultOf(err error, table *driver.Table) (_ driver.Fault, inexact []int) {
	return c.statement.Adopted.Table(table.Name).Translate(c.driver.diagnose(err).Fault)
}

// blameNearDuplicate tells a true duplicate from one that only the collation sees. On
// PostgreSQL the transaction can be asked nothing more.
func (c *Conn) blameNearDuplicate(ctx context.Context, err error, table *driver.Table, rows []value.Row) error {
	fault, columns := c.faultOf(err, table)
	near := blamedError{err, c.statement.Adopted.Table(table.Name).NearDuplicate(columns)}
	if _, sequencer := c.driver.dialect.(Sequencer); sequencer && c.inTx {
		return near
	}
	for i, row := range rows {
		values := row.Pick(columns)
		if slices.Contains(values, value.Value{}) {
			continue
		}
		found, probing := c.hasValues(ctx, table, columns, values)
		if found || slices.ContainsFunc(rows[:i], func(r value.Row) bool { return slices.Equal(r.Pick(columns), values) }) || probing != nil {
			c.broken = c.broken || probing != nil
			return blamedError{err, fault}
		}
	}
	return near
}

// refusalOf returns the fault of a statement that the rules of an adopted table kept from being sent.
func refusalOf(err error) (driver.Fault, bool) {
	if refusal, ok := errors.AsType[*inplace.RefusalError](err); ok {
		return refusal.Fault, true
	}
	return driver.Fault{}, false
}
