package repository

import (
	"context"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/pkg/transactable"
)

// Sales shows a query on Spanner's own client.
func (r *book) Sales(ctx context.Context, tenantID string) ([]model.BookSales, error) {
	rows, err := transactable.GetSpannerExecutor(ctx, r.db).Query(ctx, spanner.Statement{
		SQL: `SELECT books.id, books.title, SUM(order_lines.quantity) AS copies
			FROM books JOIN order_lines ON order_lines.book_id = books.id
			WHERE books.tenant_id = @tenant
			GROUP BY books.id, books.title
			ORDER BY copies DESC, books.id`,
		Params: map[string]any{"tenant": tenantID},
	})
	if err != nil {
		return nil, err
	}
	sales := make([]model.BookSales, len(rows))
	for i, row := range rows {
		if err := row.Columns(&sales[i].BookID, &sales[i].Title, &sales[i].Copies); err != nil {
			return nil, err
		}
	}
	return sales, nil
}
