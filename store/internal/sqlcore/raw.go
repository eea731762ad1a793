package sqlcore

import (
	"bytes"
	"context"
	sqldriver "database/sql/driver"
	"slices"
	"time"

	"github.com/isostore/isostore/store/value"
)

// RawSession is a session that also runs hand-written SQL.
type RawSession interface {
	ExecRaw(ctx context.Context, sql string, args []RawArg) (sqldriver.Result, error)
	QueryRaw(ctx context.Context, sql string, write bool, args []RawArg) (RawResult, error)
}

// RawArg is an argument of hand-written SQL.
type RawArg struct {
	Name  string // empty if it goes by position
	Value value.Value
}

// RawResult is a whole result, which shares no memory with the driver.
type RawResult struct {
	Columns []string
	Rows    [][]sqldriver.Value
}

func (s *Statement) raw(sql string, args []RawArg) {
	s.Write(sql)
	for i, arg := range args {
		named := sqldriver.NamedValue{Name: arg.Name, Ordinal: i + 1}
		if arg.Value.Present() {
			named.Value = s.dialect.Argument(arg.Value)
		}
		s.args = append(s.args, named)
	}
}

// ExecRaw implements [RawSession].
func (s session) ExecRaw(ctx context.Context, sql string, args []RawArg) (result sqldriver.Result, err error) {
	err = s.with(ctx, func(c *Conn) (err error) {
		c.statement.raw(sql, args)
		result, err = c.exec(ctx)
		return err
	})
	return result, err
}

// QueryRaw implements [RawSession].
func (s session) QueryRaw(ctx context.Context, sql string, write bool, args []RawArg) (result RawResult, err error) {
	err = s.with(ctx, func(c *Conn) error {
		if write {
			if err := c.beforeWrite(ctx); err != nil {
				return err
			}
		}
		c.statement.raw(sql, args)
		columns, err := c.query(ctx, func(cells []sqldriver.Value) {
			row := slices.Clone(cells)
			for i, cell := range row {
				switch cell := cell.(type) {
				case []byte:
					row[i] = bytes.Clone(cell)
				case time.Time:
					row[i] = cell.UTC()
				}
			}
			result.Rows = append(result.Rows, row)
		})
		result.Columns = slices.Clone(columns)
		return err
	})
	return result, err
}
