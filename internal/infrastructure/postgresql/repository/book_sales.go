package repository

import (
	"context"

	"github.com/aarondl/sqlboiler/v4/queries/qm"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/infrastructure/postgresql/internal/dbmodel"
	"github.com/isostore/isostore/internal/pkg/transactable"
)

// Sales shows a query made of sqlboiler's query mods.
func (r *book) Sales(ctx context.Context, tenantID string) ([]model.BookSales, error) {
	sales := []model.BookSales{}
	err := dbmodel.Books(
		qm.Select("books.id AS book_id", "books.title AS title", "SUM(order_lines.quantity) AS copies"),
		qm.InnerJoin("order_lines ON order_lines.book_id = books.id"),
		dbmodel.BookWhere.TenantID.EQ(tenantID),
		qm.GroupBy("books.id, books.title"),
		qm.OrderBy("copies DESC, books.id"),
	).Bind(ctx, transactable.GetContextExecutor(ctx, r.db), &sales)
	if err != nil {
		return nil, err
	}
	return sales, nil
}
