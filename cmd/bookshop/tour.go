package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/pkg/nullable"
	"github.com/isostore/isostore/internal/usecase"
)

func cents(n int64) model.Money { return model.Money{Amount: decimal.New(n, -2), Currency: "EUR"} }

// tour founds a new tenant each time, so it can run again on the same database.
func tour(ctx context.Context, shop usecase.Shop, out io.Writer) error {
	admin, err := shop.Found(ctx, "Corner Books", usecase.Person{AuthUID: uuid.NewString(), Email: "owner@example.com", Name: "Owner"})
	if err != nil {
		return err
	}
	emma := &model.Book{ISBN: "978-0-00-000001-9", Title: "Emma", Price: cents(995), Stock: 5}
	ulysses := &model.Book{ISBN: "978-0-00-000002-6", Title: "Ulysses", Price: cents(2000), Stock: 1}
	for _, book := range []*model.Book{emma, ulysses} {
		if err := shop.RegisterBook(ctx, admin.ID, book); err != nil {
			return err
		}
	}
	account, err := shop.OpenAccount(ctx, admin.TenantID, "Customer", cents(10000), decimal.NewFromInt(50))
	if err != nil {
		return err
	}
	if err := show(ctx, shop, account.ID(), out); err != nil {
		return err
	}

	// The second time, Emma is taken from stock before Ulysses turns out to be gone.
	for range 2 {
		fmt.Fprint(out, "\nCheckout of 2 x Emma and 1 x Ulysses: ")
		order, err := shop.Checkout(ctx, account.ID(), usecase.Item{BookID: emma.ID, Copies: 2}, usecase.Item{BookID: ulysses.ID, Copies: 1})
		switch {
		case err == nil:
			fmt.Fprintf(out, "committed, for %v.\n", order.Total)
		case errors.Is(err, usecase.ErrOutOfStock):
			fmt.Fprintf(out, "rolled back (%v).\n", err)
		default:
			return err
		}
		if err := show(ctx, shop, account.ID(), out); err != nil {
			return err
		}
	}
	return nil
}

// show prints the stock, the sales and the balance, as of one moment.
func show(ctx context.Context, shop usecase.Shop, accountID string, out io.Writer) error {
	var (
		account *model.Account
		books   model.Books
		sales   []model.BookSales
	)
	err := shop.Tx.ROTx(ctx, func(ctx context.Context) (err error) {
		account, err = shop.Stores.Account.Get(ctx, repository.GetAccountQuery{
			BaseGetOptions: repository.BaseGetOptions{OrFail: true},
			ID:             null.StringFrom(accountID),
		})
		if err != nil {
			return err
		}
		tenantID := account.State().TenantID
		books, err = shop.Stores.Book.List(ctx, repository.ListBookQuery{
			TenantID: null.StringFrom(tenantID),
			SortKey:  nullable.TypeFrom(model.BookSortKeyTitleAsc),
		})
		if err != nil {
			return err
		}
		sales, err = shop.Sales(ctx, tenantID)
		return err
	})
	if err != nil {
		return err
	}
	sold := map[string]int64{}
	for _, s := range sales {
		sold[s.BookID] = s.Copies
	}
	for _, book := range books {
		fmt.Fprintf(out, "  %-8s %d in stock, %d sold\n", book.Title, book.Stock, sold[book.ID])
	}
	fmt.Fprintf(out, "  %-8s %v\n", "Balance", account.Balance())
	return nil
}
