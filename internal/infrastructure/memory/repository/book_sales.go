package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
)

// Sales shows a join made of the standard methods, as memory has no query language.
func (r *book) Sales(ctx context.Context, tenantID string) ([]model.BookSales, error) {
	copies := map[string]int64{}
	var books model.Books
	err := r.db.ROTx(ctx, func(ctx context.Context) (err error) {
		for order, err := range NewOrder(r.db).Iterate(ctx, repository.ListOrderQuery{TenantID: null.StringFrom(tenantID)}) {
			if err != nil {
				return err
			}
			for _, line := range order.Lines {
				copies[line.BookID] += line.Quantity
			}
		}
		books, err = r.BatchGet(ctx, slices.Collect(maps.Keys(copies)))
		return err
	})
	if err != nil {
		return nil, err
	}
	sales := make([]model.BookSales, len(books))
	for i, book := range books {
		sales[i] = model.BookSales{BookID: book.ID, Title: book.Title, Copies: copies[book.ID]}
	}
	slices.SortFunc(sales, func(a, b model.BookSales) int {
		return cmp.Or(cmp.Compare(b.Copies, a.Copies), cmp.Compare(a.BookID, b.BookID))
	})
	return sales, nil
}
