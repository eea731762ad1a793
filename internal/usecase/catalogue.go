package usecase

import (
	"context"
	"errors"
	"fmt"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/store"
)

// RegisterBook adds a book to the catalogue of the staff member's tenant. The
// book and its audit entry are both written, or neither is.
func (s Shop) RegisterBook(ctx context.Context, staffID string, book *model.Book) error {
	if book.Stock < 0 || book.Price.Amount.IsNegative() {
		return fmt.Errorf("%w: a negative stock or price", ErrBadRequest)
	}
	err := s.Tx.RWTx(ctx, func(ctx context.Context) error {
		staff, err := s.Stores.Staff.Get(ctx, repository.GetStaffQuery{BaseGetOptions: orFail(), ID: null.StringFrom(staffID)})
		if err != nil {
			return err
		}
		book.TenantID, book.CreatedAt = staff.TenantID, s.Now()
		if err := s.Stores.Book.Create(ctx, book); err != nil {
			return err
		}
		return s.Stores.AuditEntry.Create(ctx, &model.AuditEntry{
			TenantID:   staff.TenantID,
			StaffID:    staff.ID,
			Action:     model.ActionRegisterBook,
			Details:    map[string]string{"book": book.ID, "isbn": book.ISBN},
			RecordedAt: book.CreatedAt,
		})
	})
	if errors.Is(err, repository.ErrDuplicateKey) {
		return fmt.Errorf("%w: %w", ErrDuplicateISBN, err)
	}
	return err
}

// Sales returns the copies sold of each of the tenant's books that has sold, the best
// seller first and then by key.
func (s Shop) Sales(ctx context.Context, tenantID string) ([]model.BookSales, error) {
	line, each := repository.OrderLineWhere, repository.OrderRel.Lines.Each()
	bookID := store.Via(each, line.BookID)
	title := store.Via(each, store.Via(repository.OrderLineRel.Book, repository.BookWhere.Title))
	copies := store.ViaNumber(each, line.Quantity).Sum()
	rows, err := s.Stores.Order.Select(ctx, repository.SelectOrderQuery{
		From:    repository.OrderRel.Lines,
		Terms:   []store.Term[model.Order]{bookID, title, copies},
		Where:   repository.OrderWhere.TenantID.Eq(tenantID),
		OrderBy: []store.Order[model.Order]{copies.Desc()},
	})
	if err != nil {
		return nil, err
	}
	sales := make([]model.BookSales, len(rows))
	for i, row := range rows {
		sales[i].BookID, _ = bookID.Of(row)
		sales[i].Title, _ = title.Of(row)
		sales[i].Copies, _ = copies.Of(row)
	}
	return sales, nil
}
