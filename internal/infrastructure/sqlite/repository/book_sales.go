package repository

import (
	"context"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/pkg/transactable"
)

// Sales shows a query in plain SQL.
func (r *book) Sales(ctx context.Context, tenantID string) ([]model.BookSales, error) {
	rows, err := transactable.GetContextExecutor(ctx, r.db).QueryContext(ctx, `
		SELECT books.id, books.title, SUM(order_lines.quantity) AS copies
		FROM books JOIN order_lines ON order_lines.book_id = books.id
		WHERE books.tenant_id = ?
		GROUP BY books.id
		ORDER BY copies DESC, books.id`, tenantID)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	sales := []model.BookSales{}
	for rows.Next() {
		var s model.BookSales
		if err := rows.Scan(&s.BookID, &s.Title, &s.Copies); err != nil {
			return nil, err
		}
		sales = append(sales, s)
	}
	return sales, rows.Err()
}
