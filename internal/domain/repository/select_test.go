package repository_test

import (
	"regexp"
	"testing"

	"github.com/shopspring/decimal"
	"go.uber.org/mock/gomock"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	mock_repository "github.com/isostore/isostore/internal/domain/repository/mock"
	"github.com/isostore/isostore/store"
)

// The terms are built anew at each use, as a test's are apart from its use case's.

func monthlyRevenue() store.Measure[model.Order, decimal.Decimal] {
	line := repository.OrderLineWhere
	return store.ViaNumber(repository.OrderRel.Lines.Each(), line.UnitPriceAmount.TimesInt(line.Quantity)).Sum()
}

func monthsAbove(least int64) repository.SelectOrderQuery {
	return repository.SelectOrderQuery{
		From:    repository.OrderRel.Lines,
		Terms:   []store.Term[model.Order]{store.Month(repository.OrderWhere.PlacedAt), monthlyRevenue()},
		Where:   repository.OrderRel.Account.Has(repository.AccountWhere.Holder.EqFold("ann")),
		Having:  monthlyRevenue().Gt(decimal.NewFromInt(least)),
		OrderBy: []store.Order[model.Order]{monthlyRevenue().Desc()},
	}
}

func TestAMockedSelectMatchesAnEqualQueryAndGivesMadeRows(t *testing.T) {
	orders := mock_repository.NewMockOrder(gomock.NewController(t))
	orders.EXPECT().Select(gomock.Any(), monthsAbove(10)).Return([]store.Row[model.Order]{
		store.RowOf(store.Month(repository.OrderWhere.PlacedAt).NullCell(), monthlyRevenue().Cell(decimal.NewFromInt(25))),
	}, nil)

	rows, err := orders.Select(t.Context(), monthsAbove(10))
	if err != nil || len(rows) != 1 {
		t.Fatalf("got %v, %v; want one row", rows, err)
	}
	if revenue, ok := monthlyRevenue().Of(rows[0]); !ok || revenue.IntPart() != 25 {
		t.Errorf("got the revenue %v, %v; want 25", revenue, ok)
	}
	if month, ok := store.Month(repository.OrderWhere.PlacedAt).Of(rows[0]); ok {
		t.Errorf("got the month %v, want NULL", month)
	}
}

func TestAMismatchShowsTheTerms(t *testing.T) {
	var c complaint
	done := make(chan struct{})
	go func() {
		defer close(done)
		orders := mock_repository.NewMockOrder(gomock.NewController(&c))
		orders.EXPECT().Select(gomock.Any(), monthsAbove(10))
		_, _ = orders.Select(t.Context(), monthsAbove(11))
	}()
	<-done
	const want = `Got: \{Lines \[Month\(PlacedAt\) Lines.Each\(\).UnitPriceAmount.TimesInt\(Quantity\).Sum\(\)\].*Gt\(11\).*\s+Want: .*Gt\(10\)`
	if !regexp.MustCompile(want).MatchString(c.text) {
		t.Errorf("got %s\nwant %s", c.text, want)
	}
}
