package store

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
)

// classify turns an engine's error into one of ours. If committing is set, the
// failed step was one that makes writes permanent.
func (c *call) classify(ctx context.Context, err error, committing bool) *Error {
	if e := own(err); e != nil {
		return e
	}
	fault := c.db.driver.Classify(err)
	e := &Error{detail: fault.Detail, cause: err, endsTx: true, retry: fault.Transient, retryAfter: fault.RetryAfter}
	switch fault.Code {
	case driver.Duplicate:
		e.kind = ErrDuplicateKey
		c.blameIndex(e, fault.Constraint)
	case driver.Reference:
		e.kind = ErrForeignKey
		c.blameReference(e, fault.Constraint)
	case driver.Conflict:
		e.kind, e.retry = ErrAborted, true
	case driver.BadValue, driver.BadStatement:
		e.kind = ErrInvalid
		c.blameColumn(e, fault.Column)
	case driver.TooLarge:
		e.kind = ErrLimit
	case driver.OutOfKeys:
		e.kind, e.detail = ErrLimit, "a serial key "+usedUp
		if c.table != nil && c.table.serial != noColumn {
			outOfKeys := c.table.errOutOfKeys()
			e.Fields, e.detail = outOfKeys.Fields, outOfKeys.detail
		}
	case driver.WriteInRead:
		e.kind = ErrReadOnly
	case driver.NoSchema:
		e.kind = ErrUnavailable
		e.detail = strings.TrimPrefix(e.detail+"; ", "; ") + "if the database is not migrated, call Migrate or run `isostore migrate`"
	case driver.Refused:
		if e.context = contextError(ctx); e.context == nil {
			e.kind = ErrUnavailable
		} else {
			e.detail, e.retry = "", false
		}
	default: // Unreachable, Lost and Other
		if e.context = contextError(ctx); e.context != nil {
			e.detail, e.retry = "", false
		}
		switch sent := fault.Code == driver.Lost || fault.Code == driver.Other && e.context != nil; {
		case committing && sent:
			e.kind, e.retry = ErrCommitUnknown, false
		case e.context == nil:
			e.kind = ErrUnavailable
		}
	}
	return e
}

// contextError is ctx.Err, but does not wait for the timer of a passed deadline:
// a socket or a server can notice it first.
func contextError(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		return context.DeadlineExceeded
	}
	return nil
}

func (c *call) blameColumn(e *Error, name string) {
	if c.table == nil {
		return
	}
	for _, t := range driver.Flatten([]*driver.Table{c.table.Table}) {
		if i := slices.IndexFunc(t.Columns, func(column driver.Column) bool { return column.Name == name }); i >= 0 {
			e.Fields = []string{t.Columns[i].Field}
			return
		}
	}
}

func (c *call) blameIndex(e *Error, constraint string) {
	if constraint == driver.PrimaryKey && c.table != nil {
		e.Fields = c.table.fields(c.table.Key)
	}
	for _, t := range c.db.tables {
		for i := range t.Indexes {
			if t.Indexes[i].Name == constraint {
				e.Fields = t.fields(c.withoutRoot(t, t.Indexes[i].Positions()))
			}
		}
	}
	if e.Fields != nil {
		e.detail = "another row has the same " + strings.Join(e.Fields, " and ")
	}
}

// withoutRoot leaves out the columns that tie an owned child to its root, which no model has.
func (c *call) withoutRoot(t *table, columns []int) []int {
	if c.table == nil || !slices.Contains(c.table.owned, t) {
		return columns
	}
	return slices.DeleteFunc(columns, func(column int) bool { return slices.Contains(t.Key, column) })
}

func (c *call) blameReference(e *Error, constraint string) {
	if c.op == opDelete || c.op == opDeleteWhere {
		// Not every engine says which reference it was, so none is named.
		e.detail = "other rows still refer to what would be deleted"
		return
	}
	for _, t := range c.db.tables {
		for _, key := range t.ForeignKeys {
			if key.Name != constraint {
				continue
			}
			e.Fields = t.fields(key.Columns)
			if c.table != nil {
				e.detail = strings.Join(e.Fields, " and ") + " refers to a row that does not exist"
			}
		}
	}
}
