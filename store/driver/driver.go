// Package driver is the interface between package store and an engine.
//
// The store validates, pages, preloads, chunks and retries. An engine renders
// statements, encodes values and classifies its errors, and may trust what it is
// given: values fit their columns, and conditions are within the store's limits.
// Engines return their errors raw; the store wraps them, once.
//
// [Engine], [Driver], [Session], [Tx] and [Migrator] never gain a method. Further powers
// are optional interfaces, such as [Pooled], which a driver that wraps another passes on.
package driver

import (
	"context"
	"crypto/tls"
	"net"
	"time"

	"github.com/isostore/isostore/store/value"
)

// Engine opens one kind of database.
type Engine interface {
	// Name is in lower case. For an engine from outside isostore, it is also the scheme of its URLs.
	Name() string

	// Open prepares a driver without reaching the server. Its error must not
	// quote the URL, which may hold a password.
	Open(ctx context.Context, config Config) (Driver, error)
}

// Compatible is an [Engine] from outside isostore that uses a built-in backend's
// migrations, repositories and hand-written queries.
type Compatible interface {
	// CompatibleWith names that backend. An engine with no SQL says "memory", and
	// makes its own tables from [Config.Tables].
	CompatibleWith() string
}

// Config is what an engine needs to open a database.
type Config struct {
	// URL is the user's, trimmed, with a lower-case scheme, and without the
	// parameters that the fields below hold.
	URL string

	// Tables lists every table, owned ones included.
	Tables []*Table

	// MaxConns bounds the connections; zero asks for the engine's default.
	MaxConns int

	// StatementCache bounds the prepared statements of a connection; zero keeps none.
	StatementCache int

	// StoredZone, if set, is the zone of the stored times that have none, in place of UTC.
	StoredZone *time.Location

	// OnStatement, if set, is told the text of each statement before it is sent.
	OnStatement func(ctx context.Context, text string)

	// Password, if set, gives the password of each new connection, in place of the URL's.
	Password func(ctx context.Context) (string, error)

	// Dial, if set, opens each connection to the server.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)

	// TLS, if set, secures each connection, whatever the URL says. An engine clones
	// it before it changes anything.
	TLS *tls.Config

	// ConnLifetime bounds the age of a connection; zero asks for the engine's default.
	ConnLifetime time.Duration

	// Replicas describes the servers that follow this one, for a [StaleReader].
	Replicas []Config

	// OnReplica, if set in a replica's Config, is told when that falls out of use, and why,
	// and with nil when it is back.
	OnReplica func(fault error)

	// Options holds the options that name this engine, in the order given.
	Options []Option
}

// Option is a setting that only one engine knows. Its package defines the type.
type Option interface {
	// Engine is the name of that engine.
	Engine() string
}

// Driver is an open database, safe for concurrent use. As a [Session], it runs
// each statement in a transaction of its own.
type Driver interface {
	Session

	// Begin starts a transaction, which must outlive ctx.
	Begin(ctx context.Context, mode TxMode) (Tx, error)

	// Migrate calls fn while no other process migrates the database, after making
	// sure that the ledger table exists. An engine with no stored schema returns
	// nil without calling fn.
	Migrate(ctx context.Context, ledger *Table, fn func(Migrator) error) error

	// Classify says what an error from this driver means.
	Classify(err error) Fault

	// BatchRows is the most rows of the table that one Insert, or one [Source], may be given.
	BatchRows(table *Table) int

	// SingleWriter reports whether only one transaction can write at a time.
	// The store then queues writers, and never lets two overlap.
	SingleWriter() bool

	Ping(ctx context.Context) error
	Close() error
}

// Version is the latest version of this package's statements.
const Version = 2

// Versioned is a [Driver] that knows more than version 1 of the statements. The store
// refuses a call that needs a later version than the driver's.
//
// A driver without the method has version 1, unless its engine opens a built-in one with
// the context that it was given: it is then taken to pass every statement on unchanged.
type Versioned interface {
	Version() int
}

// Pooled is a [Driver] that reports on its pool of connections. If it has a limit, the
// store lets only that many calls and transactions in at once, and bounds their wait.
type Pooled interface {
	PoolStats() (used, idle, limit int)
}

// Retrier is a [Driver] whose engine favours a transaction that says which aborted
// one it repeats.
type Retrier interface {
	// Retry returns the driver for the one attempt that follows a [Conflict]. The
	// store only begins a transaction on it, or runs statements.
	Retry(conflict error) Driver
}

// StaleReader is a [Driver] that can spare its primary by reading a recent past.
type StaleReader interface {
	// BeginStale starts a [Snapshot] that holds every write committed more than age ago, or
	// returns nil if it has none at hand. With single, it is given only one statement.
	// If a statement fails, the store reads again in the ordinary way.
	BeginStale(ctx context.Context, age time.Duration, single bool) Tx
}

// Session runs statements. Each is atomic, and checks every constraint before it
// returns. A session keeps nothing that it was passed, except inserted rows.
type Session interface {
	// Select calls yield with each matching row, which holds [Query.Width] values. The row
	// is valid only during the call, and yield neither changes it nor uses the session.
	Select(ctx context.Context, query Query, yield func(value.Row)) error

	Count(ctx context.Context, table *Table, where Cond) (int64, error)

	// Insert adds rows. One may refer to itself or to an earlier one.
	//
	// A [Column.Serial] key is NULL in all the rows or in none. For NULL the engine
	// assigns positive keys that no row has, and writes them into the rows. The store
	// takes back one that is beyond the column's Max.
	Insert(ctx context.Context, table *Table, rows []value.Row) error

	// Update returns the rows matched, changed or not. It never sets a key column.
	Update(ctx context.Context, table *Table, where Cond, set []Assignment) (int64, error)

	// Delete follows cascading foreign keys, and returns the rows of table matched.
	Delete(ctx context.Context, table *Table, where Cond) (int64, error)
}

// TxMode is the kind of a transaction.
type TxMode uint8

// The transaction modes.
const (
	Serializable  TxMode = iota
	ReadCommitted        // or any stronger level
	Snapshot             // read-only, as of its first statement
)

// Tx is a transaction that reads its own writes. The store makes one call at a
// time, and ends it with exactly one Commit or Rollback.
type Tx interface {
	Session

	// Commit releases the transaction's resources, whatever it returns.
	Commit(ctx context.Context) error

	// Rollback discards the transaction, by dropping its connection if need be.
	Rollback(ctx context.Context)
}

// Migrator changes the schema. As a [Session], it reads and writes the ledger.
type Migrator interface {
	Session

	// Apply runs statements in order, and calls record with how many are done. If
	// atomic is set and the engine's DDL is transactional, the statements and
	// record's writes commit together. Otherwise it records progress as it goes.
	Apply(ctx context.Context, statements []string, atomic bool, record func(done int) error) error
}
