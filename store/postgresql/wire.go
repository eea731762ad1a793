package postgresql

import (
	"cmp"
	"context"
	sqldriver "database/sql/driver"
	"reflect"
	"strconv"

	"github.com/lib/pq"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

// wire is a lib/pq connection that can be interrupted. When a context ends, lib/pq
// asks the server to cancel and waits for it, which a stalled server never answers.
type wire struct {
	sqlcore.Wire
	*dialer
}

func (d *dialect) Connect(ctx context.Context) (_ sqlcore.Wire, err error) {
	ctx, cancel := context.WithTimeout(ctx, d.connectTimeout())
	defer cancel()
	settings := d.settings
	if settings.Password, err = sqlcore.Password(ctx, d.config, settings.Password); err != nil {
		return nil, err
	}
	connector, err := pq.NewConnectorConfig(settings)
	if err != nil {
		return nil, err
	}
	sockets := &dialer{dialect: d}
	connector.Dialer(sockets)
	stop := context.AfterFunc(ctx, sockets.abandon)
	conn, err := sqlcore.AsWire(connector.Connect(ctx))
	if err == nil {
		sockets.connected.Store(true)
		conn, err = setUp(wire{conn, sockets})
	}
	if !stop() {
		err = cmp.Or(ctx.Err(), err)
	}
	if err != nil {
		sockets.abandon()
		return nil, err
	}
	return conn, nil
}

// sessionSetup keeps floats whole in hand-written queries, and selects what tells this
// session from any other: a later one may get its process id.
const sessionSetup = `SELECT pg_backend_pid(), extract(epoch FROM clock_timestamp())::numeric, extract(epoch FROM pg_postmaster_start_time())::numeric,
	CASE WHEN current_setting('extra_float_digits')::int < 1 THEN set_config('extra_float_digits', '3', false) END`

// setUp takes no context: the caller closes the socket when its own ends.
func setUp(w wire) (sqlcore.Wire, error) {
	row, err := sqlcore.Ask(context.Background(), w.Wire, sessionSetup)
	if err != nil {
		return nil, err
	}
	if len(row) < 3 || row[0] != announcedProcess(w.Wire) {
		return w, nil
	}
	w.direct.Store(true)
	return directWire{w, row[0], row[1], row[2]}, nil
}

// announcedProcess returns the process id that came with the greeting, which lib/pq
// does not export. A pooler makes one up, since its server connections are shared.
func announcedProcess(conn sqlcore.Wire) string {
	if pid := reflect.Indirect(reflect.ValueOf(conn)).FieldByName("pid"); pid.CanInt() {
		return strconv.FormatInt(pid.Int(), 10)
	}
	return ""
}

// ResetSession adds what lib/pq lacks: a look at whether the server has hung up.
func (w wire) ResetSession(ctx context.Context) error {
	if hungUp(w.socket) {
		return sqldriver.ErrBadConn
	}
	return w.Wire.ResetSession(ctx)
}

// directWire has a server process to itself. Behind a pooler that process may serve
// another client by now, so there only the request to cancel stops a statement.
type directWire struct {
	wire

	pid, seenAt, serverStart string
}

const terminate = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid = $1
	AND extract(epoch FROM backend_start)::numeric <= $2 AND extract(epoch FROM pg_postmaster_start_time())::numeric = $3`

// Kill implements [sqlcore.Killable].
func (w directWire) Kill(ctx context.Context, through sqlcore.Wire) (gone bool, err error) {
	result, err := through.ExecContext(ctx, terminate, []sqldriver.NamedValue{
		{Ordinal: 1, Value: w.pid}, {Ordinal: 2, Value: w.seenAt}, {Ordinal: 3, Value: w.serverStart},
	})
	if err != nil {
		return false, err
	}
	found, err := result.RowsAffected()
	return found == 0, err
}
