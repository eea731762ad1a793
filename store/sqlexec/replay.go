package sqlexec

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"io"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

// replay is a database/sql driver that answers one query with a result it was
// given. Only a driver can make the *sql.Rows and *sql.Row that sqlboiler asks for.
type replay struct {
	columns []string
	rows    []sqlcore.RawRow
	err     error
}

var (
	_ sqldriver.Connector      = (*replay)(nil)
	_ sqldriver.QueryerContext = (*replay)(nil)
)

func (r *replay) Connect(context.Context) (sqldriver.Conn, error) { return r, nil }
func (r *replay) Open(string) (sqldriver.Conn, error)             { return r, nil }
func (r *replay) Driver() sqldriver.Driver                        { return r }
func (r *replay) Prepare(string) (sqldriver.Stmt, error)          { return nil, errors.ErrUnsupported }
func (r *replay) Begin() (sqldriver.Tx, error)                    { return nil, errors.ErrUnsupported }
func (r *replay) Close() error                                    { return nil }
func (r *replay) Columns() []string                               { return r.columns }

func (r *replay) QueryContext(context.Context, string, []sqldriver.NamedValue) (sqldriver.Rows, error) {
	if r.err != nil {
		return nil, r.err
	}
	return r, nil
}

func (r *replay) Next(cells []sqldriver.Value) error {
	if len(r.rows) == 0 {
		return io.EOF
	}
	copy(cells, r.rows[0].Cells)
	r.rows = r.rows[1:]
	return nil
}
