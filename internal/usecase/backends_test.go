package usecase_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cloud.google.com/go/civil"
	"github.com/google/go-cmp/cmp"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/usecase"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

const day = 24 * time.Hour

// TestOnEveryBackend runs the use cases on real databases. Each case has a
// tenant of its own, and the rows of the earlier ones around it.
func TestOnEveryBackend(t *testing.T) {
	cases := map[string]func(*testing.T, *tenant){
		"a book and its audit entry are atomic": testRegisterBook,
		"checkout is atomic":                    testCheckout,
		"the last copies are sold once":         testCheckoutRace,
		"a transfer is atomic":                  testTransfer,
		"an invitation works once":              testInvitation,
		"one who left may join again":           testRejoin,
		"a customer has one review":             testReviews,
		"genres ignore case":                    testGenres,
		"recent admins":                         testRecentAdmins,
		"rewarded accounts":                     testRewarded,
		"sales per book":                        testSales,
	}
	for _, backend := range testserver.Backends(t) {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			var ticks atomic.Int64
			clock := func() time.Time { return today.Add(time.Duration(ticks.Add(1)) * time.Second) }
			indexed := store.WithIndexAdvice(func(advice store.Advice) { t.Error(advice) })
			db, err := infrastructure.Open(t.Context(), testserver.Use(t, backend).NewDatabase(t), store.WithClock(clock), indexed)
			wantError(t, err, nil)
			defer db.Close()
			wantError(t, db.Migrate(t.Context()), nil)
			for name, test := range cases {
				t.Run(name, func(t *testing.T) { test(t, newTenant(t, db, name)) })
			}
		})
	}
}

// tenant is a shop with one admin, and a clock that the test sets.
type tenant struct {
	usecase.Shop
	db    *infrastructure.Store
	now   time.Time
	admin *model.Staff
}

func newTenant(t *testing.T, db *infrastructure.Store, name string) *tenant {
	t.Helper()
	s := &tenant{db: db, now: today}
	s.Shop = usecase.Shop{Stores: db.Stores, Tx: db, Work: db, Now: func() time.Time { return s.now }}
	var err error
	s.admin, err = s.Found(t.Context(), name, usecase.Person{AuthUID: name, Email: "admin@example.com", Name: "founder"})
	wantError(t, err, nil)
	return s
}

func (s *tenant) book(t *testing.T, title, price string, stock int64) string {
	t.Helper()
	book := &model.Book{ISBN: title, Title: title, Price: euros(price), Stock: stock}
	wantError(t, s.RegisterBook(t.Context(), s.admin.ID, book), nil)
	return book.ID
}

func (s *tenant) account(t *testing.T, balance string) string {
	t.Helper()
	account, err := s.OpenAccount(t.Context(), s.admin.TenantID, "customer", euros(balance), decimal.NewFromInt(100))
	wantError(t, err, nil)
	return account.ID()
}

func (s *tenant) hire(t *testing.T, name string, role model.StaffRole) *model.Staff {
	t.Helper()
	invitation, err := s.Invite(t.Context(), s.admin.ID, name+"@example.com", role)
	wantError(t, err, nil)
	staff, err := s.Accept(t.Context(), invitation.ID, name, name)
	wantError(t, err, nil)
	return staff
}

func (s *tenant) wantStock(t *testing.T, bookID string, want int64) {
	t.Helper()
	book, err := s.db.Book.Get(t.Context(), repository.GetBookQuery{ID: null.StringFrom(bookID)})
	wantError(t, err, nil)
	wantEqual(t, "stock of "+book.Title, book.Stock, want)
}

func (s *tenant) wantBalance(t *testing.T, accountID, want string) {
	t.Helper()
	account, err := s.db.Account.Get(t.Context(), repository.GetAccountQuery{ID: null.StringFrom(accountID)})
	wantError(t, err, nil)
	wantEqual(t, "balance", account.Balance(), euros(want))
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(model.Rating{})); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// brokenAudit refuses every entry.
type brokenAudit struct{ repository.AuditEntry }

