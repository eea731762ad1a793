package driver

import "time"

// Code is the meaning of an engine's error.
type Code uint8

// The codes.
const (
	Other        Code = iota // the statement failed, for a reason with no code here
	Duplicate                // a key or unique index was violated
	Reference                // a foreign key was violated
	Conflict                 // deadlock, serialization failure or abort: running again may work
	BadValue                 // the engine refused a value
	TooLarge                 // a limit of the engine's own
	WriteInRead              // a write in a read-only transaction
	NoSchema                 // the database, a table or a column does not exist
	Unreachable              // no connection, so nothing was sent
	Lost                     // no answer came, so the statement may have run
	BadStatement             // the engine cannot run this statement as it is written
	Refused                  // the server answered that it cannot do this now, and did nothing
	OutOfKeys                // a serial key has no value left
)

// PrimaryKey is the [Fault.Constraint] of any table's key.
const PrimaryKey = "PRIMARY"

// Fault is a classified error.
type Fault struct {
	Code Code

	// Constraint names the index or foreign key violated, if the engine says.
	Constraint string

	// Column names the column that refused a value, if the engine says.
	Column string

	// Detail is shown to the user, so it holds no row value and no password.
	Detail string

	// Transient asks for a few more attempts before the error is reported, such as
	// on a new connection. A Conflict is retried without it, and a Lost commit never.
	Transient bool

	// RetryAfter is the least time to wait before another attempt.
	RetryAfter time.Duration
}
