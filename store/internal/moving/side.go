package moving

import (
	"context"
	"errors"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Op names a move's statements in errors and telemetry.
const Op = "Move"

// Side is one of the two databases.
type Side struct {
	Do func(ctx context.Context, op string, write bool, fn func(context.Context, driver.Session) error) error

	// Atomically runs fn in a read-committed transaction.
	Atomically func(ctx context.Context, fn func(context.Context) error) error

	Classify func(error) driver.Fault
}

var errNoSite = errors.New("a move is between two databases of MySQL, PostgreSQL, Spanner or SQLite")

// With calls fn with the engine's site, on the transaction that ctx carries.
func (s *Side) With(ctx context.Context, write bool, fn func(context.Context, Site) error) error {
	reached := false
	err := s.Do(ctx, Op, write, func(ctx context.Context, session driver.Session) (err error) {
		reached, err = tunnel.Do(ctx, session, write, func(ctx context.Context, host Host) error { return fn(ctx, host.MoveSite()) })
		return err
	})
	if err == nil && !reached {
		return errNoSite
	}
	return err
}

// State reads the state. A database that is not migrated has none.
func (s *Side) State(ctx context.Context) (state State, err error) {
	err = s.Do(ctx, Op, false, func(ctx context.Context, session driver.Session) (err error) {
		if state, err = Select(ctx, session, driver.NoLock); err != nil && s.Classify(err).Code == driver.NoSchema {
			return nil
		}
		return err
	})
	return state, err
}

// Replace is the function of that name, on the transaction that ctx carries.
func (s *Side) Replace(ctx context.Context, old, next State) error {
	replaced := false
	err := s.Do(ctx, Op, true, func(ctx context.Context, session driver.Session) (err error) {
		replaced, err = Replace(ctx, session, old, next)
		return err
	})
	if err == nil && !replaced {
		return ErrOvertaken
	}
	return err
}

// Clear removes the record of an earlier move.
func (s *Side) Clear(ctx context.Context) error {
	return s.Do(ctx, Op, true, func(ctx context.Context, session driver.Session) error {
		_, err := session.Delete(ctx, ledger(), isEntry())
		return err
	})
}

// Change goes from one state to the next, with the gate, or is [ErrOvertaken].
func (s *Side) Change(ctx context.Context, old, next State) (State, error) {
	next.Turn = old.Turn + 1
	return next, s.Atomically(ctx, func(ctx context.Context) error {
		if err := s.Replace(ctx, old, next); err != nil || old.Serves() == next.Serves() {
			return err
		}
		return s.With(ctx, true, func(ctx context.Context, site Site) error { return site.Gate(ctx, next.Serves()) })
	})
}

// Align hides or shows the tables as the role demands, and reports whether it had to. That
// is no part of the role's transaction, so it goes on until the two are seen to agree.
func (s *Side) Align(ctx context.Context) (changed bool, _ error) {
	for {
		state, err := s.State(ctx)
		if err != nil {
			return changed, err
		}
		again := false
		err = s.With(ctx, false, func(ctx context.Context, site Site) (err error) {
			again, err = site.Hide(ctx, state.Follows() || state.Role == Fenced)
			return err
		})
		if err != nil || !again {
			return changed, err
		}
		changed = true
	}
}

// Open makes a side the primary: one whose switch is given up, or one that has been switched to.
// The caller looks at the state afterwards, since another process may have come first.
func (s *Side) Open(ctx context.Context, state State, epoch int64) (err error) {
	if state.Role != Closing && state.Role != Opening {
		state, err = s.Change(ctx, state, State{Role: Opening, ID: state.ID, Epoch: epoch})
	}
	if err == nil {
		_, err = s.Align(ctx)
	}
	if err == nil {
		_, err = s.Change(ctx, state, State{Role: Primary, ID: state.ID, Epoch: epoch})
	}
	if errors.Is(err, ErrOvertaken) {
		return nil
	}
	return err
}

// Unfinished returns the step that a switch has left to do on a side, if one is due. Any
// process may take it: the switch has either been decided, or is past its time.
func Unfinished(side *Side, state, other State) func(context.Context) error {
	overdue := (state.Role == Closing || state.Role == Fenced) && time.Now().After(state.At)
	switch {
	case overdue, state.Role == Opening:
		return func(ctx context.Context) error { return side.Open(ctx, state, state.Epoch) }
	case state.Follows() && other.Role == Standby && state.ID == other.ID && state.Epoch < other.Epoch:
		// It is Filling if a start came between the drain and the decision, and so has nothing to fill.
		return func(ctx context.Context) error { return side.Open(ctx, state, other.Epoch) }
	}
	return nil
}

// Sleep waits, unless ctx ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

type streamKey struct{}

// Streaming marks a statement that hands its rows on as they come, so that it is too
// late to ask afterwards whether its side still served.
func Streaming(ctx context.Context) context.Context { return context.WithValue(ctx, streamKey{}, true) }

// Streams reports whether ctx is from [Streaming].
func Streams(ctx context.Context) bool { return ctx.Value(streamKey{}) != nil }
