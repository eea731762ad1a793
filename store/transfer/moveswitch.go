package transfer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/internal/moving"
)

const (
	// leaseWait allows for clocks that run at different rates, and for hand-written methods to end.
	leaseWait = 2 * moving.Lease

	// cleanUpTime is how long a switch goes on after its context has ended, to leave one side in use.
	cleanUpTime = time.Minute
)

// Switch verifies every row, and then gives the writes to the target. From then on the
// changes flow back; to switch back, make the move with the two databases swapped.
//
// It returns how long writers were kept waiting, which is zero if the target already had
// the writes. While the two differ it returns the report with [ErrDifferent]. If it cannot
// apply the last changes within [MoveOptions.Timeout], the error is [ErrNotSwitched].
func (m *Move) Switch(ctx context.Context) (pause time.Duration, _ Report, _ error) {
	ctx = store.AllowStale(ctx, 0)
	from, to, err := m.interrupt(ctx)
	switch {
	case err != nil:
		return 0, Report{}, err
	case !paired(from, to):
		return 0, Report{}, errUnpaired
	case to.state.Role == moving.Primary && from.state.Role == moving.Standby:
		return 0, Report{}, nil
	case to.state.Role == moving.Filling || from.state.Role == moving.Filling:
		return 0, Report{}, fmt.Errorf("%w: the copy is not verified yet: let `isostore move start` end, or run it again", ErrNoMove)
	case from.state.Role != moving.Primary || to.state.Role != moving.Standby:
		return 0, Report{}, fmt.Errorf("%w: it has been finished", ErrNoMove)
	}
	if err := m.from.checkProject(ctx); err != nil {
		return 0, Report{}, err
	}
	f, err := m.newFlow(ctx, m.from, m.to)
	if err == nil {
		err = f.checkInstalled(ctx)
	}
	if err != nil {
		return 0, Report{}, err
	}
	report, err := f.verify(ctx, false)
	if err != nil {
		return 0, report, err
	}
	pause, err = f.cutOver(ctx, from.state)
	return pause, report, err
}

func (f *flow) checkInstalled(ctx context.Context) error {
	for _, s := range []*side{f.source, f.target} {
		if _, err := s.Align(ctx); err != nil {
			return err
		}
		switch missing, err := ask(ctx, s, moving.Site.Missing); {
		case err != nil:
			return err
		case missing != "":
			return errMissing(missing, s)
		}
	}
	return nil
}

func errMissing(name string, s *side) error {
	return fmt.Errorf("%w: %s has been removed or disabled on the %q side: run `isostore move start` again", store.ErrInvalid, name, s.name)
}

// cutOver has one step that decides: the source goes from Fenced to Standby, in the next
// epoch. To give up is a change of the same row, so only one of the two can happen.
func (f *flow) cutOver(ctx context.Context, source moving.State) (pause time.Duration, err error) {
	var fencedAt time.Time
	epoch := source.Epoch
	source, err = f.close(ctx, source)
	if err == nil {
		fencedAt = time.Now()
		err = f.drain(ctx, source)
	}
	// Only the state tells whether a step that failed has happened all the same.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTime)
	defer cancel()
	from, _, unsettled := f.interrupt(ctx)
	if pause = time.Since(fencedAt); fencedAt.IsZero() {
		pause = 0
	}
	if unsettled == nil {
		_, unsettled = f.from.Align(ctx)
	}
	switch {
	case unsettled != nil:
		return pause, errors.Join(err, fmt.Errorf("the switch is half done, so run it again: %w", unsettled))
	case from.state.Epoch > epoch:
		return pause, nil
	case errors.Is(err, context.DeadlineExceeded):
		return pause, fmt.Errorf("%w: a long transaction or the backlog kept it for more than %v", ErrNotSwitched, f.options.Timeout)
	}
	return pause, fmt.Errorf("%w: %w", ErrNotSwitched, err)
}

// close tells the service's processes that a switch is coming, and goes on applying
// changes until each must have heard.
func (f *flow) close(ctx context.Context, source moving.State) (moving.State, error) {
	if err := f.catchUp(ctx); err != nil {
		return source, err
	}
	ctx, cancel := context.WithTimeout(ctx, leaseWait+f.options.Timeout)
	defer cancel()
	next := source.As(moving.Closing)
	next.At, _ = ctx.Deadline()
	// On MySQL this waits for the writers in flight, and others wait behind it.
	limited, stop := context.WithTimeout(ctx, f.options.Timeout)
	defer stop()
	source, err := f.source.Change(limited, source, next)
	for heard, last := time.Now().Add(leaseWait), false; err == nil && !last; {
		err = moving.Sleep(ctx, min(leaseWait/4, time.Until(heard)))
		if last = time.Now().After(heard); err == nil {
			err = f.catchUp(ctx)
		}
	}
	return source, err
}

// drain fences the source, applies its last changes, and decides.
func (f *flow) drain(ctx context.Context, source moving.State) error {
	hidden, err := f.source.hidden(ctx)
	if err != nil {
		return inSource(err)
	}
	ctx, cancel := context.WithTimeout(ctx, f.options.Timeout)
	defer cancel()
	next := source.As(moving.Fenced)
	next.At, _ = ctx.Deadline()
	if source, err = f.source.Change(ctx, source, next); err != nil {
		return inSource(err)
	}
	if _, err := f.source.Align(ctx); err != nil {
		return inSource(err)
	}
	f.source, f.fenced = hidden, true
	if err := f.claim(ctx); err != nil {
		return err
	}
	if err := f.level(ctx, func(context.Context) error { return nil }); err != nil {
		return err
	}
	if err := f.carrySerialKeys(ctx); err != nil {
		return err
	}
	next = moving.State{Role: moving.Standby, ID: source.ID, Epoch: source.Epoch + 1}
	if next.At, err = ask(ctx, f.target, moving.Site.Now); err != nil {
		return inTarget(err)
	}
	if f.state.Role != moving.Standby {
		return errFlowEnded
	}
	_, err = f.source.Change(ctx, source, next)
	return inSource(err)
}

// carrySerialKeys keeps the target from giving out the key of a row that the source has deleted.
func (f *flow) carrySerialKeys(ctx context.Context) error {
	source, err := f.source.lastKeys(ctx)
	if err != nil || len(source) == 0 {
		return inSource(err)
	}
	target, err := f.target.lastKeys(ctx)
	for _, s := range f.plan.stages {
		if last := source[s.table.Name]; err == nil && s.table.SerialKey() >= 0 && last > target[s.table.Name] {
			err = tell(ctx, f.target, func(site moving.Site, ctx context.Context) error { return site.RaiseKey(ctx, s.table, last) })
		}
	}
	return inTarget(err)
}

func (s *side) lastKeys(ctx context.Context) (keys map[string]int64, err error) {
	err = s.db.ROTx(ctx, func(ctx context.Context) (err error) {
		keys, err = ask(ctx, s, moving.Site.LastKeys)
		return err
	})
	return keys, err
}
