// Package oracle is the contract as plain Go: slices of rows, searched one by one.
// Random programs hold every backend to it, memory too. It shares no code with the
// store or an engine, and takes from them only the types that describe tables and values.
package oracle

import (
	"maps"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Error is a kind of failure.
type Error string

func (e Error) Error() string { return string(e) }

// The kinds. A write that breaks a unique index and a foreign key at once may get either
// of the store's errors, as the engine checks them, so here those two are one.
const (
	ErrInvalid    Error = "invalid"
	ErrInvalidID  Error = "invalid key"
	ErrNotFound   Error = "not found"
	ErrStale      Error = "stale version"
	ErrConstraint Error = "a constraint is broken"
	ErrReadOnly   Error = "read-only"
	ErrTxDone     Error = "a nested transaction failed"
)

// Record is an aggregate. One that the oracle holds or gives never changes.
type Record struct {
	Row     value.Row
	Owned   [][]value.Row // the children's own fields, for each owned table
	Related [][]*Record   // what was loaded, by the position of the relation
}

// state holds the records of each root table, in key order. A write replaces the slices that it changes.
type state map[*driver.Table][]*Record

// DB is a database with one caller.
type DB struct {
	roots []*driver.Table
	now   func() time.Time
	state state

	inTx, readOnly bool
	failure        error // why the transaction cannot commit
}

// New returns an empty database.
func New(roots []*driver.Table, now func() time.Time) *DB {
	return &DB{roots: roots, now: now, state: state{}}
}

// Records returns all that a table holds, in key order. Those of an owned table have all its columns.
func (db *DB) Records(t *driver.Table) []*Record { return db.recordsIn(db.state, t) }

func (db *DB) recordsIn(s state, t *driver.Table) (records []*Record) {
	for _, root := range db.roots {
		if i := slices.Index(root.Owned, t); i >= 0 {
			for _, r := range s[root] {
				for position, child := range r.Owned[i] {
					records = append(records, &Record{Row: slices.Concat(child, r.Row.Pick(root.Key), value.Row{value.Int(position)})})
				}
			}
			return records
		}
	}
	return s[t]
}

// Transact runs fn in a transaction, or as a part of the one that is open.
func (db *DB) Transact(readOnly bool, fn func() error) error {
	if db.inTx {
		return db.join(readOnly, fn)
	}
	before, committed := db.state, false
	db.inTx, db.readOnly = true, readOnly
	defer func() {
		if db.inTx, db.readOnly, db.failure = false, false, nil; !committed {
			db.state = before
		}
	}()
	err := fn()
	if err == nil {
		err = db.failure
	}
	committed = err == nil
	return err
}

func (db *DB) join(readOnly bool, fn func() error) error {
	if err := db.admit(!readOnly); err != nil {
		return err
	}
	outer, succeeded := db.readOnly, false
	db.readOnly = readOnly
	defer func() {
		if db.readOnly = outer; !succeeded && db.failure == nil {
			db.failure = ErrTxDone
		}
	}()
	if err := fn(); err != nil {
		return err
	}
	succeeded = true
	return db.failure
}

// admit comes after the checks of a call's arguments, and before it looks at any row.
func (db *DB) admit(writes bool) error {
	if db.failure == nil && writes && db.readOnly {
		return ErrReadOnly
	}
	return db.failure
}

// write keeps a change if it succeeds, and leaves every constraint whole.
func (db *DB) write(change func(next state) error) error {
	if err := db.admit(true); err != nil {
		return err
	}
	next := maps.Clone(db.state)
	if err := change(next); err != nil {
		return err
	}
	if db.breaksConstraint(next) {
		if db.inTx {
			db.failure = ErrConstraint
		}
		return ErrConstraint
	}
	db.state = next
	return nil
}