var errAuditDown = errors.New("the audit log is down")

func (brokenAudit) Create(context.Context, *model.AuditEntry) error { return errAuditDown }

func testRegisterBook(t *testing.T, s *tenant) {
	ctx, tenantID := t.Context(), null.StringFrom(s.admin.TenantID)
	bookID := s.book(t, "Emma", "5", 1)
	wantError(t, s.RegisterBook(ctx, s.admin.ID, &model.Book{ISBN: "Emma"}), usecase.ErrDuplicateISBN)
	s.Stores.AuditEntry = brokenAudit{}
	wantError(t, s.RegisterBook(ctx, s.admin.ID, &model.Book{ISBN: "unaudited"}), errAuditDown)

	books, err := s.db.Book.Count(ctx, repository.ListBookQuery{TenantID: tenantID})
	wantError(t, err, nil)
	wantEqual(t, "books", books, 1)
	entries, err := s.db.AuditEntry.List(ctx, repository.ListAuditEntryQuery{TenantID: tenantID})
	wantError(t, err, nil)
	var details []map[string]string
	for _, entry := range entries {
		details = append(details, entry.Details)
	}
	wantEqual(t, "audit log", details, []map[string]string{{"book": bookID, "isbn": "Emma"}})
}

func testCheckout(t *testing.T, s *tenant) {
	ctx := t.Context()
	emma, ulysses, account := s.book(t, "Emma", "9.95", 5), s.book(t, "Ulysses", "20", 1), s.account(t, "50")
	foreign := newTenant(t, s.db, "another shop").book(t, "Emma", "1", 1)
	order, err := s.Checkout(ctx, account, usecase.Item{BookID: ulysses, Copies: 1}, usecase.Item{BookID: emma, Copies: 2})
	wantError(t, err, nil)

	// Each of these fails after it has taken a copy of Emma.
	for want, second := range map[error]usecase.Item{
		usecase.ErrOutOfStock:      {BookID: ulysses, Copies: 1},
		model.ErrInsufficientFunds: {BookID: emma, Copies: 1},
		repository.ErrNotFound:     {BookID: foreign, Copies: 1},
	} {
		_, err := s.Checkout(ctx, account, usecase.Item{BookID: emma, Copies: 1}, second)
		wantError(t, err, want)
	}
	s.wantStock(t, emma, 3)
	s.wantStock(t, ulysses, 0)
	s.wantBalance(t, account, "10.10")
	orders, err := s.db.Order.List(ctx, repository.ListOrderQuery{AccountID: null.StringFrom(account)})
	wantError(t, err, nil)
	wantEqual(t, "orders", orders, model.Orders{order})
}

func testCheckoutRace(t *testing.T, s *tenant) {
	const buyers, copies = 8, 3
	book := s.book(t, "Emma", "1", copies)
	var accounts []string
	for range buyers {
		accounts = append(accounts, s.account(t, "1"))
	}
	var sold atomic.Int64
	var buying sync.WaitGroup
	for _, account := range accounts {
		buying.Go(func() {
			if _, err := s.Checkout(t.Context(), account, usecase.Item{BookID: book, Copies: 1}); err == nil {
				sold.Add(1)
			} else if !errors.Is(err, usecase.ErrOutOfStock) {
				t.Error(err)
			}
		})
	}
	buying.Wait()
	wantEqual(t, "copies sold", sold.Load(), copies)
	s.wantStock(t, book, 0)
}

func testTransfer(t *testing.T, s *tenant) {
	ctx := t.Context()
	from, to := s.account(t, "10"), s.account(t, "0")
	wantError(t, s.Transfer(ctx, from, to, euros("2.01")), nil)
	wantError(t, s.Transfer(ctx, from, to, euros("8")), model.ErrInsufficientFunds)
	wantError(t, s.Transfer(ctx, from, to, euros("-1")), model.ErrNegativeAmount)
	wantError(t, s.Transfer(ctx, from, to, model.Money{Currency: "USD"}), model.ErrCurrencyMismatch)
	wantError(t, s.Transfer(ctx, from, from, euros("1")), usecase.ErrBadRequest)

	// The second update fails, as a decimal holds 29 digits, so the first is undone.
	full := s.account(t, "99999999999999999999999999999")
	wantError(t, s.Transfer(ctx, from, full, euros("1")), repository.ErrInvalid)
	s.wantBalance(t, from, "7.99")
	s.wantBalance(t, to, "2.01")
}

