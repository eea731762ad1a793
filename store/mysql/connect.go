package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

// sessionSetup makes a connection behave the same whatever the server's defaults.
// Without max_sort_length, only the first 1024 bytes of a string would be sorted.
const sessionSetup = `SET NAMES utf8mb4, time_zone = '+00:00', lc_messages = 'en_US',
	sql_mode = 'STRICT_ALL_TABLES,NO_ZERO_DATE,NO_ZERO_IN_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION',
	autocommit = 1, completion_type = 0, foreign_key_checks = 1, unique_checks = 1, sql_safe_updates = 0,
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

func (d dialect) Connect(ctx context.Context) (sqlcore.Wire, error) {
	wire, err := sqlcore.AsWire(d.connector.Connect(ctx))
	if err != nil {
		return nil, err
	}
	if err := setUp(ctx, wire); err != nil {
		return nil, errors.Join(err, wire.Close())
	}
	return wire, nil
}

func setUp(ctx context.Context, wire sqlcore.Wire) error {
	if err := checkVersion(ctx, wire, newEnough); err != nil {
		return err
	}
	if _, err := wire.ExecContext(ctx, sessionSetup, nil); err != nil {
		return err
	}
	_, err := wire.ExecContext(ctx, setIsolation+"READ COMMITTED", nil)
	return err
}

func checkVersion(ctx context.Context, wire sqlcore.Wire, condition string) (err error) {
	rows, err := wire.QueryContext(ctx, "SELECT IF("+condition+", NULL, VERSION())", nil)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	version := make([]sqldriver.Value, 1)
	if err := rows.Next(version); err != nil || version[0] == nil {
		return err
	}
	return oldServerError(fmt.Sprintf("%s", version[0]))
}
