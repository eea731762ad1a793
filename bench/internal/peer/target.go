package peer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	"github.com/uptrace/bun/driver/pgdriver"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// PoolSize is the connections that every contender may open, and keeps.
const PoolSize = 16

// Target is a migrated database.
type Target struct {
	Backend string
	URL     string // as isostore takes it
}

// The backends.
const (
	MySQL      = "mysql"
	PostgreSQL = "postgresql"
	SQLite     = "sqlite"
)

// open returns a pool on isostore's own driver, or for PostgreSQL on the one named.
func (t Target) open(postgresDriver string) (db *sql.DB, err error) {
	switch t.Backend {
	case SQLite:
		db, err = sql.Open("sqlite", "file:"+strings.TrimPrefix(t.URL, "sqlite:")+
			"&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=foreign_keys(1)&_txlock=immediate&_time_format=sqlite")
	case MySQL:
		db, err = t.openMySQL()
	default:
		db, err = sql.Open(postgresDriver, t.URL)
	}
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(PoolSize)
	db.SetMaxIdleConns(PoolSize)
	return db, nil
}

func (t Target) openMySQL() (*sql.DB, error) {
	parsed, err := url.Parse(t.URL)
	if err != nil {
		return nil, err
	}
	config := mysql.NewConfig()
	config.User, config.Net, config.Addr, config.DBName = parsed.User.Username(), "tcp", parsed.Host, parsed.Path[1:]
	config.Passwd, _ = parsed.User.Password()
	config.ParseTime = true
	// As the session's level, it saves each transaction a round trip. MySQL and MariaDB name it differently.
	config.Params = map[string]string{"/*!80000 transaction_isolation */ /*M! tx_isolation */": "'SERIALIZABLE'"}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

func (t Target) serializable() *sql.TxOptions {
	if t.Backend == PostgreSQL {
		return &sql.TxOptions{Isolation: sql.LevelSerializable}
	}
	return &sql.TxOptions{}
}

func (t Target) snapshot() *sql.TxOptions {
	if t.Backend == SQLite {
		return &sql.TxOptions{ReadOnly: true}
	}
	return &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true}
}

// numbered turns ? into $1, $2, ... for PostgreSQL.
func (t Target) numbered(query string) string {
	if t.Backend != PostgreSQL {
		return query
	}
	var text strings.Builder
	for i, part := range strings.Split(query, "?") {
		if i > 0 {
			fmt.Fprintf(&text, "$%d", i)
		}
		text.WriteString(part)
	}
	return text.String()
}

func inTx(ctx context.Context, db *sql.DB, options *sql.TxOptions, fn func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	if err := fn(tx); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

// Retry runs fn until it meets no conflict, which isostore does by itself.
func Retry(fn func() error) error {
	for {
		if err := fn(); err == nil || !isConflict(err) {
			return err
		}
		time.Sleep(rand.N(2 * time.Millisecond))
	}
}

func isConflict(err error) bool {
	const deadlock = 1213
	if e, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return e.Number == deadlock
	}
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code()&0xff == codes.SQLITE_BUSY
	}
	if e, ok := errors.AsType[pgdriver.Error](err); ok {
		return strings.HasPrefix(e.Field('C'), "40")
	}
	var e interface{ SQLState() string }
	return errors.As(err, &e) && strings.HasPrefix(e.SQLState(), "40")
}

// WithParameter adds name=value to a URL.
func WithParameter(url, parameter string) string {
	if strings.Contains(url, "?") {
		return url + "&" + parameter
	}
	return url + "?" + parameter
}
