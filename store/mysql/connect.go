package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

// sessionSetup makes a connection behave the same whatever the server's defaults.
// Without max_sort_length, only the first 1024 bytes of a string would be sorted.
const sessionSetup = `SET NAMES utf8mb4, time_zone = '+00:00', lc_messages = 'en_US',
	sql_mode = 'STRICT_ALL_TABLES,NO_ZERO_DATE,NO_ZERO_IN_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION,NO_AUTO_VALUE_ON_ZERO',
	autocommit = 1, completion_type = 0, foreign_key_checks = 1, unique_checks = 1, sql_safe_updates = 0,
	sql_select_limit = 18446744073709551615, sql_auto_is_null = 0,
	max_sort_length = 65536, sort_buffer_size = CAST(GREATEST(@@sort_buffer_size, 2097152) AS UNSIGNED)
	/*M!100318 , in_predicate_conversion_threshold = 0 */`

const setIsolation = "SET SESSION TRANSACTION ISOLATION LEVEL "

// newEnough is true where the server runs either comment. An older MySQL would skip
// the tables' collation in the same way, and so ignore case without a word. An older
// MariaDB has neither JSON_TABLE nor SKIP LOCKED.
const newEnough = "FALSE /*!80017 OR TRUE */ /*M!100600 OR TRUE */"

// oldServerError is the version of a server that cannot keep the contract.
type oldServerError string

func (e oldServerError) Error() string {
	return "the server's version is " + string(e) + "; upgrade it to at least MySQL 8.0.17 or MariaDB 10.6"
}

// connect returns a connection that is not yet set up.
func (d dialect) connect(ctx context.Context) (_ sqlcore.Wire, err error) {
	settings := d.settings.Clone()
	if settings.Passwd, err = sqlcore.Password(ctx, d.config, settings.Passwd); err != nil {
		return nil, err
	}
	connector, err := mysql.NewConnector(settings)
	if err != nil {
		return nil, err
	}
	return sqlcore.AsWire(connector.Connect(ctx))
}

func (d dialect) Connect(ctx context.Context) (sqlcore.Wire, error) {
	// The driver's own timeout covers only the dial, and not a server that then says nothing.
	ctx, cancel := context.WithTimeout(ctx, d.settings.Timeout)
	defer cancel()
	conn, err := d.connect(ctx)
	if err != nil {
		return nil, err
	}
	w, err := identify(ctx, conn, newEnough)
	if err == nil {
		err = setUp(ctx, conn)
	}
	// Triggers and defaults then give the times that other programs would. Few servers know zones by name.
	if zone := d.config.StoredZone; err == nil && zone != nil {
		_, err = conn.ExecContext(ctx, time.Now().In(zone).Format("SET time_zone = '-07:00'"), nil)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return w, nil
}

func setUp(ctx context.Context, conn sqlcore.Wire) error {
	if _, err := conn.ExecContext(ctx, sessionSetup, nil); err != nil {
		return err
	}
	_, err := conn.ExecContext(ctx, setIsolation+"READ COMMITTED", nil)
	return err
}

// serverRun tells one run of one server from any other, in which a connection's id
// would be somebody else's. The high bits of UUID_SHORT are the time of the start.
const serverRun = "CONCAT_WS(' ', @@hostname, @@port, UUID_SHORT() >> 24)"

// wire is a connection that knows its session.
type wire struct {
	sqlcore.Wire

	id     uint64
	server string
	oracle bool // it is not MariaDB
}

// forOracle is a comment whose SQL every supported server of Oracle's runs.
var forOracle = regexp.MustCompile(`/\*!80017 (.*?)\*/`)

// PrepareContext takes such comments off a statement that has a WITH of ours. The server parses
// that again for each use, and then silently gives NULL to the parameters that follow one.
func (w wire) PrepareContext(ctx context.Context, query string) (sqldriver.Stmt, error) {
	if w.oracle && strings.Contains(query, render.RootPart) {
		query = forOracle.ReplaceAllString(query, "$1")
	}
	return w.Wire.PrepareContext(ctx, query)
}

// identify also refuses a server on which the condition is false.
func identify(ctx context.Context, conn sqlcore.Wire, condition string) (wire, error) {
	row, err := sqlcore.Ask(ctx, conn, "SELECT "+condition+", VERSION(), CONNECTION_ID(), "+serverRun+", TRUE /*M! AND FALSE */ LIMIT 1")
	switch {
	case err != nil:
		return wire{}, err
	case len(row) != 5:
		return wire{}, errors.New("the server did not give its version")
	case row[0] != "1":
		return wire{}, oldServerError(row[1])
	}
	id, err := strconv.ParseUint(row[2], 10, 64)
	return wire{conn, id, row[3], row[4] == "1"}, err
}

// Kill implements [sqlcore.Killable]. KILL only marks the session, which is gone once
// the server no longer knows its id.
func (w wire) Kill(ctx context.Context, through sqlcore.Wire) (gone bool, err error) {
	if other, ok := through.(wire); !ok || other.server != w.server {
		return true, nil
	}
	_, err = through.ExecContext(ctx, "KILL CONNECTION "+strconv.FormatUint(w.id, 10), nil)
	if e, ok := errors.AsType[*mysql.MySQLError](err); ok && e.Number == erNoSuchThread {
		return true, nil
	}
	return false, err
}
