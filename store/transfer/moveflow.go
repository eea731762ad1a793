package transfer

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
)

const (
	idlePause  = 25 * time.Millisecond  // the least, of a follower that has caught up
	yieldPause = 500 * time.Millisecond // of one that has met another mover, or a fault
	idleMark   = 5 * time.Second        // how far a quiet change stream runs before its position is stored

	// A step gives up once the lag has grown at this many looks in a row.
	lagInterval = 10 * time.Second
	maxLosses   = 6
)

// flow carries changes from the side in use to the other.
//
// Any number of processes may do so. Each write to the target raises its turn, from the one
// that was known before the snapshot was taken. So an older snapshot never overwrites a newer.
type flow struct {
	*Move

	source, target *side // as the mover reaches their tables
	state          moving.State
	fenced         bool // the source is, by this process
	yielding       bool // it leaves the changes to a switch that has begun
	limit          int  // of the changes in a batch
}

func (m *Move) newFlow(ctx context.Context, source, target *side) (*flow, error) {
	f := &flow{Move: m, source: source, limit: firstPiece}
	var err error
	if f.target, err = target.hidden(ctx); err == nil {
		f.state, err = target.State(ctx)
	}
	return f, inTarget(err)
}

var errFlowEnded = fmt.Errorf("%w: another process has switched or finished it meanwhile", ErrNoMove)

// claim takes the turn, so that no write prepared before can still be made.
func (f *flow) claim(ctx context.Context) error {
	for {
		state, err := f.target.State(ctx)
		if err != nil {
			return inTarget(err)
		}
		if !state.Follows() || state.ID != f.state.ID || state.Epoch != f.state.Epoch {
			return errFlowEnded
		}
		if state, err = f.target.Change(ctx, state, state); !errors.Is(err, moving.ErrOvertaken) {
			f.state = state
			return inTarget(err)
		}
	}
}

// persist runs fn until no other mover comes between. A follower then gives way.
func (f *flow) persist(ctx context.Context, fn func() error) error {
	for {
		if err := fn(); !errors.Is(err, moving.ErrOvertaken) {
			return err
		}
		if err := f.claim(ctx); err != nil {
			return err
		}
	}
}

// write runs fn, if there is one, in a transaction of the target that also stores next.
func (f *flow) write(ctx context.Context, next moving.State, fn func(context.Context) error) error {
	if !f.state.Follows() {
		return errFlowEnded
	}
	next.Turn = f.state.Turn + 1
	err := f.target.Atomically(ctx, func(ctx context.Context) error {
		if fn == nil {
			return f.target.Replace(ctx, f.state, next)
		}
		if err := f.target.Replace(ctx, f.state, next.As(moving.Applying)); err != nil {
			return err
		}
		if err := fn(ctx); err != nil {
			return err
		}
		return f.target.Replace(ctx, next, next)
	})
	if err == nil {
		f.state = next
	}
	return err
}

