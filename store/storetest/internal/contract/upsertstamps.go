package contract

import (
	"context"
	"errors"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

var byTicketCode = store.On(ticketIs.Code)

func keysOfTickets(tickets []*model.Ticket) []model.TicketID {
	return pluck(tickets, func(ticket *model.Ticket) model.TicketID { return ticket.ID })
}

var upsertStampRules = []rule{
	{"Upsert assigns a serial key to a new row, and gives the others their stored one", func(ctx context.Context, t *fixture) {
		var statements int
		t = t.counting(&statements)
		stored, given := newTickets(20), newTickets(40)
		t.OK(t.tickets().Upsert(ctx, stored, store.On(ticketIs.ID).Replace()))
		given[1].ID, given[2].Steps = slices.Max(keysOfTickets(stored))/2+1000, given[3].Steps
		t.OK(t.tickets().Upsert(ctx, given, byTicketCode.Replace()))
		equal(t, "the statements, with the begin", statements, 7)
		equal(t, "the keys of the stored rows", keysOfTickets(given[:20]), keysOfTickets(stored))

		ignored := newTickets(41)
		t.OK(t.tickets().Upsert(ctx, ignored, byTicketCode.Ignore()))
		equal(t, "the keys after Ignore", keysOfTickets(ignored[:40]), keysOfTickets(given))
		t.holdsTickets(ctx, append(given, ignored[40])...)
	}},
	{"an Upsert that fails takes back its serial keys and times", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.tickets(), newTickets(1)...)
		given := newTickets(3)
		t.withRollback(ctx, func(ctx context.Context) error { return t.tickets().Upsert(ctx, given, byTicketCode.Replace()) })
		equal(t, "the models after a rollback", given, newTickets(3))

		given[0].ParentID = new(model.TicketID(-1))
		t.Is("a missing parent", t.tickets().Upsert(ctx, given, byTicketCode.Replace()), store.ErrForeignKey)
		given[0].ParentID = nil
		equal(t, "the models after an error", given, newTickets(3))
		equal(t, "the rows", count(ctx, t, t.tickets(), repository.ListTicketQuery{}), 1)
	}},
	{"Upsert and BatchUpdate keep the created time, and set the updated one if they write", func(ctx context.Context, t *fixture) {
		t = t.ticking(tamper.Hooks{})
		given := func() []*model.Ticket {
			tickets := newTickets(2)
			tickets[1].CreatedAt = hour(-9)
			return tickets
		}
		wrote := func(what string, tickets []*model.Ticket, updated int) {
			t.hasTimes(what, tickets[0], 1, updated)
			t.hasTimes(what+", of a row with a created time of its own", tickets[1], -5, updated)
			t.holdsTickets(ctx, tickets...)
		}
		tickets := given()
		tickets[1].CreatedAt = hour(-5)
		t.OK(t.tickets().Upsert(ctx, tickets, byTicketCode.Replace()))
		wrote("the first write", tickets, 1)
		for i, on := range []store.OnConflict[model.Ticket]{byTicketCode.Ignore(), byTicketCode.Update(ticketIs.ParentID), byTicketCode.Replace()} {
			tickets = given()
			t.OK(t.tickets().Upsert(ctx, tickets, on))
			wrote(on.String(), tickets, []int{1, 3, 4}[i])
		}
		tickets[0].CreatedAt, tickets[1].CreatedAt = hour(-9), hour(9)
		t.OK(t.tickets().BatchUpdate(ctx, tickets))
		wrote("BatchUpdate", tickets, 5)

		t.Blames("updating the created time", t.tickets().Upsert(ctx, nil, byTicketCode.Update(ticketIs.CreatedAt)), store.ErrInvalid, "CreatedAt")
		t.Blames("updating the updated time", t.tickets().Upsert(ctx, nil, byTicketCode.Update(ticketIs.UpdatedAt)), store.ErrInvalid, "UpdatedAt")
	}},
	{"racing Upserts all learn the one serial key of each row", func(ctx context.Context, t *fixture) {
		given := series(4, func(int) []*model.Ticket { return newTickets(4) })
		t.OK(errors.Join(together(len(given), func(worker int) error {
			if worker%2 == 0 {
				return t.tickets().Upsert(ctx, given[worker], byTicketCode.Ignore())
			}
			return t.tickets().Upsert(ctx, given[worker], byTicketCode.Replace())
		})...))
		stored := list(ctx, t, t.tickets(), repository.ListTicketQuery{OrderBy: []store.Order[model.Ticket]{ticketIs.Code.Asc()}})
		for _, tickets := range given {
			equal(t, "the keys", keysOfTickets(tickets), keysOfTickets(stored))
		}
	}},
}
