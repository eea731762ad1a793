package store

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store/internal/moving"
)

// pollInterval is how often a paused process looks whether the switch is over.
const pollInterval = 10 * time.Millisecond

// side is one of the two databases of a store opened WithMoveTo.
type side struct {
	*DB

	move moving.Side
}

// sighting is a side that was seen to serve.
type sighting struct {
	side  *side
	state moving.State
	asked time.Time // before the question was sent
}

// leased reports whether the side must still serve: a switch says that it is coming, and
// then lets the leases run out. The monotonic clock stops while a machine is suspended,
// and the other can be set back, so both must agree.
func (v *sighting) leased() bool {
	now := time.Now()
	return v.state.Role != moving.Closing && now.Sub(v.asked) < moving.Lease && now.Round(0).Sub(v.asked) < moving.Lease
}

// continuedBy reports whether no switch lies between the sighting and a later state of its side.
func (v *sighting) continuedBy(state moving.State) bool {
	return state.Serves() && state.ID == v.state.ID && state.Epoch == v.state.Epoch
}

// router finds the side that serves.
type router struct {
	sides    [2]*side
	patience time.Duration // with a switch that nobody finishes, and that this process cannot

	latest  atomic.Pointer[sighting]
	looking chan struct{} // held by the one call that asks, for all that wait
}

func (r *router) other(s *side) *side {
	if s == r.sides[0] {
		return r.sides[1]
	}
	return r.sides[0]
}

// current returns the side that served when we last looked.
func (r *router) current() *side {
	if v := r.latest.Load(); v != nil {
		return v.side
	}
	return r.sides[0]
}

// route returns a side that served at some moment of the call. It waits for a switch to end.
func (r *router) route(ctx context.Context) (*sighting, error) {
	if v := r.latest.Load(); v != nil && v.leased() {
		return v, nil
	}
	began := time.Now()
	select {
	case r.looking <- struct{}{}:
		defer func() { <-r.looking }()
	case <-ctx.Done():
		return nil, &Error{context: ctx.Err()}
	}
	if v := r.latest.Load(); v != nil && (v.leased() || v.asked.After(began)) {
		return v, nil
	}
	for giveUp := began.Add(r.patience); ; {
		v, due, err := r.look(ctx)
		if v != nil {
			r.latest.Store(v)
			return v, nil
		}
		if due.IsZero() {
			return nil, err
		}
		if later := due.Add(r.patience); later.After(giveUp) && err == nil && time.Now().Before(due) {
			giveUp = later
		}
		if time.Now().After(giveUp) {
			return nil, &Error{kind: ErrUnavailable, cause: err, detail: "neither side of the move takes writes: run `isostore move switch` again"}
		}
		if err := moving.Sleep(ctx, pollInterval); err != nil {
			return nil, errWaiting(err)
		}
	}
}

func errWaiting(context error) error {
	return &Error{context: context, detail: "a switch of the move was under way"}
}

// look asks the sides once. If neither serves because of a switch, it returns when that
// should end, and takes any step that the switch has left undone.
func (r *router) look(ctx context.Context) (_ *sighting, due time.Time, _ error) {
	here, asked := r.current(), time.Now()
	state, err := here.move.State(ctx)
	if err == nil && state.Serves() {
		if step := moving.Unfinished(&here.move, state, moving.State{}); step != nil {
			_ = step(ctx) // The side serves whether or not this process may do that.
		}
		return &sighting{here, state, asked}, due, nil
	}
	there, asked := r.other(here), time.Now()
	var other moving.State
	var otherErr error
	if err != nil || state.Role != moving.Fenced && state.Role != moving.Opening {
		other, otherErr = there.move.State(ctx)
	}
	switch {
	// With no word from one side, the other must show that it has been switched to.
	case otherErr == nil && other.Serves() && (err == nil && other.ID == state.ID || err != nil && other.Epoch > 0):
		return &sighting{there, other, asked}, due, nil
	case err != nil:
		return nil, due, err
	case otherErr != nil:
		return nil, due, otherErr
	case state.Role != moving.Fenced && state.Role != moving.Opening && other.ID != state.ID, state.Role == moving.Retired && other.Role == moving.Retired:
		return nil, due, &Error{kind: ErrUnavailable, detail: "one of the two databases has given way to a third, which neither the URL nor WithMoveTo names"}
	}
	due = asked
	for _, s := range []moving.State{state, other} {
		if s.Role == moving.Fenced {
			due = s.At
		}
	}
	if step := moving.Unfinished(&here.move, state, other); step != nil {
		err = step(ctx)
	} else if step := moving.Unfinished(&there.move, other, state); step != nil {
		err = step(ctx)
	}
	return nil, due, err
}

// confirm returns errSwitched unless the sighting's side has served from then until now.
func (r *router) confirm(ctx context.Context, v *sighting) error {
	now, err := r.route(ctx)
	if err == nil && (now.side != v.side || !v.continuedBy(now.state)) {
		return errSwitched
	}
	return err
}

// leases is confirm, if it need not ask.
func (r *router) leases(v *sighting) bool {
	now := r.latest.Load()
	return now.leased() && now.side == v.side && v.continuedBy(now.state)
}

// doubt ends the lease.
func (r *router) doubt() {
	v := r.latest.Load()
	r.latest.CompareAndSwap(v, &sighting{side: v.side, state: v.state})
}

func (r *router) close() (err error) {
	for _, s := range r.sides {
		if s != nil {
			err = errors.Join(err, s.Close())
		}
	}
	return err
}
