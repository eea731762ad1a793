package usecase

import (
	"context"
	"errors"
	"fmt"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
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

// Sales returns the copies sold of each of the tenant's books, the best seller first.
func (s Shop) Sales(ctx context.Context, tenantID string) ([]model.BookSales, error) {
	return s.Stores.Book.Sales(ctx, tenantID)
}