func testInvitation(t *testing.T, s *tenant) {
	ctx := t.Context()
	invitation, err := s.Invite(ctx, s.admin.ID, "clerk@example.com", model.StaffRoleNormal)
	wantError(t, err, nil)
	accept := func(when time.Time, authUID string) error {
		s.now = when
		_, err := s.Accept(ctx, invitation.ID, authUID, "clerk")
		return err
	}
	wantError(t, accept(invitation.ExpiresAt.Time, "late"), model.ErrInvitationClosed)
	wantError(t, accept(today, s.admin.AuthUID), repository.ErrDuplicateKey)
	wantError(t, accept(today, "first"), nil)
	wantError(t, accept(today, "second"), model.ErrInvitationClosed)
}

func testRejoin(t *testing.T, s *tenant) {
	before := s.hire(t, "wanderer", model.StaffRoleNormal)
	before.DeletedAt = null.TimeFrom(s.now)
	wantError(t, s.db.Staff.Update(t.Context(), before), nil)

	s.now = today.Add(365 * day)
	again := s.hire(t, "wanderer", model.StaffRoleAdmin)
	admins, err := s.RecentAdmins(t.Context(), s.admin.TenantID)
	wantError(t, err, nil)
	wantEqual(t, "recent admins", admins, model.Staffs{again})
}

func testRecentAdmins(t *testing.T, s *tenant) {
	s.now = today.Add(time.Microsecond)
	oldest := s.hire(t, "oldest", model.StaffRoleAdmin)
	s.now = today.Add(day)
	newest := s.hire(t, "newest", model.StaffRoleAdmin)
	s.hire(t, "clerk", model.StaffRoleNormal)
	left := s.hire(t, "left", model.StaffRoleAdmin)
	left.DeletedAt = null.TimeFrom(s.now)
	wantError(t, s.db.Staff.Update(t.Context(), left), nil)

	s.now = oldest.CreatedAt.Add(30 * day) // which leaves the founder out by a microsecond
	admins, err := s.RecentAdmins(t.Context(), s.admin.TenantID)
	wantError(t, err, nil)
	wantEqual(t, "recent admins", admins, model.Staffs{newest, oldest})
}

func testRewarded(t *testing.T, s *tenant) {
	want := map[string]bool{s.account(t, "100"): true, s.account(t, "1000"): true}
	s.account(t, "99.999999999")
	s.now = today.Add(time.Microsecond)
	s.account(t, "100")

	s.now = today.Add(354 * day)
	accounts, err := s.Rewarded(t.Context(), s.admin.TenantID)
	wantError(t, err, nil)
	got := map[string]bool{}
	for _, account := range accounts {
		got[account.ID()] = true
	}
	wantEqual(t, "rewarded accounts", got, want)
}

