package usecase

import (
	"context"
	"fmt"
	"slices"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/domain/spec"
)

// Item is some copies of one book, in a basket.
type Item struct {
	BookID string
	Copies int64
}

// Checkout takes the books from stock, charges the account and creates the order,
// as one unit of work.
func (s Shop) Checkout(ctx context.Context, accountID string, basket ...Item) (*model.Order, error) {
	if len(basket) == 0 || slices.ContainsFunc(basket, func(item Item) bool { return item.Copies < 1 }) {
		return nil, fmt.Errorf("%w: a basket needs at least one copy of each of its books", ErrBadRequest)
	}
	var order *model.Order
	err := s.Work.RunInTx(ctx, func(ctx context.Context, tx repository.Stores) error {
		account, err := tx.Account.Get(ctx, repository.GetAccountQuery{BaseGetOptions: toUpdate(), ID: null.StringFrom(accountID)})
		if err != nil {
			return err
		}
		// Made here, since a transaction that conflicts with another runs again.
		order = &model.Order{TenantID: account.State().TenantID, AccountID: accountID, PlacedAt: s.Now()}
		for _, item := range basket {
			if err := takeStock(ctx, tx.Book, order, item); err != nil {
				return err
			}
		}
		if err := account.Withdraw(order.Total); err != nil {
			return err
		}
		if err := tx.Account.Update(ctx, account); err != nil {
			return err
		}
		return tx.Order.Create(ctx, order)
	})
	if err != nil {
		return nil, err
	}
	return order, nil
}

// takeStock moves an item from the stock to the order.
func takeStock(ctx context.Context, books repository.Book, order *model.Order, item Item) error {
	book, err := books.Get(ctx, repository.GetBookQuery{
		BaseGetOptions: toUpdate(),
		ID:             null.StringFrom(item.BookID),
		TenantID:       null.StringFrom(order.TenantID),
	})
	if err != nil {
		return err
	}
	taken, err := books.UpdateWhere(ctx, spec.InStock(book.ID, item.Copies), repository.BookWhere.Stock.Add(-item.Copies))
	if err != nil {
		return err
	}
	if taken == 0 {
		return fmt.Errorf("%w: %s", ErrOutOfStock, book.Title)
	}
	return order.AddLine(book, item.Copies)
}
