// Package spec names the bookshop's business rules, once for every backend.
package spec

import (
	"time"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/store"
)

const day = 24 * time.Hour

// RecentAdmin matches active admins who joined in the last 30 days.
func RecentAdmin(now time.Time) store.Spec[model.Staff] {
	staff := repository.StaffWhere
	return staff.DeletedAt.IsNull().
		And(staff.Role.Eq(model.StaffRoleAdmin)).
		And(staff.CreatedAt.Ge(now.Add(-30 * day)))
}

// EarnsReward matches accounts at or above their own threshold that were opened
// at least 354 days ago.
func EarnsReward(now time.Time) store.Spec[model.Account] {
	account := repository.AccountWhere
	return account.BalanceAmount.GeField(account.Threshold).
		And(account.OpenedAt.Le(now.Add(-354 * day)))
}

// InStock matches the book if that many copies of it are left.
func InStock(bookID string, copies int64) store.Spec[model.Book] {
	book := repository.BookWhere
	return book.ID.Eq(bookID).And(book.Stock.Ge(copies))
}

// HasBook matches orders with a line for the book.
func HasBook(bookID string) store.Spec[model.Order] {
	return repository.OrderRel.Lines.Has(repository.OrderLineWhere.BookID.Eq(bookID))
}
