package store

import (
	"context"
	"errors"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/value"
)

// errNeedsTx ends work that was tried as one statement, before it has written anything.
var errNeedsTx = errors.New("the work takes several statements")

// runReplacing runs work that calls [call.replace], in a transaction only if that needs one.
func (c *call) runReplacing(ctx context.Context, record Record, do work) error {
	t := c.table
	if c.scope == nil && len(t.attributes) > 0 && (len(t.owned) == 0 || c.mayRewrite(record)) {
		c.lone = true
		if err := c.run(ctx, oneWrite, do); !errors.Is(err, errNeedsTx) {
			return err
		}
		c.lone = false
	}
	return c.run(ctx, manyWrites, do)
}

// replace is [call.replace] that also gives the model the stored created time. A model
// that was read has it, which the update's own condition confirms with no query.
func (s *stamps[M, K]) replace(ctx context.Context, c *call, on session, where driver.Cond, m *M, record Record) (bool, error) {
	t := c.table
	if t.created == noColumn {
		return c.replace(ctx, on, where, record)
	}
	query := driver.Query{Table: t.Table, Where: where}
	if c.scope != nil {
		query.Lock = driver.ForUpdate // A shared lock would have to be raised, and deadlock.
	}
	for known := !unsetTime(record.Row[t.created]); ; known = true {
		guess := record.Row[t.created]
		if known {
			if found, err := c.replace(ctx, on, allOf(where, equals(t.created, guess)), record); found || err != nil {
				return found, err
			}
		}
		var stored value.Value
		found := false
		if err := on.Select(ctx, query, func(row value.Row) { stored, found = row[t.created], true }); err != nil {
			return false, c.classify(ctx, err, false) // Nothing was written, and that is certain.
		}
		switch {
		case !found:
			return false, nil
		case known && stored == guess: // Another program stored it more finely than we read it.
			return c.replace(ctx, on, where, record)
		}
		if err := s.set(m, record, t.created, stored); err != nil {
			return false, err
		}
	}
}

// replace overwrites the aggregate that where selects, and reports if there was one.
func (c *call) replace(ctx context.Context, s session, where driver.Cond, record Record) (found bool, err error) {
	t := c.table
	set := make([]driver.Assignment, len(t.attributes))
	for i, column := range t.attributes {
		set[i] = driver.Assignment{Column: column, Value: record.Row[column]}
	}
	if engine, ok := s.Session.(onetrip.Session); ok && c.mayRewrite(record) {
		whole := &onetrip.Aggregate{Table: t.Table, Key: record.Row.Pick(t.Key), Where: where, Set: set, Children: record.Owned}
		if found, err := engine.Rewrite(ctx, whole); !errors.Is(err, onetrip.ErrDeclined) {
			return found, err
		}
	}
	switch {
	case c.lone && len(t.owned) > 0:
		return false, &Error{kind: errNeedsTx}
	case len(set) == 0:
		found, err = s.exists(ctx, driver.Query{Table: t.Table, Where: where, Lock: driver.ForUpdate})
	default:
		var matched int64
		matched, err = s.Update(ctx, t.Table, where, set)
		found = matched > 0
	}
	for i := 0; i < len(t.owned) && found && err == nil; i++ {
		err = c.changeChildren(ctx, s, i, record)
	}
	return found, err
}

// mayRewrite reports whether the engine can be left to change the children in place. Under
// a unique index it cannot, since two of them may trade values.
func (c *call) mayRewrite(record Record) bool {
	t, values := c.table, 0
	if len(t.owned) == 0 || len(t.attributes) == 0 || !onetrip.Distant(c.engine) {
		return false
	}
	for i, child := range t.owned {
		if len(child.lookups) > 1 || len(child.attributes) == 0 {
			return false
		}
		values += len(record.Owned[i]) * len(child.Columns)
	}
	return values <= maxRewrittenValues && rowBytes(record.Row)+childBytes(record) <= maxRewrittenBytes
}

// changeChildren replaces those rows of the i-th owned table that are not the record's. The root is locked.
func (c *call) changeChildren(ctx context.Context, s session, i int, record Record) error {
	child, changed := c.table.Owned[i], slices.Clone(record.Owned[i])
	ofRoot, position := matches(rootColumns(child), record.Row.Pick(c.table.Key)), len(child.Columns)-1
	var stale []value.Value
	kept := 0
	err := s.Select(ctx, driver.Query{Table: child, Where: ofRoot}, func(row value.Row) {
		if at := row[position].Int(); at >= 0 && at < int64(len(changed)) && slices.Equal(row, changed[at]) {
			changed[at] = nil
			kept++
		} else {
			stale = append(stale, row[position])
		}
	})
	if err != nil {
		return err
	}
	chunks := valueChunks(position, stale)
	if kept == 0 && len(chunks) > 0 {
		chunks = []driver.Cond{{}}
	}
	for _, chunk := range chunks {
		if _, err := s.Delete(ctx, child, allOf(ofRoot, chunk)); err != nil {
			return err
		}
	}
	changed = slices.DeleteFunc(changed, func(row value.Row) bool { return row == nil })
	return s.insertChunks(ctx, child, c.db.insertChunks(child, changed))
}
