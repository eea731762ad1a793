package transfer

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/metric"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
)

// The reasons why a step of a move is refused, beside those of a copy.
var (
	// ErrNoMove is a step that needs a move between the two databases, and finds none, or one that is not verified yet.
	ErrNoMove = errors.New("no move is ready between the two databases")

	// ErrNotSwitched is a switch that was given up. The source takes the writes, as before.
	ErrNotSwitched = errors.New("the switch was given up, and the source goes on as before")
)

const defaultTimeout = 10 * time.Second

// MoveOptions are those of [NewMove].
type MoveOptions struct {
	// RowsPerSecond, if set, bounds how fast the source's tables are read to check, copy and verify them.
	RowsPerSecond int

	// DropUnmodelled lets [Move.Start] leave behind the columns of adopted tables that no field holds.
	DropUnmodelled bool

	// Timeout is the longest that a switch may keep writers waiting. The default is 10 seconds.
	Timeout time.Duration

	// Progress, if set, is called when a table is begun and after each batch of its rows.
	Progress func(Progress)

	// Logger, if set, is told of the faults that [Move.Follow] outlasts, and by [Move.Start] of a side's own triggers.
	Logger *slog.Logger

	// MeterProvider, if set, is given the [Status] as gauges while [Move.Follow] runs.
	MeterProvider metric.MeterProvider
}

// Move takes a service that is in use from one database to another, and back.
//
// All its state is in the two databases. Each step can be stopped at any point, and run
// again from any process; [Move.Follow] and [Move.Status] may run beside the others.
type Move struct {
	from, to *side
	options  MoveOptions
	plan     *plan
}

// NewMove returns the move between two databases. It reads neither. They must be opened
// without [store.WithMoveTo].
func NewMove(from, to *store.DB, options MoveOptions) (*Move, error) {
	if _, err := newJob(from, to, Options{}); err != nil {
		return nil, err
	}
	switch {
	case !backends.Named(from.Backend()).Stored || !backends.Named(to.Backend()).Stored:
		return nil, fmt.Errorf("%w: a move is between two databases of MySQL, PostgreSQL, Spanner or SQLite", store.ErrInvalid)
	case len(from.Backends()) > 1 || len(to.Backends()) > 1:
		return nil, fmt.Errorf("%w: open each side of a move by itself, without WithMoveTo", store.ErrInvalid)
	case options.RowsPerSecond < 0 || options.Timeout < 0:
		return nil, fmt.Errorf("%w: the rate or the timeout is negative", store.ErrInvalid)
	case options.Timeout == 0:
		options.Timeout = defaultTimeout
	}
	return &Move{newSide(from, "from"), newSide(to, "to"), options, newPlan(from.Tables())}, nil
}

// side is one of the two databases.
type side struct {
	moving.Side

	db   *store.DB
	name string // "from" or "to"

	prefix string // of its tables' names, if they are hidden
}

func newSide(db *store.DB, name string) *side {
	atomically := func(ctx context.Context, fn func(context.Context) error) error {
		return db.RWTx(store.WithReadCommitted(ctx), fn)
	}
	return &side{Side: moving.Side{Do: db.Do, Atomically: atomically, Classify: db.Driver().Classify}, db: db, name: name}
}

// hidden returns the side as the mover reaches it while it is fenced.
func (s *side) hidden(ctx context.Context) (_ *side, err error) {
	hidden := *s
	hidden.prefix, err = ask(ctx, s, moving.Site.Hidden)
	return &hidden, err
}

func (s *side) named(table *driver.Table) *driver.Table {
	if s.prefix == "" {
		return table
	}
	hidden := *table
	hidden.Name = s.prefix + table.Name
	return &hidden
}

// ask returns what a side's site says.
func ask[T any](ctx context.Context, s *side, question func(moving.Site, context.Context) (T, error)) (answer T, err error) {
	err = s.With(ctx, false, func(ctx context.Context, site moving.Site) (err error) {
		answer, err = question(site, ctx)
		return err
	})
	return answer, err
}

// tell has a side's site do something.
func tell(ctx context.Context, s *side, order func(moving.Site, context.Context) error) error {
	return s.With(ctx, true, func(ctx context.Context, site moving.Site) error { return order(site, ctx) })
}

// standing is a side with its state.
type standing struct {
	*side
	state moving.State
}

// read returns the state of both sides.
func (m *Move) read(ctx context.Context) (from, to standing, err error) {
	from.side, to.side = m.from, m.to
	if from.state, err = m.from.State(ctx); err != nil {
		return from, to, inSource(err)
	}
	if to.state, err = m.to.State(ctx); err != nil {
		return from, to, inTarget(err)
	}
	// The two sides of a move never have one role in one epoch.
	if paired(from, to) && from.state.Role == to.state.Role && from.state.Epoch == to.state.Epoch {
		return from, to, fmt.Errorf("%w, or a clone of it", errSameDatabase)
	}
	return from, to, nil
}

