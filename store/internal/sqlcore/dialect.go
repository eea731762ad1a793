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

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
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

	BatchRows(table *driver.Table) int

	Capture() Capture
}

// Traits are the differences that need no connection.
type Traits struct {
	Backend string
	Syntax  *render.Dialect

	SingleWriter    bool
	Networked       bool // the engine is a server, which may fail over or fall silent
	SendsUnprepared bool // text and arguments can go together, in one round trip
	GenericPlans    bool // a prepared statement may get one plan for all its values
	MaxConns        int  // the default

	// Binary, if set, reads a cell of bytes. It reports false unless Syntax selects the form so.
	Binary func(kinds.Form, []byte) (value.Value, bool)

	// Writable selects a row if the server takes writes. Only a Networked engine has it.
	Writable string

	// Written selects a primary's position, and Replayed a replica's; any other server gives no
	// row. Written may add a second cell, which stays the same for as long as nothing commits.
	Written, Replayed string

	// KeyStep selects the distance between the serial keys of a batch, on an engine
	// that tells only the first. The others have RETURNING.
	KeyStep string

	// NoKeyLeft, if set, counts the tables that have run out of serial keys and have
	// the name that follows it.
	NoKeyLeft string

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
	NoIndex     bool // the statement names an index that does not exist
	AlreadyDone bool // what this DDL would fail with if it ran a second time
}
