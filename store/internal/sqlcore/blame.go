package sqlcore

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// blamedError is a server's error whose fault had to be found out.
type blamedError struct {
	error
	fault driver.Fault
}

func (b blamedError) Unwrap() error { return b.error }

// blame makes a failed write report what it would on every engine. It asks the
// server more only on MySQL and SQLite, where a failure leaves the session usable.
// The rows hold the values written; for an update, the others are NULL.
func (c *Conn) blame(ctx context.Context, err error, table *driver.Table, rows []value.Row, inserted bool) error {
	traits := &c.driver.traits
	fault, inexact := c.faultOf(err, table)
	if fault.Code == driver.Reference && traits.SuspendRefs != "" {
		if other := c.tryWithoutRefs(ctx); other != nil {
			fault, _ = c.faultOf(other, table)
			return blamedError{other, fault}
		}
	}
	var probing error
	switch {
	case inexact != nil:
		return c.blameNearDuplicate(ctx, err, table, rows)
	case fault.Code == driver.Reference && fault.Constraint == "":
		fault.Constraint, probing = c.brokenReference(ctx, table, rows)
	case fault.Code == driver.Duplicate && fault.Constraint != driver.PrimaryKey && inserted && traits.ChecksKeyLast:
		var taken bool
		if taken, probing = c.anyKeyTaken(ctx, table, rows); taken {
			fault.Constraint = driver.PrimaryKey
		}
	case c.statement.Adopted.Table(table.Name) == nil || !slices.Contains([]driver.Code{driver.Duplicate, driver.Reference, driver.BadValue}, fault.Code):
		return err
	}
	c.broken = c.broken || probing != nil
	return blamedError{err, fault}
}

// Assigned returns the rows that an update writes, with NULL in the columns that it does not list.
func Assigned(table *driver.Table, set []driver.Assignment) []value.Row {
	listed := driver.ListedRows(set)
	rows := make([]value.Row, max(len(listed), 1))
	for i := range rows {
		rows[i] = make(value.Row, len(table.Columns))
		for _, assignment := range set {
			if rows[i][assignment.Column] = assignment.Value; listed != nil {
				rows[i][assignment.Column] = listed[i][assignment.From.Column]
			}
		}
	}
	return rows
}

// tryWithoutRefs returns the duplicate or conflict that the current statement
// meets if references are not checked. Whatever it writes is taken back.
func (c *Conn) tryWithoutRefs(ctx context.Context) error {
	begin, undo := "BEGIN", "ROLLBACK"
	if c.inTx {
		begin, undo = "SAVEPOINT isostore_blame", "ROLLBACK TO isostore_blame"
	}
	c.broken = true // until the session is as it was
	if c.Run(ctx, begin) != nil || c.Run(ctx, c.driver.traits.SuspendRefs) != nil {
		return nil
	}
	_, err := c.exec(ctx)
	c.broken = c.Run(ctx, undo) != nil || c.Run(ctx, c.driver.traits.ReinstateRefs) != nil
	if err != nil && slices.Contains([]driver.Code{driver.Duplicate, driver.Conflict}, c.driver.diagnose(err).Code) {
		return err
	}
	return nil
}

func (c *Conn) brokenReference(ctx context.Context, table *driver.Table, rows []value.Row) (string, error) {
	for _, key := range table.ForeignKeys {
		target := c.driver.tables[key.Table]
		for i, row := range rows {
			wanted := row.Pick(key.Columns)
			isWanted := func(r value.Row) bool { return slices.Equal(r.Pick(table.Key), wanted) }
			if target == nil || slices.Contains(wanted, value.Value{}) || key.Table == table.Name && slices.ContainsFunc(rows[:i+1], isWanted) {
				continue
			}
			if found, err := c.hasValues(ctx, target, target.Key, wanted); err != nil || !found {
				return key.Name, err
			}
		}
	}
	return "", nil
}

func (c *Conn) anyKeyTaken(ctx context.Context, table *driver.Table, rows []value.Row) (bool, error) {
	keys := make([]value.Row, len(rows))
	for i, row := range rows {
		keys[i] = row.Pick(table.Key)
		if found, err := c.hasValues(ctx, table, table.Key, keys[i]); found || err != nil {
			return found, err
		}
	}
	slices.SortFunc(keys, func(a, b value.Row) int { return slices.CompareFunc(a, b, value.Compare) })
	return len(slices.CompactFunc(keys, slices.Equal)) < len(rows), nil
}

func (c *Conn) hasValues(ctx context.Context, table *driver.Table, columns []int, values value.Row) (bool, error) {
	n, err := c.count(ctx, table, new(allEqual(columns, values)))
	return n > 0, err
}
