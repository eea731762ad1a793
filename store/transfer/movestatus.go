package transfer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/internal/moving"
)

// Phase says how far a move has come.
type Phase string

// The phases.
const (
	NotStarted Phase = "none"
	Copying    Phase = "copying"   // [Move.Start] has not returned
	Following  Phase = "following" // the other side is verified, and a switch can be made
	Switching  Phase = "switching"
	Finishing  Phase = "finishing" // [Move.Finish] has not returned
	Finished   Phase = "finished"
)

// Status is where a move stands.
type Status struct {
	Phase    Phase
	Primary  string // the side that takes the writes: "from" or "to"
	Switches int64

	// Backlog counts the changes that the other side lacks; from Spanner, up to about 100,000.
	// Lag is the age of the oldest.
	Backlog int64
	Lag     time.Duration
}

// Status changes nothing.
func (m *Move) Status(ctx context.Context) (Status, error) {
	ctx = store.AllowStale(ctx, 0)
	from, to, err := m.read(ctx)
	if err != nil {
		return Status{}, err
	}
	source, target := orient(from, to)
	status := Status{Primary: source.name, Switches: max(source.state.Epoch, target.state.Epoch)}
	switch role := source.state.Role; {
	case !paired(from, to) && source.state.Active():
		return Status{}, fmt.Errorf("%w: the first is in a move with another database", ErrNoMove)
	case !paired(from, to) && target.state.Active() && target.state.Role != moving.Filling: // A start marks the target first.
		return Status{}, fmt.Errorf("%w: the second is in a move with another database", ErrNoMove)
	case !paired(from, to):
		return Status{Phase: NotStarted, Primary: from.name}, nil
	case role == moving.Settled:
		status.Phase = Finished
		return status, nil
	case role == moving.Finishing:
		status.Phase = Finishing
		return status, nil
	case role != moving.Primary:
		status.Phase = Switching
	case target.state.Role == moving.Filling:
		status.Phase = Copying
	default:
		status.Phase = Following
	}
	if err := source.checkProject(ctx); err != nil {
		return status, err
	}
	if missing, err := ask(ctx, source.side, moving.Site.Missing); err != nil || missing != "" && status.Phase == Copying {
		return status, err
	} else if missing != "" {
		return status, errMissing(missing, source.side)
	}
	status.Backlog, status.Lag, err = source.backlog(ctx, target.state)
	return status, err
}

func (s *side) backlog(ctx context.Context, target moving.State) (changes int64, lag time.Duration, err error) {
	err = s.db.ROTx(ctx, func(ctx context.Context) error {
		return s.With(ctx, false, func(ctx context.Context, site moving.Site) (err error) {
			changes, lag, err = site.Backlog(ctx, moving.Position{Time: target.At})
			return err
		})
	})
	return changes, lag, err
}

func (m *Move) registerMetrics() (stop func(), _ error) {
	if m.options.MeterProvider == nil {
		return func() {}, nil
	}
	meter := m.options.MeterProvider.Meter("github.com/isostore/isostore/store/transfer")
	phase, err1 := meter.Int64ObservableGauge("isostore.move.phase", metric.WithDescription("1, with the phase and the side that takes the writes."))
	backlog, err2 := meter.Int64ObservableGauge("isostore.move.backlog", metric.WithUnit("{change}"), metric.WithDescription("Changes that wait to be applied."))
	lag, err3 := meter.Float64ObservableGauge("isostore.move.lag", metric.WithUnit("s"), metric.WithDescription("Age of the oldest change that waits."))
	registration, err4 := meter.RegisterCallback(func(ctx context.Context, to metric.Observer) error {
		status, err := m.Status(ctx)
		if err == nil {
			to.ObserveInt64(phase, 1, metric.WithAttributes(attribute.String("phase", string(status.Phase)), attribute.String("primary", status.Primary)))
			to.ObserveInt64(backlog, status.Backlog)
			to.ObserveFloat64(lag, status.Lag.Seconds())
		}
		return err
	}, phase, backlog, lag)
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return nil, fmt.Errorf("register metrics: %w", err)
	}
	return func() { _ = registration.Unregister() }, nil
}
