package sqlcore

import (
	"cmp"
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// Sequencer is a [Dialect] whose serial keys come from a sequence, which knows nothing
// of the keys that rows are given.
type Sequencer interface {
	// InsertKeyless writes an INSERT that leaves the serial key to the sequence.
	InsertKeyless(s *render.Statement, table *driver.Table, rows []value.Row)

	// Advance writes a query that moves a column's sequence up to the key, or if that is
	// NULL to the table's highest. It leaves one that is already beyond.
	Advance(s *render.Statement, table *driver.Table, column int, key value.Value)
	// Draw writes a query for n new keys of an adopted table.
	Draw(s *render.Statement, sequence string, n int)
}

func (c *Conn) insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	c.written += int64(len(rows))
	adopted, err := c.meet(ctx, table)
	if err = cmp.Or(err, adopted.CheckInsert(rows)); err != nil {
		return err
	}
	if len(rows) == 0 {
		return nil
	}
	if err := c.checkSpellings(ctx, table, func() []value.Row { return rows }); err != nil {
		return err
	}
	if err := c.advancePast(ctx, table, adopted, rows); err != nil {
		return err
	}
	if serial := table.SerialKey(); serial >= 0 && !rows[0][serial].Present() {
		return c.insertKeyless(ctx, table, rows)
	}
	c.statement.Insert(c.driver.headsOf(table), table, rows)
	if _, err := c.exec(ctx); err != nil {
		return c.blame(ctx, err, table, rows, true)
	}
	return nil
}

// advancePast comes before the insert, or another session could be assigned one of these keys.
// An adopted table may have sequences that only other programs draw from.
func (c *Conn) advancePast(ctx context.Context, table *driver.Table, adopted *inplace.Table, rows []value.Row) error {
	for i := range table.Columns {
		if rules := adopted.Column(table.Columns[i].Name); rules != nil && rules.Counter != "" || table.Columns[i].Serial {
			highest := slices.MaxFunc(rows, func(a, b value.Row) int { return value.Compare(a[i], b[i]) })[i]
			if highest.Kind() != value.KindInt {
				continue
			}
			if err := c.advance(ctx, table, i, highest); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Conn) advance(ctx context.Context, table *driver.Table, column int, key value.Value) error {
	sequencer, ok := c.driver.dialect.(Sequencer)
	if !ok {
		return nil
	}
	sequencer.Advance(&c.statement, table, column, key)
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
		if err := c.advance(ctx, table, table.SerialKey(), value.Value{}); err != nil {
			return err
		}
	}
	insert := c.insertReturningKeys
	if c.driver.traits.KeyStep != "" {
		insert = c.insertCountingKeys
	} else if _, ok := c.driver.dialect.(Sequencer); ok && c.statement.Adopted.Table(table.Name).Diverts() {
		insert = c.insertDrawnKeys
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
	c.statement.ColumnName(table, table.SerialKey())
	if err := c.beforeWrite(ctx); err != nil {
		return nil, err
	}
	keys := make([]value.Value, 0, len(rows))
	_, err := c.query(ctx, func(cells []sqldriver.Value) { keys = append(keys, c.driver.traits.decode(value.KindInt, cells[0])) })
	// The keys rise with the rows, but RETURNING promises no order.
	slices.SortFunc(keys, value.Compare)
	return keys, err
}

// insertDrawnKeys serves a table whose rules or triggers may send the rows to another, which RETURNING cannot follow.
func (c *Conn) insertDrawnKeys(ctx context.Context, table *driver.Table, rows []value.Row) (keys []value.Value, err error) {
	sequencer, _ := c.driver.dialect.(Sequencer)
	serial := table.SerialKey()
	sequencer.Draw(&c.statement, c.statement.Adopted.Table(table.Name).Column(table.Columns[serial].Name).Counter, len(rows))
	var keyed []value.Row
	if _, err := c.query(ctx, func(cells []sqldriver.Value) {
		row := slices.Clone(rows[len(keys)])
		row[serial] = c.driver.traits.decode(value.KindInt, cells[0])
		keys, keyed = append(keys, row[serial]), append(keyed, row)
	}); err != nil {
		return nil, unsentError{err}
	}
	c.statement.Reset()
	c.statement.Insert(c.driver.headsOf(table), table, keyed)
	_, err = c.exec(ctx)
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
	fault, _ := c.faultOf(err, table)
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
