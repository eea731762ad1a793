package sqlcore

import (
	"bytes"
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"slices"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/tunnel"
	"github.com/isostore/isostore/store/value"
)

// RawSession is a session that also runs hand-written SQL.
type RawSession interface {
	ExecRaw(ctx context.Context, sql string, args []RawArg) (sqldriver.Result, error)
	QueryRaw(ctx context.Context, sql string, write bool, args []RawArg, yield func(RawRow)) (columns []string, err error)
	clauses(query driver.Query) Clauses
}

// Serves reports whether a backend's sessions are each a [RawSession].
func Serves(backend string) bool { return backends.Named(backend).DatabaseSQL }

// WithRaw calls fn with the [RawSession] that s is, or wraps.
func WithRaw(ctx context.Context, s driver.Session, write bool, fn func(context.Context, RawSession) error) error {
	reached, err := tunnel.Do(ctx, s, write, fn)
	if !reached && err == nil {
		return blamedError{fault: tunnel.Unreached(), error: errors.New(tunnel.Unreached().Detail)}
	}
	return err
}

// RawArg is an argument of hand-written SQL.
type RawArg struct {
	Name     string // empty if it goes by position
	Value    value.Value
	Rendered *Rendered // if set, in place of Value
}

// RawRow is a row that shares no memory with the driver.
type RawRow struct {
	Columns []string // the same for all rows of a result
	Cells   []sqldriver.Value
}

func (c *Conn) writeRaw(sql string, args []RawArg) {
	s := &c.statement
	s.Write(sql)
	for i, arg := range args {
		named := sqldriver.NamedValue{Name: arg.Name, Ordinal: i + 1}
		switch {
		case arg.Rendered != nil:
			named.Value = arg.Rendered.applyTo(s)
		case arg.Value.Present():
			named.Value = c.driver.traits.Syntax.Argument(arg.Value.Kind(), arg.Value)
		}
		s.Args = append(s.Args, named)
	}
}

// ExecRaw implements [RawSession].
func (s session) ExecRaw(ctx context.Context, sql string, args []RawArg) (result sqldriver.Result, err error) {
	err = s.with(ctx, func(c *Conn) (err error) {
		c.writeRaw(sql, args)
		result, err = c.exec(ctx)
		return err
	})
	return result, err
}

// QueryRaw implements [RawSession].
func (s session) QueryRaw(ctx context.Context, sql string, write bool, args []RawArg, yield func(RawRow)) (columns []string, err error) {
	err = s.with(ctx, func(c *Conn) error {
		if write {
			if err := c.beforeWrite(ctx); err != nil {
				return err
			}
		}
		c.writeRaw(sql, args)
		names, err := c.query(ctx, func(cells []sqldriver.Value) {
			if columns == nil {
				columns = slices.Clone(c.columns)
			}
			yield(RawRow{columns, cloneCells(cells)})
		})
		columns = slices.Clone(names)
		return err
	})
	return columns, err
}

func cloneCells(cells []sqldriver.Value) []sqldriver.Value {
	cells = slices.Clone(cells)
	for i, cell := range cells {
		switch cell := cell.(type) {
		case []byte:
			cells[i] = bytes.Clone(cell)
		case time.Time:
			cells[i] = cell.UTC()
		}
	}
	return cells
}
