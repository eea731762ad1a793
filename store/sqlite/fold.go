package sqlite

import (
	sqldriver "database/sql/driver"
	"errors"
	"fmt"

	"modernc.org/sqlite"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

const containsFold = "isostore_contains_fold"

// registerFolding adds what ignores case. SQLite's own lower knows only ASCII.
func registerFolding(d *sqlite.Driver) error {
	return errors.Join(
		d.RegisterDeterministicScalarFunction(casefold.Function, 1, func(_ *sqlite.FunctionContext, args []sqldriver.Value) (sqldriver.Value, error) {
			if text, ok := args[0].(string); ok {
				return casefold.String(text), nil
			}
			return args[0], nil
		}),
		d.RegisterDeterministicScalarFunction(containsFold, 4, func(_ *sqlite.FunctionContext, args []sqldriver.Value) (found sqldriver.Value, _ error) {
			if text, ok := args[0].(string); ok {
				part, _ := args[1].(string)
				found = casefold.Contains(text, part, args[2] == int64(1), args[3] == int64(1))
			}
			return found, nil
		}),
	)
}

func fold(column string, _ int) string { return casefold.Call(column) }

func writeContainsFold(s *render.Statement, column *driver.Column, cond *driver.Cond) {
	s.Write(containsFold + "(")
	s.Column(column)
	s.Write(", ")
	s.Param(cond.Value.Text())
	s.Write(fmt.Sprintf(", %d, %d)", value.Bool(cond.AtStart).Int(), value.Bool(cond.AtEnd).Int()))
}
