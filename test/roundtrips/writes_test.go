package roundtrips

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/sqlexec"
)

func TestSaveNeedsNoTransaction(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		save := func() error { return s.Tenant.Save(ctx, &model.Tenant{ID: "saved"}) }
		s.costs("Save of a row that exists", 1, save, save)
		s.costs("Save of a new row", 2, func() error { return s.Tenant.Delete(ctx, "saved") }, save)
	})
}

func TestAnUpsertThatNeedsNothingBackIsOneStatement(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		tenants := model.Tenants{{ID: "t", Name: "renamed"}, {ID: "new"}}
		s.costs("Upsert", 1, nil, func() error { return s.Tenant.Upsert(ctx, tenants, store.On(repository.TenantWhere.ID).Replace()) })

		// As the next release's migration might, while this one still runs.
		_, err := sqlexec.New(ctx, s.DB()).Exec("CREATE UNIQUE INDEX later ON tenants (name)")
		s.must(err)
		byID := store.On(repository.TenantWhere.ID)
		for _, on := range []store.OnConflict[model.Tenant]{byID.Replace(), byID.Ignore()} {
			if err := s.Tenant.Upsert(ctx, model.Tenants{{ID: "other", Name: "renamed"}}, on); !errors.Is(err, store.ErrDuplicateKey) {
				s.Errorf("%v, with a clash on an index that the model lacks: got %v, want ErrDuplicateKey", on, err)
			}
		}
	})
}

func TestAnIdleConnectionIsNotPinged(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		idle := func() error {
			time.Sleep(1100 * time.Millisecond)
			return nil
		}
		s.costs("a write after a second", 1, idle, func() error { return s.Tenant.Update(ctx, &model.Tenant{ID: "t"}) })
	})
}

// linesWritten counts those that the order's last update inserted or changed.
func (s shop) linesWritten(ctx context.Context) (n int) {
	query := "SELECT count(*) FROM order_lines l, orders o WHERE l.xmin = o.xmin"
	if s.Backend() == "mysql" {
		query = "SELECT COUNT(written) FROM order_lines"
	}
	s.must(sqlexec.New(ctx, s.DB()).QueryRowContext(ctx, query).Scan(&n))
	return n
}

func TestUpdateOfAnAggregateWritesOnlyWhatChanged(t *testing.T) {
	onServers(t, func(ctx context.Context, s shop) {
		exec := sqlexec.New(ctx, s.DB())
		if s.Backend() == "mysql" { // The server sets this whenever it inserts or changes the row.
			_, err := exec.Exec("ALTER TABLE order_lines ADD written DATETIME(6) NULL DEFAULT NOW(6) ON UPDATE NOW(6)")
			s.must(err)
		}
		get := func() *model.Order {
			order, err := s.Order.Get(ctx, repository.GetOrderQuery{ID: null.StringFrom("o")})
			s.must(err)
			return order
		}
		stored := get()
		reset := func() error {
			s.must(s.Order.Update(ctx, stored))
			if s.Backend() == "mysql" {
				_, err := exec.Exec("UPDATE order_lines SET written = NULL")
				return err
			}
			return nil
		}
		lines, other := stored.Lines, model.OrderLine{BookID: "1", Quantity: 7}
		for name, c := range map[string]struct {
			lines            []model.OrderLine
			onMySQL, written int
		}{
			"no change":         {lines, 3, 0},
			"a changed line":    {slices.Replace(slices.Clone(lines), 3, 4, other), 4, 1},
			"another line":      {append(slices.Clone(lines), other), 4, 1},
			"the last one gone": {lines[:rows-1], 4, 0},
			"no lines":          {nil, 4, 0},
			"an earlier gone":   {slices.Delete(slices.Clone(lines), rows-3, rows-2), 5, 2},
		} {
			changed, trips := *stored, 1
			if changed.Lines = c.lines; s.Backend() == "mysql" {
				trips = c.onMySQL
			}
			s.costs(name, trips, reset, func() error { return s.Order.Update(ctx, &changed) })
			if written := s.linesWritten(ctx); written != c.written {
				s.Errorf("%s: %d lines were written, want %d", name, written, c.written)
			}
			same := func(a, b model.OrderLine) bool { return a.BookID == b.BookID && a.Quantity == b.Quantity }
			if got := get().Lines; !slices.EqualFunc(got, c.lines, same) {
				s.Errorf("%s: the lines are %v, want %v", name, got, c.lines)
			}
		}
	})
}