// running returns the function for write that takes the steps.
func (f *flow) running(steps []step) func(context.Context) error {
	if len(steps) == 0 {
		return nil
	}
	return func(ctx context.Context) error {
		if err := tell(ctx, f.target, moving.Site.Admit); err != nil {
			return err
		}
		return f.target.db.Do(ctx, moving.Op, true, func(ctx context.Context, session driver.Session) error {
			for _, step := range steps {
				if err := step.run(ctx, session, f.target.named(step.table)); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// inSnapshot runs fn in a snapshot of the source in which that is still the source.
func (f *flow) inSnapshot(ctx context.Context, fn func(snapshot context.Context) error) error {
	return f.source.db.ROTx(ctx, func(ctx context.Context) error {
		switch state, err := f.source.State(ctx); {
		case err != nil:
			return inSource(err)
		case state.ID != f.state.ID, state.Epoch != f.state.Epoch, f.fenced != (state.Role == moving.Fenced),
			f.yielding && state.Role != moving.Primary:
			return errFlowEnded
		}
		return fn(ctx)
	})
}

// applyBatch applies the snapshot's next changes, and then has the source forget them.
func (f *flow) applyBatch(ctx, snapshot context.Context, after int64) (moving.Batch, error) {
	batch, err := ask(snapshot, f.source, func(site moving.Site, ctx context.Context) (moving.Batch, error) {
		return site.Changes(ctx, moving.Position{Time: f.state.At, ID: after}, f.limit)
	})
	if err != nil {
		return batch, inSource(err)
	}
	if len(batch.Changes) > 0 || batch.End.Time.Sub(f.state.At) > idleMark || batch.More {
		next := f.state
		next.At = batch.End.Time
		if err := f.apply(snapshot, batch.Changes, next); err != nil {
			return batch, err
		}
	}
	if len(batch.Entries) > 0 {
		err = tell(ctx, f.source, func(site moving.Site, ctx context.Context) error { return site.Forget(ctx, batch) })
	}
	return batch, inSource(err)
}

// advance applies one batch, and reports whether more changes were waiting.
func (f *flow) advance(ctx context.Context) (more bool, err error) {
	err = f.inSnapshot(ctx, func(snapshot context.Context) error {
		batch, err := f.applyBatch(ctx, snapshot, 0)
		more = batch.More
		return err
	})
	return more, err
}

// catchUp applies changes until few are left, unless it only falls further behind.
func (f *flow) catchUp(ctx context.Context) (err error) {
	var lag time.Duration
	for more, measured, losses := true, time.Now(), 0; more && err == nil; {
		err = f.persist(ctx, func() (err error) {
			more, err = f.advance(ctx)
			return err
		})
		if !more || err != nil || time.Since(measured) < lagInterval {
			continue
		}
		before := lag
		_, lag, err = f.source.backlog(ctx, f.state)
		if measured, losses = time.Now(), losses+1; lag < before {
			losses = 0
		} else if losses == maxLosses {
			return fmt.Errorf("%w: changes come faster than the target takes them, and it is now %v behind", store.ErrLimit, lag.Round(time.Second))
		}
	}
	return err
}

// level brings the target to exactly one snapshot of the source, and calls fn in that.
func (f *flow) level(ctx context.Context, fn func(snapshot context.Context) error) error {
	return f.persist(ctx, func() error {
		return f.inSnapshot(ctx, func(snapshot context.Context) (err error) {
			for batch := (moving.Batch{More: true}); batch.More; {
				if batch, err = f.applyBatch(ctx, snapshot, batch.End.ID); err != nil {
					return err
				}
			}
			return fn(snapshot)
		})
	})
}

// Follow keeps the side that is not in use close behind the other, through any number of
// switches. It completes or gives up a switch whose process was killed, and outlasts a
// database that is out of reach. It returns nil once the move is finished, and else
// runs until ctx ends.
func (m *Move) Follow(ctx context.Context) error {
	ctx = store.AllowStale(ctx, 0)
	stop, err := m.registerMetrics()
	if err != nil {
		return err
	}
	defer stop()
	for {
		finished, err := m.follow(ctx)
		switch {
		case finished:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil, errors.Is(err, moving.ErrOvertaken), errors.Is(err, errFlowEnded):
		case !isAny(err, store.ErrUnavailable, store.ErrAborted, store.ErrCommitUnknown):
			return err
		case m.options.Logger != nil:
			m.options.Logger.LogAttrs(ctx, slog.LevelWarn, "the move cannot follow, and will try again", slog.String("error", err.Error()))
		}
		if err := moving.Sleep(ctx, yieldPause); err != nil {
			return err
		}
	}
}

// follow goes on until something comes between.
func (m *Move) follow(ctx context.Context) (finished bool, _ error) {
	from, to, err := m.settle(ctx)
	if err != nil {
		return false, err
	}
	source, target := orient(from, to)
	switch {
	case !paired(from, to):
		return false, errUnpaired
	case source.state.Role == moving.Finishing, !source.state.Active():
		return true, nil
	case source.state.Role != moving.Primary, target.state.Role != moving.Standby:
		return false, nil // A start or a switch is at work.
	}
	if err := source.checkProject(ctx); err != nil {
		return false, err
	}
	f, err := m.newFlow(ctx, source.side, target.side)
	if err != nil || f.state.Role != moving.Standby {
		return false, err
	}
	f.yielding = true
	for {
		began := time.Now()
		more, err := f.advance(ctx)
		if err == nil && !more { // Where to look is dear, as in a change stream, it looks less often.
			err = moving.Sleep(ctx, min(max(idlePause, 3*time.Since(began)), yieldPause))
		}
		if errors.Is(err, moving.ErrOvertaken) {
			f.giveWay(ctx)
		}
		if err != nil {
			return false, err
		}
	}
}

// giveWay waits until another mover, such as a switch that verifies, has stopped writing.
// Each write of one undoes the batch that the other has read, so together they would fall behind.
func (f *flow) giveWay(ctx context.Context) {
	for turn, quiet := f.state.Turn, time.Duration(0); quiet < 2*recheckInterval && moving.Sleep(ctx, yieldPause) == nil; {
		state, err := f.target.State(ctx)
		if err != nil || state.Role != moving.Standby {
			return
		}
		if quiet += yieldPause; state.Turn != turn {
			turn, quiet = state.Turn, 0
		}
	}
}
