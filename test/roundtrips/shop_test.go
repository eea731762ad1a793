package roundtrips

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/test/relay"
)

const (
	rows      = 30
	blurbSize = 100_000
)

// shop has one connection, which goes through a relay.
type shop struct {
	*infrastructure.Store
	*testing.T

	relay *relay.Relay
}

func onServers(t *testing.T, test func(ctx context.Context, s shop)) {
	t.Parallel()
	for _, backend := range []string{"mysql", "postgresql"} {
		t.Run(backend, func(t *testing.T) {
			testserver.SkipUnlessSelected(t, backend)
			t.Parallel()
			server, s := testserver.Use(t, backend), shop{T: t}
			var err error
			s.relay, err = relay.Start(server.Addr(), 0)
			s.must(err)
			t.Cleanup(func() { s.must(s.relay.Close()) })
			url, separator := s.relay.Through(server.NewDatabase(t)), "?"
			if strings.Contains(url, separator) {
				separator = "&"
			}
			s.Store, err = infrastructure.Open(t.Context(), url+separator+"pool_max_conns=1")
			s.must(err)
			t.Cleanup(func() { s.must(s.Close()) })
			s.fill(t.Context())
			test(t.Context(), s)
		})
	}
}

func (s shop) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// fill stores a tenant with staff, books that tie in their time, and an order. Book 0 has a long blurb and many genres.
func (s shop) fill(ctx context.Context) {
	s.must(s.Migrate(ctx))
	s.must(s.Tenant.Create(ctx, &model.Tenant{ID: "t"}))
	account, err := model.ReconstituteAccount(model.AccountState{ID: "a", TenantID: "t"})
	s.must(err)
	s.must(s.Account.Create(ctx, account))
	order := &model.Order{ID: "o", TenantID: "t", AccountID: "a"}
	for i := range rows {
		id := fmt.Sprint(i)
		book := &model.Book{ID: id, TenantID: "t", ISBN: id, CreatedAt: time.Unix(int64(i/4), 0)}
		if i == 0 {
			book.Description = strings.Repeat("x", blurbSize)
		}
		genre := &model.Genre{TenantID: "t", Name: id}
		s.must(s.Book.Create(ctx, book))
		s.must(s.Genre.Create(ctx, genre))
		s.must(s.BookGenre.Create(ctx, &model.BookGenre{BookID: "0", GenreID: genre.ID}))
		s.must(s.Staff.Create(ctx, &model.Staff{TenantID: "t", AuthUID: id, Email: id, Role: model.StaffRoleNormal}))
		order.Lines = append(order.Lines, model.OrderLine{BookID: id, Quantity: 1})
	}
	s.must(s.Order.Create(ctx, order))
}

// costs checks the round trips of a call whose statements are prepared. Before each run it calls reset, if there is one.
func (s shop) costs(name string, want int, reset, call func() error) (received int) {
	s.Helper()
	var trips int
	for range 2 {
		if reset != nil {
			s.must(reset())
		}
		s.relay.Take()
		s.must(call())
		trips, received = s.relay.Take()
	}
	if trips != want {
		s.Errorf("%s took %d round trips, want %d", name, trips, want)
	}
	return received
}
