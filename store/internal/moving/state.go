// Package moving is what the mover, the engines and a store opened WithMoveTo all know
// of a live move: each side's state, how it may change, and what an engine must offer.
package moving

import (
	"context"
	"errors"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Refusal is what a fenced database tells a writer. MySQL allows it 128 characters.
const Refusal = "isostore move: this database is fenced; write to the other side of the move, or open it with store.WithMoveTo"

// Lease is how long a process may rely on having seen a side that is not [Closing] serve.
const Lease = 200 * time.Millisecond

// Role is a side's part in a move. It is stored, so the words never change.
type Role string

// The roles that serve reads and writes. At most one side has one of these.
const (
	None      Role = ""          // it has never been in a move
	Primary   Role = "primary"   // its changes are captured
	Closing   Role = "closing"   // a switch waits for the leases to run out
	Finishing Role = "finishing" // no switch can follow
	Settled   Role = "settled"   // the move is over
)

// The roles that do not.
const (
	Filling Role = "filling" // it is being given its first copy
	Standby Role = "standby" // it was verified, and follows the other
	Fenced  Role = "fenced"  // a switch drains it, and may yet give up
	Opening Role = "opening" // it is about to be the primary
	Retired Role = "retired" // the move is over

	// Applying is seen only by the transaction of a mover, whose writes the triggers let pass.
	Applying Role = "applying"
)

// State is one side's record of a move.
type State struct {
	Role  Role
	ID    string // the same on both sides
	Epoch int64  // how many switches there have been
	Turn  int64  // rises with every change of the state, and every write of a mover

	// At is when a switch must be given up, on the side that is Closing or Fenced. On one
	// that follows a change stream, it is how far that has been applied.
	At time.Time
}

// Serves reports whether the side takes reads and writes.
func (s State) Serves() bool {
	return s.Role == None || s.Role == Primary || s.Role == Closing || s.Role == Finishing || s.Role == Settled
}

// Active reports whether the side is in a move that is not over.
func (s State) Active() bool { return s.Role != None && s.Role != Settled && s.Role != Retired }

// Follows reports whether the side is written by the mover alone.
func (s State) Follows() bool { return s.Role == Filling || s.Role == Standby }

// As returns the state with another role.
func (s State) As(role Role) State {
	s.Role = role
	return s
}

// The state is an entry of the migrations' ledger. That table is there before and after
// a move, so to ask is never an error, and a migrator reads it anyway.
const (
	Ledger = "isostore_migrations"
	Entry  = -3 // its version
)

const (
	columnVersion = iota
	columnRole
	columnID
	columnTurn
	columnAt
	columnEpoch
)

func ledger() *driver.Table {
	return &driver.Table{Name: Ledger, Key: []int{columnVersion}, Columns: []driver.Column{
		columnVersion: {Name: "version", Kind: value.KindInt},
		columnRole:    {Name: "name", Kind: value.KindString, Size: 255},
		columnID:      {Name: "checksum", Kind: value.KindString, Size: 64},
		columnTurn:    {Name: "statements_done", Kind: value.KindInt},
		columnAt:      {Name: "finished_at", Kind: value.KindTime, Nullable: true},
		columnEpoch:   {Name: "format", Kind: value.KindInt},
	}}
}

// StateOf reads the ledger's [Entry].
func StateOf(row value.Row) State {
	state := State{Role: Role(row[columnRole].Text()), ID: row[columnID].Text(), Epoch: row[columnEpoch].Int(), Turn: row[columnTurn].Int()}
	if row[columnAt].Present() {
		state.At = row[columnAt].Time()
	}
	return state
}

func (s State) row() value.Row {
	return value.Row{
		columnVersion: value.Int(Entry), columnRole: value.String(s.Role), columnID: value.String(s.ID),
		columnTurn: value.Int(s.Turn), columnAt: value.Optional(!s.At.IsZero(), value.Time(s.At)), columnEpoch: value.Int(s.Epoch),
	}
}

func isEntry() driver.Cond {
	return driver.Cond{Op: driver.Eq, Column: columnVersion, Value: value.Int(Entry)}
}

// Select reads the state on a session.
func Select(ctx context.Context, s driver.Session, lock driver.Lock) (state State, err error) {
	err = s.Select(ctx, driver.Query{Table: ledger(), Where: isEntry(), Lock: lock}, func(row value.Row) { state = StateOf(row) })
	return state, err
}

// ErrOvertaken is a change to a state that another process has changed first.
var ErrOvertaken = errors.New("another process has changed the state of the move")

// Replace stores next, and reports false if the stored state is no longer old.
func Replace(ctx context.Context, s driver.Session, old, next State) (bool, error) {
	row := next.row()
	if old.Role == None {
		return true, s.Insert(ctx, ledger(), []value.Row{row})
	}
	var where driver.Cond
	for _, column := range []int{columnVersion, columnID, columnTurn} {
		where.Conds = append(where.Conds, driver.Cond{Op: driver.Eq, Column: column, Value: old.row()[column]})
	}
	var set []driver.Assignment
	for column := columnRole; column < len(row); column++ {
		set = append(set, driver.Assignment{Column: column, Value: row[column]})
	}
	matched, err := s.Update(ctx, ledger(), where, set)
	return matched > 0, err
}
