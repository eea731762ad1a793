package roundtrips

import (
	"context"
	"fmt"
	"testing"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/store"
)

func limit(n uint64) repository.BaseListOptions {
	return repository.BaseListOptions{Limit: null.Uint64From(n)}
}

// found turns a read's result into its error, which an unexpected number of rows is too.
func found[M any](want int, models []M, err error) error {
	if err == nil && len(models) != want {
		return fmt.Errorf("got %d rows, want %d", len(models), want)
	}
	return err
}

func TestAReadIsOneRoundTrip(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		s.costs("Get of an aggregate", 1, nil, func() error {
			order, err := s.Order.Get(ctx, repository.GetOrderQuery{ID: null.StringFrom("o")})
			s.must(err)
			return found(rows, order.Lines, nil)
		})
		s.costs("BatchGet of aggregates", 1, nil, func() error {
			orders, err := s.Order.BatchGet(ctx, []string{"o", "missing"})
			s.must(found(1, orders, err))
			return found(rows, orders[0].Lines, nil)
		})
		s.costs("Preload", 1, nil, func() error {
			books, err := s.Book.List(ctx, repository.ListBookQuery{BaseListOptions: repository.BaseListOptions{Preload: true}})
			s.must(found(rows, books, err))
			return found(rows, books[0].ReadonlyReference.Genres, nil)
		})

		var deep []store.Load[model.Tenant]
		for range 6 {
			back := repository.StaffRel.Tenant.Load(repository.ListTenantQuery{With: deep})
			deep = []store.Load[model.Tenant]{repository.TenantRel.Staffs.Load(repository.ListStaffQuery{BaseListOptions: limit(2), With: []store.Load[model.Staff]{back}})}
		}
		s.costs("With, 13 deep, after a search", 1, nil, func() error {
			books, err := s.Book.List(ctx, repository.ListBookQuery{
				BaseListOptions: limit(3), Where: repository.BookWhere.ISBN.Contains("1"),
				With: []store.Load[model.Book]{repository.BookRel.Tenant.Load(repository.ListTenantQuery{With: deep})},
			})
			s.must(found(3, books, err))
			tenant := books[2].ReadonlyReference.Tenant
			for range 6 {
				s.must(found(2, tenant.ReadonlyReference.Staffs, nil))
				tenant = tenant.ReadonlyReference.Staffs[1].ReadonlyReference.Tenant
			}
			return nil
		})

		for _, preload := range []bool{false, true} {
			query := repository.ListBookQuery{BaseListOptions: limit(5), OrderBy: []store.Order[model.Book]{repository.BookWhere.CreatedAt.Desc()}}
			var err error
			_, query.After, err = s.Book.ListPage(ctx, query)
			s.must(err)
			query.Preload = preload
			s.costs("the next page", 1, nil, func() error {
				books, _, err := s.Book.ListPage(ctx, query)
				return found(5, books, err)
			})
		}
	})
}

func TestAParentIsSentOnce(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		received := s.costs("a book with its genres", 1, nil, func() error {
			book, err := s.Book.Get(ctx, repository.GetBookQuery{BaseGetOptions: repository.BaseGetOptions{Preload: true}, ID: null.StringFrom("0")})
			s.must(err)
			return found(rows, book.ReadonlyReference.Genres, nil)
		})
		if received < blurbSize || received >= 2*blurbSize {
			s.Errorf("the server sent %d bytes for a blurb of %d", received, blurbSize)
		}
	})
}

func TestNothingIsLoadedForARowThatIsNotReturned(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		// Tenant t comes second, and its staff take some thousands of bytes.
		s.must(s.Tenant.Create(ctx, &model.Tenant{ID: "s"}))
		tenant, with := repository.TenantWhere, []store.Load[model.Tenant]{repository.TenantRel.Staffs.Load(repository.ListStaffQuery{})}
		received := func(want int, query repository.ListTenantQuery) int {
			return s.costs("ListPage", 1, nil, func() error {
				query.With = with
				tenants, _, err := s.Tenant.ListPage(ctx, query)
				return found(want, tenants, err)
			})
		}
		whole := received(2, repository.ListTenantQuery{})
		for name, bytes := range map[string]int{
			"the row after the page":        received(1, repository.ListTenantQuery{BaseListOptions: limit(1)}),
			"the row after a searched page": received(1, repository.ListTenantQuery{BaseListOptions: limit(1), Where: tenant.ID.Contains("x").Not()}),
			"a row that does not match":     received(0, repository.ListTenantQuery{Where: tenant.ID.Eq("t").And(tenant.Name.Eq("other"))}),
		} {
			if bytes > whole/2 {
				s.Errorf("with %s the server sent %d bytes, and %d with the staff", name, bytes, whole)
			}
		}
	})
}
