package repository

import (
	"context"

	"github.com/isostore/isostore/internal/domain/model"
)

// BookQueries holds what a spec cannot say. It is part of [Book], so each backend
// must implement it.
type BookQueries interface {
	// Sales returns the copies ordered of each of the tenant's books that has
	// sold, the best seller first and then by key.
	Sales(ctx context.Context, tenantID string) ([]model.BookSales, error)
}
