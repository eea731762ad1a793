package usecase_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/shopspring/decimal"
	"go.uber.org/mock/gomock"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	mock_repository "github.com/isostore/isostore/internal/domain/repository/mock"
	"github.com/isostore/isostore/internal/usecase"
	"github.com/isostore/isostore/store"
)

var today = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)

func euros(amount string) model.Money {
	return model.Money{Amount: decimal.RequireFromString(amount), Currency: "EUR"}
}

type txKey struct{}

// inTx matches only the context that the mocked transaction passed on.
var inTx = gomock.Cond(func(ctx context.Context) bool { return ctx.Value(txKey{}) != nil })

type mocks struct {
	shop       usecase.Shop
	staff      *mock_repository.MockStaff
	invitation *mock_repository.MockInvitation
	book       *mock_repository.MockBook
	audit      *mock_repository.MockAuditEntry
	account    *mock_repository.MockAccount
	order      *mock_repository.MockOrder
	review     *mock_repository.MockReview
}

// newMocks returns a shop that may start one transaction, which runs attempts times.
func newMocks(t *testing.T, attempts int) mocks {
	t.Helper()
	ctrl := gomock.NewController(t)
	m := mocks{
		staff:      mock_repository.NewMockStaff(ctrl),
		invitation: mock_repository.NewMockInvitation(ctrl),
		book:       mock_repository.NewMockBook(ctrl),
		audit:      mock_repository.NewMockAuditEntry(ctrl),
		account:    mock_repository.NewMockAccount(ctrl),
		order:      mock_repository.NewMockOrder(ctrl),
		review:     mock_repository.NewMockReview(ctrl),
	}
	stores := repository.Stores{
		Staff: m.staff, Invitation: m.invitation, Book: m.book, AuditEntry: m.audit, Account: m.account, Order: m.order, Review: m.review,
	}
	run := func(ctx context.Context, fn func(context.Context) error) (err error) {
		for range attempts {
			err = fn(context.WithValue(ctx, txKey{}, true))
		}
		return err
	}
	tx, work := mock_repository.NewMockTransactable(ctrl), mock_repository.NewMockUnitOfWork(ctrl)
	tx.EXPECT().RWTx(gomock.Any(), gomock.Any()).DoAndReturn(run).MaxTimes(1)
	work.EXPECT().RunInTx(gomock.Any(), gomock.Any()).MaxTimes(1).DoAndReturn(
		func(ctx context.Context, fn func(context.Context, repository.Stores) error) error {
			return run(ctx, func(ctx context.Context) error { return fn(ctx, stores) })
		})
	m.shop = usecase.Shop{Stores: stores, Tx: tx, Work: work, Now: func() time.Time { return today }}
	return m
}

func account(id, balance string) (*model.Account, error) {
	return model.ReconstituteAccount(model.AccountState{ID: id, TenantID: "shop", Balance: euros(balance)})
}

func hasBalance(balance string) gomock.Matcher {
	return gomock.Cond(func(a *model.Account) bool { return cmp.Equal(a.Balance(), euros(balance)) })
}

