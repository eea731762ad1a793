package contract

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

// newTickets returns tickets with no key, that differ in their code and in their children.
func newTickets(n int) []*model.Ticket {
	tickets := make([]*model.Ticket, n)
	for i := range tickets {
		code := strconv.Itoa(i)
		if tickets[i] = (&model.Ticket{Code: null.StringFrom(code)}); i%2 == 1 {
			tickets[i].Steps = []model.Step{{Name: code}, {Name: "done"}}
		}
	}
	return tickets
}

func byTicketID(a, b *model.Ticket) int { return cmp.Compare(a.ID, b.ID) }

func (t *fixture) holdsTickets(ctx context.Context, tickets ...*model.Ticket) {
	t.Helper()
	tickets = slices.SortedFunc(slices.Values(tickets), byTicketID)
	t.True("the keys are positive", tickets[0].ID > 0)
	holds(ctx, t, t.tickets(), tickets...)
}

var serialRules = []rule{
	{"serial keys are written back, and rise on all but Spanner", func(ctx context.Context, t *fixture) {
		tickets := newTickets(40)
		t.OK(cmp.Or(t.tickets().Create(ctx, tickets[0]), t.tickets().Save(ctx, tickets[1]), t.tickets().BatchCreate(ctx, tickets[2:])))
		t.holdsTickets(ctx, tickets...)
		equal(t, "whether they rise", slices.IsSortedFunc(tickets, byTicketID), t.db.Backend() != backends.Spanner)
	}},
	{"a key that is given never makes a later one clash", func(ctx context.Context, t *fixture) {
		tickets := newTickets(10)
		create(ctx, t, t.tickets(), tickets[0])
		last := tickets[0].ID
		tickets[1].ID = last + 1
		t.OK(cmp.Or(t.tickets().Save(ctx, tickets[1]), t.tickets().Create(ctx, tickets[2])))

		// The given keys are the very ones that would come next, and rows before them refer to them.
		tickets[5].ID, tickets[6].ID = last+4, last+3
		tickets[3].ParentID, tickets[5].ParentID = new(last+4), new(last+3)
		create(ctx, t, t.tickets(), tickets[3:8]...)

		tickets[8].ID = last + 1_000_000
		t.OK(cmp.Or(t.tickets().Create(ctx, tickets[8]), t.tickets().Create(ctx, tickets[9])))
		t.holdsTickets(ctx, tickets...)
		t.True("the keys go on from the highest", tickets[9].ID > tickets[8].ID || t.db.Backend() == backends.Spanner)
	}},
	{"writers at once get keys of their own", func(ctx context.Context, t *fixture) {
		const writers, rounds, batch = 4, 3, 5
		tickets := newTickets(writers * rounds * batch)
		t.OK(errors.Join(together(writers, func(writer int) error {
			return repeat(rounds, func(round int) error {
				return t.tickets().BatchCreate(ctx, tickets[(writer*rounds+round)*batch:][:batch])
			})
		})...))
		t.holdsTickets(ctx, tickets...)
	}},
	{"a write that is refused leaves no serial key", func(ctx context.Context, t *fixture) {
		tickets := newTickets(2)
		t.Blames("a negative key", t.tickets().Create(ctx, &model.Ticket{ID: -1}), store.ErrInvalidID, "ID")
		t.Blames("Save of one", t.tickets().Save(ctx, &model.Ticket{ID: -1}), store.ErrInvalidID, "ID")
		t.Blames("one model twice", t.tickets().BatchCreate(ctx, []*model.Ticket{tickets[0], tickets[0]}), store.ErrDuplicateKey, "ID")
		t.Blames("one code twice", t.tickets().BatchCreate(ctx, append(newTickets(1), tickets...)), store.ErrDuplicateKey, "Code")
		t.Is("a dangling ref", t.tickets().Create(ctx, &model.Ticket{ParentID: new(model.TicketID(-1))}), store.ErrForeignKey)
		t.Is("a transaction", t.db.RWTx(ctx, func(ctx context.Context) error { return cmp.Or(t.tickets().BatchCreate(ctx, tickets), errOwn) }), errOwn)
		equal(t, "the models", tickets, newTickets(2))
		holds(ctx, t, t.tickets())
	}},
	{"a retry gets new serial keys, and a commit with no answer keeps them", func(ctx context.Context, t *fixture) {
		var aborts int
		var answer error
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			if aborts--; aborts < 0 {
				return cmp.Or(tx.Commit(ctx), answer)
			}
			tx.Rollback(ctx)
			return tamper.Error(driver.Conflict)
		}}))
		tickets := newTickets(6)
		aborts = 2
		create(ctx, t, t.tickets(), tickets[:2]...)
		aborts = 2
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			equal(t, "the key before an attempt", tickets[2].ID, 0)
			return t.tickets().BatchCreate(ctx, tickets[2:4])
		}))
		t.holdsTickets(ctx, tickets[:4]...)

		aborts, answer = 1, tamper.Error(driver.Lost)
		t.Is("the last commit", t.tickets().BatchCreate(ctx, tickets[4:]), store.ErrCommitUnknown)
		found, err := t.tickets().BatchGet(ctx, []model.TicketID{tickets[4].ID, tickets[5].ID})
		t.OK(err)
		equal(t, "the codes under its keys", pluck(found, func(ticket *model.Ticket) string { return ticket.Code.String }), []string{"4", "5"})
	}},
	// No later case can have a Seat's key assigned.
	{"a serial key that its type or its aggregate cannot take is not stored", func(ctx context.Context, t *fixture) {
		spare := t.newSeat(model.SeatState{Spare: true})
		t.Is("a key that the aggregate refuses", t.seats().Create(ctx, spare), model.ErrNumbered)
		t.Is("in an Upsert", t.seats().Upsert(ctx, batch(spare), store.On(repository.SeatWhere.ID).Ignore()), model.ErrNumbered)
		t.Is("in a transaction that hides that", t.db.RWTx(ctx, func(ctx context.Context) error {
			_ = t.seats().Create(ctx, spare)
			return nil
		}), model.ErrNumbered)

		var seats []*model.Seat
		for id := range uint8(253) {
			seats = append(seats, t.newSeat(model.SeatState{ID: id + 1}))
		}
		create(ctx, t, t.seats(), seats...)
		last := []*model.Seat{t.newSeat(model.SeatState{}), t.newSeat(model.SeatState{})}
		create(ctx, t, t.seats(), last...)
		equal(t, "the last keys", slices.Sorted(slices.Values([]uint8{last[0].State().ID, last[1].State().ID})), []uint8{254, 255})

		extra := t.newSeat(model.SeatState{})
		t.Blames("one more", t.seats().Create(ctx, extra), store.ErrLimit, "ID")
		equal(t, "its model", extra.State(), model.SeatState{})
		equal(t, "the rows", len(t.seatStates(ctx)), 255)
	}},
}
