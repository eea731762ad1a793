package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// versionOf returns the version of the driver interface that d knows. A driver that
// says nothing, and wraps a built-in one, is taken to pass every statement on.
func versionOf(d driver.Driver, wrapsBuiltIn bool) int {
	if versioned, ok := d.(driver.Versioned); ok {
		return versioned.Version()
	}
	if wrapsBuiltIn {
		return driver.Version
	}
	return 1
}

// sessionOn returns the session for a call's statements.
func (db *database) sessionOn(s driver.Session, mode driver.TxMode) session {
	if db.driverVersion < driver.Version {
		s = oldSession{s}
	}
	return session{s, mode == driver.ReadCommitted}
}

// oldSession keeps from an engine of version 1 what it would misread.
type oldSession struct{ next driver.Session }

// checkOld refuses a table with a feature of version 2.
func checkOld(table *driver.Table) error {
	for i := range table.Columns {
		if column := &table.Columns[i]; column.Kind == value.KindDate {
			return errOldEngine("store the date " + column.Field)
		}
	}
	if table.Stored() < len(table.Columns) {
		return errOldEngine("compute " + table.Columns[table.Stored()].Field)
	}
	for i := range table.Indexes {
		switch index := &table.Indexes[i]; {
		case index.Live:
			return errOldEngine("keep the live index " + index.Name)
		case len(index.Fold) > 0:
			return errOldEngine("keep the fold index " + index.Name)
		}
	}
	return nil
}

// checkOldWhere also refuses an operator of version 2.
func checkOldWhere(table *driver.Table, where *driver.Cond) error {
	if where.Op == driver.ContainsFold || where.Op == driver.NotContainsFold {
		return errOldEngine("ignore the case of " + table.Columns[where.Column].Field)
	}
	for i := range where.Conds {
		if err := checkOldWhere(table, &where.Conds[i]); err != nil {
			return err
		}
	}
	return checkOld(table)
}

func errOldEngine(what string) error {
	return invalidf("the engine cannot %s: its driver must implement driver.Versioned, with version %d", what, driver.Version)
}

func (s oldSession) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	if err := checkOldWhere(query.Table, &query.Where); err != nil {
		return err
	}
	if query.Columns != nil {
		return errOldEngine("select some columns alone")
	}
	if query.Partition != nil {
		return errOldEngine("limit the rows of each parent")
	}
	return s.next.Select(ctx, query, yield)
}

func (s oldSession) Count(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	if err := checkOldWhere(table, &where); err != nil {
		return 0, err
	}
	return s.next.Count(ctx, table, where)
}

func (s oldSession) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	if err := checkOld(table); err != nil {
		return err
	}
	if serial := table.SerialKey(); serial >= 0 {
		return errOldEngine("assign the serial key " + table.Columns[serial].Field)
	}
	return s.next.Insert(ctx, table, rows)
}

func (s oldSession) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	if err := checkOldWhere(table, &where); err != nil {
		return 0, err
	}
	if slices.ContainsFunc(set, func(a driver.Assignment) bool { return a.From != nil }) {
		return 0, errOldEngine("give each row a value of its own")
	}
	return s.next.Update(ctx, table, where, set)
}

func (s oldSession) Delete(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	if err := checkOldWhere(table, &where); err != nil {
		return 0, err
	}
	return s.next.Delete(ctx, table, where)
}

// own returns the engine's own session, for code that extends an engine.
func (s session) own() driver.Session {
	if old, ok := s.Session.(oldSession); ok {
		return old.next
	}
	return s.Session
}
