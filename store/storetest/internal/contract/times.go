package contract

import (
	"cmp"
	"context"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

var ticketIs = repository.TicketWhere

func (s stores) tickets() store.BaseRepository[model.Ticket, model.TicketID] {
	return store.NewBaseRepository(s.db, mapping.Ticket)
}

func (s stores) seats() store.BaseRepository[model.Seat, uint8] {
	return store.NewBaseRepository(s.db, mapping.Seat)
}

func (t *fixture) newSeat(state model.SeatState) *model.Seat {
	t.Helper()
	seat, err := model.ReconstituteSeat(state)
	t.OK(err)
	return seat
}

func (t *fixture) seatStates(ctx context.Context) []model.SeatState {
	t.Helper()
	return pluck(list(ctx, t, t.seats(), store.Listing[model.Seat]{}), (*model.Seat).State)
}

func hour(n int) time.Time { return noon.Add(time.Duration(n) * time.Hour) }

// ticking returns the case on a store whose clock gives hour 1, then 2 and so on, in
// another zone and more finely than it can be stored.
func (t *fixture) ticking(hooks tamper.Hooks) *fixture {
	var n int
	return t.on(t.Tampered(hooks, store.WithClock(func() time.Time {
		n++
		return hour(n).Add(999).In(time.FixedZone("", 9*60*60))
	})))
}

func (t *fixture) hasTimes(what string, ticket *model.Ticket, created, updated int) {
	t.Helper()
	equal(t, what, []string{ticket.CreatedAt.String(), ticket.UpdatedAt.String()}, []string{hour(created).String(), hour(updated).String()})
}

var timeRules = []rule{
	{"the first write sets both times, but keeps a created time that is given", func(ctx context.Context, t *fixture) {
		t = t.ticking(tamper.Hooks{})
		one, two, given, saved := &model.Ticket{ID: 1}, &model.Ticket{ID: 2}, &model.Ticket{ID: 3, CreatedAt: hour(-5), UpdatedAt: hour(-5)}, &model.Ticket{ID: 4}
		savedGiven := &model.Ticket{ID: 5, CreatedAt: hour(-6)}
		t.OK(cmp.Or(t.tickets().Create(ctx, one), t.tickets().BatchCreate(ctx, []*model.Ticket{two, given})))
		t.OK(cmp.Or(t.tickets().Save(ctx, saved), t.tickets().Save(ctx, savedGiven)))
		t.hasTimes("after Create", one, 1, 1)
		t.hasTimes("after BatchCreate", two, 2, 2)
		t.hasTimes("given to BatchCreate", given, -5, 2)
		t.hasTimes("after Save", saved, 3, 3)
		t.hasTimes("given to Save", savedGiven, -6, 4)
		holds(ctx, t, t.tickets(), one, two, given, saved, savedGiven)
	}},
	{"a replacement gets the stored created time, with no query if it had it", func(ctx context.Context, t *fixture) {
		var queries int
		t = t.ticking(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			if query.Table == mapping.Ticket.Table {
				queries++
			}
			return s.Select(ctx, query, yield)
		}})
		create(ctx, t, t.tickets(), &model.Ticket{ID: 1})
		now := 1
		saveInTx := func(ctx context.Context, ticket *model.Ticket) error {
			return t.db.RWTx(ctx, func(ctx context.Context) error { return t.tickets().Save(ctx, ticket) })
		}
		for _, replace := range []func(context.Context, *model.Ticket) error{t.tickets().Update, t.tickets().Save, saveInTx} {
			for created, wantQueries := range map[time.Time]int{{}: 1, hour(-1): 1, hour(1): 0} {
				ticket := &model.Ticket{ID: 1, CreatedAt: created, Steps: []model.Step{{Name: created.String()}}}
				queries, now = 0, now+1
				t.OK(replace(ctx, ticket))
				equal(t, "the queries", queries, wantQueries)
				t.hasTimes("the model", ticket, 1, now)
				holds(ctx, t, t.tickets(), ticket)
			}
		}
	}},
	{"UpdateWhere sets the updated time, and may be told the created one", func(ctx context.Context, t *fixture) {
		t = t.ticking(tamper.Hooks{})
		changed, other := &model.Ticket{ID: 1}, &model.Ticket{ID: 2}
		create(ctx, t, t.tickets(), changed, other)
		t.changed(1)(t.tickets().UpdateWhere(ctx, ticketIs.ID.Eq(1), ticketIs.CreatedAt.Set(hour(-1))))
		t.Blames("setting it", errorOf(t.tickets().UpdateWhere(ctx, ticketIs.ID.Eq(1), ticketIs.UpdatedAt.Set(noon))), store.ErrInvalid, "UpdatedAt")
		changed.CreatedAt, changed.UpdatedAt = hour(-1), hour(2)
		holds(ctx, t, t.tickets(), changed, other)
	}},
	{"times are put back if the write does not last", func(ctx context.Context, t *fixture) {
		t = t.ticking(tamper.Hooks{})
		stored := &model.Ticket{ID: 1, Code: null.StringFrom("a")}
		create(ctx, t, t.tickets(), stored)
		fresh, added := &model.Ticket{ID: 1}, &model.Ticket{ID: 2}
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) error {
			return cmp.Or(t.tickets().Update(ctx, stored), t.tickets().Save(ctx, fresh), t.tickets().Save(ctx, added), errOwn)
		}), errOwn)
		t.Is("Update of a missing row", t.tickets().Update(ctx, added), store.ErrNotFound)
		clashing := &model.Ticket{ID: 3, Code: stored.Code}
		t.Is("Save into a clash", t.tickets().Save(ctx, clashing), store.ErrDuplicateKey)
		equal(t, "the models", []*model.Ticket{fresh, added, clashing}, []*model.Ticket{{ID: 1}, {ID: 2}, {ID: 3, Code: stored.Code}})
		holds(ctx, t, t.tickets(), stored)
	}},
	{"times may be optional, embedded and private", func(ctx context.Context, t *fixture) {
		t = t.ticking(tamper.Hooks{})
		want := model.SeatState{ID: 1, Version: 1, Times: model.Times{CreatedAt: new(hour(1)), UpdatedAt: null.TimeFrom(hour(1))}}
		seat := t.newSeat(model.SeatState{ID: 1})
		create(ctx, t, t.seats(), seat)
		equal(t, "after Create", seat.State(), want)

		seat = t.newSeat(model.SeatState{ID: 1, Version: 1})
		t.OK(t.seats().Save(ctx, seat))
		want.Version, want.UpdatedAt = 2, null.TimeFrom(hour(2))
		equal(t, "after Save", append(t.seatStates(ctx), seat.State()), []model.SeatState{want, want})
		t.Is("a stale version", t.seats().Update(ctx, t.newSeat(model.SeatState{ID: 1, Version: 1})), store.ErrOptimisticLockConflict)

		// Like a row from before the field.
		t.changed(1)(t.seats().UpdateWhere(ctx, repository.SeatWhere.ID.Eq(1), repository.SeatWhere.CreatedAt.SetNull()))
		want.Version = 3
		seat = t.newSeat(want)
		t.OK(t.seats().Update(ctx, seat))
		want.Version, want.Times = 4, model.Times{UpdatedAt: null.TimeFrom(hour(5))}
		equal(t, "after Update of a row with no created time", append(t.seatStates(ctx), seat.State()), []model.SeatState{want, want})
	}},
	{"a time that cannot be stored is refused, also from the clock", func(ctx context.Context, t *fixture) {
		t = t.on(t.Tampered(tamper.Hooks{}, store.WithClock(func() time.Time { return noon.AddDate(9000, 0, 0) })))
		t.Blames("Create", t.tickets().Create(ctx, &model.Ticket{}), store.ErrInvalid, "CreatedAt")
		t.Blames("Save", t.tickets().Save(ctx, &model.Ticket{ID: 1}), store.ErrInvalid, "UpdatedAt")
		t.Blames("UpdateWhere", errorOf(t.tickets().UpdateWhere(ctx, ticketIs.ID.Eq(1), ticketIs.Code.SetNull())), store.ErrInvalid, "UpdatedAt")
	}},
}
