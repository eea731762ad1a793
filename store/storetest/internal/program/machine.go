package program

import (
	"errors"
	"strings"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

// step is one call, or a transaction around further steps. It is immutable, and
// makes sense whichever steps come before it, so that any of them can be removed.
type step struct {
	text string

	// call returns what the caller sees, spelled out. A transaction's runs body.
	call func(m *machine, body []step) (string, error)
	body []step

	// simpler returns steps to try in its place when a program is shrunk.
	simpler func() []step
}

// observation is what one step gave.
type observation struct {
	step   string
	result string // must be the same on every backend
	err    error  // only for the report
}

// machine runs steps on one database.
type machine struct {
	db      database
	trace   []observation
	cursors map[string]oracle.Cursor // of each walk
}

func newMachine(db database) *machine { return &machine{db: db, cursors: map[string]oracle.Cursor{}} }

// run runs a step and notes what it gave.
func (m *machine) run(s step) error {
	result, err := s.call(m, s.body)
	m.trace = append(m.trace, observation{s.text, strings.TrimSpace(kindOf(err) + "\n" + result), err})
	return err
}

// kindOf names the kind of an error as the oracle does. For an error of a kind that the
// oracle never gives it returns the whole message.
func kindOf(err error) string {
	if err == nil {
		return "ok"
	}
	for _, kind := range []struct {
		store  error
		oracle oracle.Error
	}{
		{store.ErrTxDone, oracle.ErrTxDone},
		{store.ErrDuplicateKey, oracle.ErrConstraint},
		{store.ErrForeignKey, oracle.ErrConstraint},
		{store.ErrNotFound, oracle.ErrNotFound},
		{store.ErrOptimisticLockConflict, oracle.ErrStale},
		{store.ErrInvalidID, oracle.ErrInvalidID},
		{store.ErrInvalid, oracle.ErrInvalid},
		{store.ErrReadOnly, oracle.ErrReadOnly},
	} {
		if errors.Is(err, kind.store) {
			return kind.oracle.Error()
		}
	}
	return err.Error()
}

// size counts the steps, nested ones too.
func size(steps []step) int {
	n := len(steps)
	for _, s := range steps {
		n += size(s.body)
	}
	return n
}
