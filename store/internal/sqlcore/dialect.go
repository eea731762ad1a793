// Package sqlcore is the driver that the MySQL, PostgreSQL and SQLite engines share.
//
// It takes connections from a database/sql pool, but runs statements on the
// underlying driver itself. That lets each connection keep its prepared statements,
// scans without reflection, and keeps database/sql from sending a write twice.
package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Dialect is all that differs between the SQL engines.
type Dialect interface {
	Traits() Traits

	// Connect opens a connection, with its session set up.
	Connect(ctx context.Context) (Wire, error)

	// Begin starts a transaction on c.
	Begin(ctx context.Context, c *Conn, mode driver.TxMode) error

	// TryMigrationLock takes the right to migrate through c, or returns nil if
	// another process has it.
	TryMigrationLock(ctx context.Context, c *Conn) (MigrationLock, error)

	// Diagnose reads an error that the server sent. It reports false for any other.
	Diagnose(err error) (Diagnosis, bool)

	// Argument returns v, which is not NULL, as the driver takes it.
	Argument(v value.Value) sqldriver.Value

	// WriteList writes a test that the column holds one of the values.
	WriteList(s *Statement, column *driver.Column, values []value.Value)

	// WriteRows writes what follows the column list of an INSERT.
	WriteRows(s *Statement, table *driver.Table, rows []value.Row)

	BatchRows(table *driver.Table) int
}

// Traits are the differences that need no code. In a template, {} stands for the
// next operand.
type Traits struct {
	Backend      string
	Quote        byte // around an identifier
	Numbered     bool // parameters are $1, $2, ... and not ?
	NullsLargest bool // unless the order says otherwise
	SingleWriter bool
	Networked    bool // the engine is a server, which may fail over or fall silent
	MaxConns     int  // the default

	Decimal    string // a decimal parameter that is compared or added
	AddDecimal string // the sum of a column and a decimal
	Contains   string // a column contains a pattern
	HasSuffix  string // a column, a number of characters, and a pattern that long

	// Select holds, for the kinds that need one, the template of a column in a select
	// list. Binary reads those for which it gives bytes.
	Select map[value.Kind]string
	Binary map[value.Kind]func([]byte) value.Value

	// Writable selects a row if the server takes writes. Only a Networked engine has it.
	Writable string

	Locks map[driver.Lock]string // the clause for each mode that has one

	// These say how to find the fault that every engine reports for a write that
	// has several: the key, then a unique index, then a foreign key.
	ChecksKeyLast              bool
	SuspendRefs, ReinstateRefs string // set if references are checked before indexes
}

// Wire is a connection of a database/sql driver.
type Wire interface {
	sqldriver.Conn
	sqldriver.ConnPrepareContext
	sqldriver.ExecerContext
	sqldriver.QueryerContext
	sqldriver.Pinger
	sqldriver.SessionResetter
	sqldriver.Validator
}

// Interrupter is a [Wire] whose calls may stay blocked after their context ends.
type Interrupter interface {
	// Interrupt makes a call in progress return, after a grace in which the server
	// may still answer. The wire is not used again.
	Interrupt(grace time.Duration)
}

// Killable is a [Wire] whose session another connection can end.
type Killable interface {
	// Kill asks the server to end the session, and reports whether it had already
	// gone, or is not on the server that through leads to.
	Kill(ctx context.Context, through Wire) (gone bool, err error)
}

// Diagnosis is what a server's error means.
type Diagnosis struct {
	driver.Fault

	Stale       bool // the connection's prepared statements must go
	AlreadyDone bool // what this DDL would fail with if it ran a second time
}