func (m mocks) expectAccount(balance string) *gomock.Call {
	return m.account.EXPECT().Get(inTx, gomock.Any()).DoAndReturn(
		func(_ context.Context, query repository.GetAccountQuery) (*model.Account, error) {
			return account(query.ID.String, balance)
		})
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func TestRegisterBookAuditsInItsTransaction(t *testing.T) {
	m := newMocks(t, 1)
	book := &model.Book{ID: "b1", ISBN: "978-0"}
	errAudit := errors.New("the audit log is full")
	gomock.InOrder(
		m.staff.EXPECT().Get(inTx, gomock.Any()).Return(&model.Staff{ID: "s1", TenantID: "shop"}, nil),
		m.book.EXPECT().Create(inTx, &model.Book{ID: "b1", ISBN: "978-0", TenantID: "shop", CreatedAt: today}),
		m.audit.EXPECT().Create(inTx, &model.AuditEntry{
			TenantID: "shop", StaffID: "s1", Action: model.ActionRegisterBook,
			Details: map[string]string{"book": "b1", "isbn": "978-0"}, RecordedAt: today,
		}).Return(errAudit),
	)
	wantError(t, m.shop.RegisterBook(t.Context(), "s1", book), errAudit)
}

func TestRegisterBookNamesDuplicateISBN(t *testing.T) {
	m := newMocks(t, 1)
	m.staff.EXPECT().Get(inTx, gomock.Any()).Return(&model.Staff{}, nil)
	m.book.EXPECT().Create(inTx, gomock.Any()).Return(repository.ErrDuplicateKey)
	wantError(t, m.shop.RegisterBook(t.Context(), "s1", &model.Book{}), usecase.ErrDuplicateISBN)
}

// An order that was kept from one attempt to the next would be charged twice.
func TestCheckoutMayRunAgain(t *testing.T) {
	const attempts = 2
	m := newMocks(t, attempts)
	m.expectAccount("30").Times(attempts)
	m.book.EXPECT().Get(inTx, gomock.Any()).Return(&model.Book{ID: "b1", Price: euros("9.95")}, nil).Times(attempts)
	m.book.EXPECT().UpdateWhere(inTx, gomock.Any(), repository.BookWhere.Stock.Add(-2)).Return(uint64(1), nil).Times(attempts)
	m.account.EXPECT().Update(inTx, hasBalance("10.10")).Times(attempts)
	m.order.EXPECT().Create(inTx, gomock.Any()).Times(attempts)

	got, err := m.shop.Checkout(t.Context(), "a1", usecase.Item{BookID: "b1", Copies: 2})
	wantError(t, err, nil)
	want := &model.Order{
		TenantID: "shop", AccountID: "a1", Total: euros("19.90"), PlacedAt: today,
		Lines: []model.OrderLine{{BookID: "b1", Quantity: 2, UnitPrice: euros("9.95")}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("order (-want +got):\n%s", diff)
	}
}

func TestCheckoutStopsWhenNoStockWasTaken(t *testing.T) {
	m := newMocks(t, 1)
	m.expectAccount("30")
	m.book.EXPECT().Get(inTx, gomock.Any()).Return(&model.Book{ID: "b1"}, nil)
	m.book.EXPECT().UpdateWhere(inTx, gomock.Any(), gomock.Any()).Return(uint64(0), nil)
	_, err := m.shop.Checkout(t.Context(), "a1", usecase.Item{BookID: "b1", Copies: 1})
	wantError(t, err, usecase.ErrOutOfStock)
}

func TestCheckoutRefusesBadBasket(t *testing.T) {
	for _, basket := range [][]usecase.Item{nil, {{BookID: "b1", Copies: -1}}} {
		_, err := newMocks(t, 1).shop.Checkout(t.Context(), "a1", basket...)
		wantError(t, err, usecase.ErrBadRequest)
	}
}

func TestTransferUpdatesBothAccounts(t *testing.T) {
	m := newMocks(t, 1)
	from, fromErr := account("a1", "10")
	to, toErr := account("a2", "1")
	wantError(t, errors.Join(fromErr, toErr), nil)
	m.account.EXPECT().BatchGet(inTx, []string{"a1", "a2"}).Return(model.Accounts{from, to}, nil)
	m.account.EXPECT().Update(inTx, hasBalance("7.5"))
	m.account.EXPECT().Update(inTx, hasBalance("3.5"))
	wantError(t, m.shop.Transfer(t.Context(), "a1", "a2", euros("2.5")), nil)
}

func TestOnlyAdminsInvite(t *testing.T) {
	m := newMocks(t, 1)
	m.staff.EXPECT().Get(inTx, gomock.Any()).Return(&model.Staff{Role: model.StaffRoleNormal}, nil)
	_, err := m.shop.Invite(t.Context(), "s1", "new@example.com", model.StaffRoleAdmin)
	wantError(t, err, usecase.ErrForbidden)
}

func TestReviewReplacesWhatTheCustomerWrote(t *testing.T) {
	m, field := newMocks(t, 1), repository.ReviewWhere
	review := &model.Review{BookID: "b1", AccountID: "a1"}
	m.order.EXPECT().Count(gomock.Any(), gomock.Any()).Return(uint64(1), nil)
	m.review.EXPECT().Upsert(gomock.Any(), model.Reviews{review}, store.On(field.BookID, field.AccountID).Update(field.Rating, field.Text))
	wantError(t, m.shop.Review(t.Context(), review), nil)
}