// checkProject refuses a project of another commit, which would carry and compare only the columns that it knows.
func (s *side) checkProject(ctx context.Context) error {
	states, err := s.db.MigrationStatus(ctx)
	if err != nil {
		return inSource(err)
	}
	for _, state := range states {
		if state.Unknown || state.Edited || state.AppliedAt.IsZero() {
			return fmt.Errorf("%w: this project and the database in use differ in the migration %s: "+
				"use the db folder that the database was migrated with", store.ErrInvalid, state.Name)
		}
	}
	return nil
}

// settle is read, after any step that a switch has left undone.
func (m *Move) settle(ctx context.Context) (from, to standing, err error) {
	for {
		if from, to, err = m.read(ctx); err != nil {
			return from, to, err
		}
		step := moving.Unfinished(&from.Side, from.state, to.state)
		if step == nil {
			step = moving.Unfinished(&to.Side, to.state, from.state)
		}
		if step == nil {
			return from, to, nil
		}
		if err := step(ctx); err != nil {
			return from, to, err
		}
	}
}

// interrupt is settle, after giving up a switch that is under way or was killed.
func (m *Move) interrupt(ctx context.Context) (from, to standing, err error) {
	for {
		from, to, err = m.settle(ctx)
		source, _ := orient(from, to)
		if err != nil || source.state.Role != moving.Closing && source.state.Role != moving.Fenced {
			return from, to, err
		}
		if err := source.Open(ctx, source.state, source.state.Epoch); err != nil {
			return from, to, err
		}
	}
}

// orient returns the two sides as the changes flow.
func orient(from, to standing) (source, target standing) {
	gaveWay := from.state.Follows() || from.state.Role == moving.Retired
	if paired(from, to) && gaveWay && (!to.state.Follows() || to.state.Epoch < from.state.Epoch) {
		return to, from
	}
	return from, to
}

func paired(a, b standing) bool { return a.state.ID != "" && a.state.ID == b.state.ID }

var errUnpaired = fmt.Errorf("%w: check the two URLs, or run `isostore move start`", ErrNoMove)

// Finish ends the move, whichever side is in use, and removes what it installed. Before a
// switch, that abandons it. It returns the side that is left behind, as in [Status.Primary],
// and how to keep writers from it. The store itself only refuses to migrate that database,
// and sends a process that was opened [store.WithMoveTo] to the other.
//
// If the side that is not in use is lost, an empty database may stand in for it. Both
// results are then empty.
func (m *Move) Finish(ctx context.Context) (old, protection string, err error) {
	ctx = store.AllowStale(ctx, 0)
	var source, target standing
	for err = moving.ErrOvertaken; errors.Is(err, moving.ErrOvertaken); {
		source, target, err = m.retire(ctx)
	}
	if err != nil {
		return "", "", err
	}
	if paired(source, target) {
		if err := tell(ctx, target.side, moving.Site.Remove); err != nil {
			return "", "", err
		}
	}
	if err := tell(ctx, source.side, moving.Site.Remove); err != nil {
		return "", "", err
	}
	if source.state.Role != moving.Settled {
		if _, err := source.Change(ctx, source.state, source.state.As(moving.Settled)); err != nil {
			return "", "", err
		}
	}
	if !paired(source, target) {
		return "", "", nil
	}
	protection, err = ask(ctx, target.side, func(site moving.Site, _ context.Context) (string, error) { return site.Protection(), nil })
	return target.name, protection, err
}

// retire rules out any further switch.
func (m *Move) retire(ctx context.Context) (source, target standing, err error) {
	from, to, err := m.interrupt(ctx)
	if err != nil {
		return source, target, err
	}
	if source, target = orient(from, to); source.state.Role == moving.None {
		source, target = target, source // It may stand in for the old side.
	}
	switch {
	case source.state.Role == moving.None, !source.state.Serves():
		err = errUnpaired
	case !paired(source, target):
		err = checkStandIn(ctx, target)
	}
	if err == nil && source.state.Role == moving.Primary {
		source.state, err = source.Change(ctx, source.state, source.state.As(moving.Finishing))
	}
	if err == nil && target.state.Follows() {
		target.state, err = target.Change(ctx, target.state, target.state.As(moving.Retired))
	}
	return source, target, err
}

// checkStandIn keeps the URL of some other database from ending a move.
func checkStandIn(ctx context.Context, s standing) error {
	if s.state.Role != moving.None {
		return errUnpaired
	}
	occupied, err := (&job{to: s.db}).occupied(ctx)
	if err == nil && occupied != nil {
		return errUnpaired
	}
	return err
}
