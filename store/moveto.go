package store

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
)

// WithMoveTo names the other side of an `isostore move`. The store then uses whichever of the
// two takes the writes, and follows a switch: its calls pause, and go on there. The empty
// string is no move.
//
// The other side has the options of Open, except a password, and then those given here.
// [AllowStale] and [WithReplica] have no effect: the side in use answers every read.
func WithMoveTo(url string, options ...Option) Option {
	return func(s *settings) { s.moveTo, s.moveOptions = url, options }
}

// openMoving returns a store whose driver stands for two others.
func openMoving(ctx context.Context, url string, schema Schema, engines []driver.Engine, s settings) (_ *DB, err error) {
	first := s
	first.tracers, first.meters = nil, nil // Calls are observed once, above the sides.
	first.replicas = nil
	second := first
	second.password, second.engineOptions, second.addedEngines = nil, slices.Clip(s.engineOptions), slices.Clip(s.addedEngines)
	second.apply(s.moveOptions)

	r := &router{looking: make(chan struct{}, 1), patience: max(s.retryBudget, defaultRetryBudget)}
	defer func() {
		if err != nil {
			_ = r.close()
		}
	}()
	if r.sides[0], err = newSide(ctx, url, schema, engines, first); err != nil {
		return nil, err
	}
	if r.sides[1], err = newSide(ctx, s.moveTo, schema, engines, second); err != nil {
		return nil, aboutMoveTo(err)
	}
	v, err := r.route(ctx)
	if err != nil {
		return nil, err
	}
	// The old side may have been made anew after a move, as SQLite does with a file that is gone.
	if v.state.Role == moving.None {
		there, asked := r.other(v.side), time.Now()
		if state, err := there.move.State(ctx); err == nil && state.Serves() && state.Epoch > 0 {
			v = &sighting{there, state, asked}
			r.latest.Store(v)
		}
	}
	// A wrong URL is best found before a move. During one, the service must outlive the side that it does not use.
	if err := r.other(v.side).ping(ctx); err != nil && v.state.Role == moving.None {
		return nil, aboutMoveTo(err)
	} else if err != nil && s.logger != nil {
		s.logger.LogAttrs(ctx, slog.LevelWarn, "the other side of the move does not answer", slog.String("error", err.Error()))
	}

	db, err := newDatabase(schema, s)
	if err != nil {
		return nil, err
	}
	db.router, db.driver = r, &routed{router: r}
	db.backend, db.driverVersion = v.side.backend, min(r.sides[0].driverVersion, r.sides[1].driverVersion)
	if db.observer, err = newObserver(s, db.database); err != nil {
		return nil, err
	}
	return db, nil
}

func newSide(ctx context.Context, url string, schema Schema, engines []driver.Engine, s settings) (*side, error) {
	db, err := openDriver(ctx, url, schema, engines, s)
	if err != nil {
		return nil, err
	}
	atomically := func(ctx context.Context, fn func(context.Context) error) error {
		return db.RWTx(WithReadCommitted(ctx), fn)
	}
	do := func(ctx context.Context, op string, write bool, fn func(context.Context, driver.Session) error) error {
		return db.Do(AllowStale(ctx, 0), op, write, fn)
	}
	return &side{db, moving.Side{Do: do, Atomically: atomically, Classify: db.driver.Classify}}, nil
}

func aboutMoveTo(err error) error {
	if e := own(err); e != nil {
		e.detail = "WithMoveTo: " + e.detail
	}
	return err
}

// Backends lists the backends that the store's calls may reach. There are two if it was
// opened [WithMoveTo] another backend.
func (db *DB) Backends() []string {
	if db.router == nil {
		return []string{db.backend}
	}
	return slices.Compact([]string{db.router.sides[0].backend, db.router.sides[1].backend})
}

// pin ties the hand-written statements of a method to the backend that they are written for.
type pin struct {
	backend string
	inTx    bool        // the method was called inside a transaction
	spent   atomic.Bool // it has done what cannot be done twice
	refused atomic.Bool // one of its statements came too late
	outer   *pin
}

type pinKey struct{ *router }

func (r *router) pinOf(ctx context.Context) *pin {
	p, _ := ctx.Value(pinKey{r}).(*pin)
	return p
}

func (p *pin) mayWait() bool {
	return p != nil && !p.inTx && !p.spent.Load() && (p.outer == nil || p.outer.mayWait())
}

func (p *pin) spend() {
	for ; p != nil; p = p.outer {
		p.spent.Store(true)
	}
}

// OnBackend calls fn with the name of the backend in use, for code that is written for each.
// The hand-written statements that fn sends with its context reach no other. If a switch
// comes between, and fn has committed nothing, it is called again. Generated code builds
// the repositories of a store opened [WithMoveTo] on it.
func (db *DB) OnBackend(ctx context.Context, fn func(ctx context.Context, backend string) error) error {
	if db.router == nil || db.router.sides[0].backend == db.router.sides[1].backend {
		return fn(ctx, db.backend)
	}
	for {
		p := &pin{backend: db.Backend(), outer: db.router.pinOf(ctx)}
		if scope := db.scopeOf(ctx); scope != nil {
			p.inTx = true
			if tx := scope.tx.routed.Load(); tx != nil {
				p.backend = tx.seen.side.backend
			}
		}
		err := fn(context.WithValue(ctx, pinKey{db.router}, p), p.backend)
		if err == nil || p.inTx || p.spent.Load() || db.Backend() == p.backend && !p.refused.Load() {
			return err
		}
	}
}

// StreamOnBackend is [DB.OnBackend] for a stream, which starts again only if it has yielded nothing.
func StreamOnBackend[T any](ctx context.Context, db *DB, fn func(ctx context.Context, backend string) iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		early := db.OnBackend(ctx, func(ctx context.Context, backend string) error {
			first := true
			for item, err := range fn(ctx, backend) {
				if first && err != nil {
					return err
				}
				if first = false; !yield(item, err) {
					break
				}
			}
			return nil
		})
		if early != nil {
			yield(*new(T), early)
		}
	}
}

// refuseInMove keeps a migration from a database whose tables must stay like another's.
func refuseInMove(state moving.State, due bool) error {
	switch {
	case state.Role == moving.Retired:
		return invalidf("this database was one side of a move, and the other is now in use; to use this one all the same, "+
			"delete the row of %s whose version is %d", moving.Ledger, moving.Entry)
	case state.Active() && due:
		return invalidf("a migration cannot run during a move: run `isostore move finish` first")
	}
	return nil
}

// errSwitched is a statement that has had no effect, and whose answer may be out of date.
var errSwitched = errors.New("the move has switched to its other side")