func testSales(t *testing.T, s *tenant) {
	wantSales := func(ctx context.Context, want ...model.BookSales) {
		t.Helper()
		got, err := s.Sales(ctx, s.admin.TenantID)
		wantError(t, err, nil)
		wantEqual(t, "sales", got, append([]model.BookSales{}, want...))
	}
	buy := func(ctx context.Context, shop *tenant, account string, basket ...usecase.Item) {
		t.Helper()
		_, err := shop.Checkout(ctx, account, basket...)
		wantError(t, err, nil)
	}
	ctx, account := t.Context(), s.account(t, "100")
	first := model.BookSales{BookID: s.book(t, "Emma", "1", 9), Title: "Emma", Copies: 3}
	second := model.BookSales{BookID: s.book(t, "Ulysses", "1", 9), Title: "Ulysses", Copies: 3}
	if second.BookID < first.BookID {
		first, second = second, first
	}
	s.book(t, "Unsold", "1", 9)
	other := newTenant(t, s.db, "a rival shop")
	buy(ctx, other, other.account(t, "1"), usecase.Item{BookID: other.book(t, "Emma", "1", 1), Copies: 1})
	wantSales(ctx)

	buy(ctx, s, account, usecase.Item{BookID: second.BookID, Copies: 3}, usecase.Item{BookID: first.BookID, Copies: 1})
	buy(ctx, s, account, usecase.Item{BookID: first.BookID, Copies: 2})
	wantSales(ctx, first, second)

	errUndo := errors.New("undo")
	wantError(t, s.db.RWTx(ctx, func(ctx context.Context) error {
		buy(ctx, s, account, usecase.Item{BookID: second.BookID, Copies: 1})
		wantSales(ctx, model.BookSales{BookID: second.BookID, Title: second.Title, Copies: 4}, first)
		return errUndo
	}), errUndo)
	wantSales(ctx, first, second)
}

func testReviews(t *testing.T, s *tenant) {
	ctx, emma, ulysses := t.Context(), s.book(t, "Emma", "1", 9), s.book(t, "Ulysses", "1", 9)
	review := func(account string, stars int8, text string) *model.Review {
		t.Helper()
		rating, err := model.NewRating(stars)
		wantError(t, err, nil)
		r := &model.Review{BookID: emma, AccountID: account, Rating: rating, Text: text}
		wantError(t, s.Review(ctx, r), nil)
		return r
	}
	ann, bo := s.account(t, "1"), s.account(t, "1")
	for _, account := range []string{ann, bo} {
		_, err := s.Checkout(ctx, account, usecase.Item{BookID: emma, Copies: 1})
		wantError(t, err, nil)
	}
	wantError(t, s.Review(ctx, &model.Review{BookID: ulysses, AccountID: ann}), usecase.ErrNotOrdered)

	first, second, changed := review(ann, 2, "Slow."), review(bo, 4, "Witty."), review(ann, 5, "It grew on me.")
	if changed.ID != first.ID || !changed.CreatedAt.Equal(first.CreatedAt) || !changed.UpdatedAt.After(second.UpdatedAt) {
		t.Errorf("the review %+v became %+v", first, changed)
	}
	reviews, err := s.NewestReviews(ctx, emma, 10)
	wantError(t, err, nil)
	wantEqual(t, "reviews", reviews, model.Reviews{second, changed})
}

func testGenres(t *testing.T, s *tenant) {
	ctx := t.Context()
	publish := func(title string, on *civil.Date, genres ...string) string {
		t.Helper()
		book := &model.Book{ISBN: title, Title: title, PublishedOn: on}
		wantError(t, s.RegisterBook(ctx, s.admin.ID, book), nil)
		wantError(t, s.Shelve(ctx, book.ID, genres...), nil)
		return book.ID
	}
	wantShelf := func(genre string, want ...string) {
		t.Helper()
		books, err := s.Browse(ctx, s.admin.TenantID, genre)
		wantError(t, err, nil)
		var got []string
		for _, book := range books {
			line := book.Title + ":"
			for _, g := range book.ReadonlyReference.Genres {
				line += " " + g.Name
			}
			got = append(got, line)
		}
		wantEqual(t, genre, got, want)
	}
	emma := publish("Emma", &civil.Date{Year: 1815, Month: time.December, Day: 23}, "Romance", "classics")
	publish("Ulysses", &civil.Date{Year: 1922, Month: time.February, Day: 2}, "CLASSICS")
	publish("Beowulf", nil, "Classics", "Verse")
	wantError(t, s.Shelve(ctx, emma, "romance"), nil)
	wantShelf("Classics", "Ulysses: classics", "Emma: classics Romance", "Beowulf: classics Verse")

	wantError(t, s.RetireGenre(ctx, s.admin.TenantID, "Classics"), nil)
	wantShelf("Classics")
	wantError(t, s.Shelve(ctx, emma, "Classics"), nil)
	wantShelf("Classics", "Emma: Classics Romance")
}
