package program

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/isostore/isostore/store"
)

// step is one call, or a transaction around further steps. It is immutable, and
// makes sense whichever steps come before it, so that any of them can be removed.
type step struct {
	text string

	// call returns what the caller sees, spelled out. A transaction's runs body.
	call func(ctx context.Context, m *machine, body []step) (string, error)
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
	db      *store.DB
	trace   []observation
	cursors map[*walk]string
}

func newMachine(db *store.DB) *machine { return &machine{db: db, cursors: map[*walk]string{}} }

// run runs a step and notes what it gave.
func (m *machine) run(ctx context.Context, s step) error {
	result, err := s.call(ctx, m, s.body)
	m.trace = append(m.trace, observation{s.text, strings.TrimSpace(kindOf(err) + "\n" + result), err})
	return err
}

// kindOf names the kinds of error that err matches. For an error of no kind it
// gives the whole message, which no other backend will share.
func kindOf(err error) string {
	if err == nil {
		return "ok"
	}
	var matched []string
	// A write that breaks a unique index and a foreign key at once may get either
	// error, as the engine checks them. Other cases tell the two apart.
	if errors.Is(err, store.ErrDuplicateKey) || errors.Is(err, store.ErrForeignKey) {
		matched = append(matched, "a constraint is broken")
	}
	for _, kind := range []error{
		store.ErrNotFound, store.ErrOptimisticLockConflict, store.ErrInvalidID, store.ErrInvalid, store.ErrLimit,
		store.ErrReadOnly, store.ErrTxDone, store.ErrAborted, store.ErrCommitUnknown, store.ErrUnavailable,
		context.Canceled, context.DeadlineExceeded, errGiveUp,
	} {
		if errors.Is(err, kind) {
			matched = append(matched, kind.Error())
		}
	}
	if matched == nil {
		return err.Error()
	}
	return strings.Join(matched, " and ")
}

// size counts the steps, nested ones too.
func size(steps []step) int {
	n := len(steps)
	for _, s := range steps {
		n += size(s.body)
	}
	return n
}

// list spells a program, one step a line.
func list(steps []step, indent string) string {
	var text strings.Builder
	for _, s := range steps {
		fmt.Fprintf(&text, "%s%s\n%s", indent, strings.ReplaceAll(s.text, "\n", "\n"+indent+"    "), list(s.body, indent+"  | "))
	}
	return text.String()
}
