package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// Sequencer is a [Dialect] whose serial keys come from a sequence, which knows nothing
// of the keys that rows are given.
type Sequencer interface {
	// InsertKeyless writes an INSERT that leaves the serial key to the sequence.
	InsertKeyless(s *render.Statement, table *driver.Table, rows []value.Row)

	// Advance writes a query that moves the sequence up to the key, or if that is NULL
	// to the table's highest. It leaves one that is already beyond.
	Advance(s *render.Statement, table *driver.Table, key value.Value)
}

func (c *Conn) insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	c.written += int64(len(rows))
	if serial := table.SerialKey(); serial >= 0 && len(rows) > 0 {
		if !rows[0][serial].Present() {
			return c.insertKeyless(ctx, table, rows)
		}
		// Before the insert, or another session could be assigned one of these keys.
		highest := slices.MaxFunc(rows, func(a, b value.Row) int { return value.Compare(a[serial], b[serial]) })
		if err := c.advance(ctx, table, highest[serial]); err != nil {
			return err
		}
	}
	c.statement.Insert(c.driver.headsOf(table), table, rows)
	if _, err := c.exec(ctx); err != nil {
		return c.blame(ctx, err, table, rows, true)
	}
	return nil
}

func (c *Conn) advance(ctx context.Context, table *driver.Table, key value.Value) error {
	sequencer, ok := c.driver.dialect.(Sequencer)
	if !ok {
		return nil
	}
	sequencer.Advance(&c.statement, table, key)
	_, err := c.askBeforeWrite(ctx)
	return err
}

// askBeforeWrite runs the current statement, which changes no row, for its last integer.
func (c *Conn) askBeforeWrite(ctx context.Context) (n int64, err error) {
	defer c.statement.Reset()
	if _, err = c.query(ctx, func(cells []sqldriver.Value) { n = c.driver.traits.decode(value.KindInt, cells[0]).Int() }); err != nil {
		return 0, unsentError{err}
	}
	return n, nil
}

func (c *Conn) insertKeyless(ctx context.Context, table *driver.Table, rows []value.Row) error {
	if _, behind := c.driver.sequencesBehind.LoadAndDelete(table.Name); behind {
		if err := c.advance(ctx, table, value.Value{}); err != nil {
			return err
		}
	}
	insert := c.insertReturningKeys
	if c.driver.traits.KeyStep != "" {
		insert = c.insertCountingKeys
	}
	keys, err := insert(ctx, table, rows)
	if err != nil {
		return c.blameKeyless(ctx, err, table, rows)
	}
	// A missing key stays NULL, which the store refuses.
	for i, key := range keys[:min(len(keys), len(rows))] {
		rows[i][table.SerialKey()] = key
	}
	return nil
}

func (c *Conn) insertReturningKeys(ctx context.Context, table *driver.Table, rows []value.Row) ([]value.Value, error) {
	if sequencer, ok := c.driver.dialect.(Sequencer); ok {
		sequencer.InsertKeyless(&c.statement, table, rows)
	} else {
		c.statement.Insert(c.driver.headsOf(table), table, rows)
	}
	c.statement.Write(" RETURNING ")
	c.statement.Name(table.Columns[table.SerialKey()].Name)
	if err := c.beforeWrite(ctx); err != nil {
		return nil, err
	}
	keys := make([]value.Value, 0, len(rows))
	_, err := c.query(ctx, func(cells []sqldriver.Value) { keys = append(keys, c.driver.traits.decode(value.KindInt, cells[0])) })
	// The keys rise with the rows, but RETURNING promises no order.
	slices.SortFunc(keys, value.Compare)
	return keys, err
}

// insertCountingKeys counts on from the first key. InnoDB reserves the keys of a VALUES
// list at once, in every innodb_autoinc_lock_mode, provided that none of them is given.
func (c *Conn) insertCountingKeys(ctx context.Context, table *driver.Table, rows []value.Row) (_ []value.Value, err error) {
	var step int64
	if len(rows) > 1 {
		c.statement.Write(c.driver.traits.KeyStep)
		if step, err = c.askBeforeWrite(ctx); err != nil {
			return nil, err
		}
	}
	c.statement.Insert(c.driver.headsOf(table), table, rows)
	result, err := c.exec(ctx)
	if err != nil {
		return nil, err
	}
	first, err := result.LastInsertId()
	keys := make([]value.Value, len(rows))
	for i := range keys {
		keys[i] = value.Int(first + int64(i)*step)
	}
	return keys, err
}

// blameKeyless is [Conn.blame] for rows whose key is the engine's own doing.
func (c *Conn) blameKeyless(ctx context.Context, err error, table *driver.Table, rows []value.Row) error {
	fault := c.driver.diagnose(err).Fault
	clash := fault.Code == driver.Duplicate && fault.Constraint == driver.PrimaryKey
	_, hasSequence := c.driver.dialect.(Sequencer)
	switch {
	case clash && hasSequence:
		// Hand-written SQL gave a row this key. The transaction is over, so the next one catches up.
		c.driver.sequencesBehind.Store(table.Name, true)
		return blamedError{err, driver.Fault{Code: driver.Conflict, Detail: fmt.Sprintf("the sequence of %s was behind its keys", table.Name)}}
	case clash, fault.Code == driver.Refused && c.hasNoKeyLeft(ctx, table): // MySQL gives its last key again.
		return blamedError{err, driver.Fault{Code: driver.OutOfKeys}}
	}
	return c.blame(ctx, err, table, rows, false)
}

func (c *Conn) hasNoKeyLeft(ctx context.Context, table *driver.Table) bool {
	if c.driver.traits.NoKeyLeft == "" {
		return false
	}
	c.statement.Reset()
	c.statement.Write(c.driver.traits.NoKeyLeft)
	c.statement.Param(table.Name)
	n, _ := c.askBeforeWrite(ctx) // The insert's own error stands.
	return n > 0
}
