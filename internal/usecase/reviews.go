package usecase

import (
	"context"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/domain/spec"
	"github.com/isostore/isostore/internal/pkg/nullable"
	"github.com/isostore/isostore/store"
)

// Review publishes what a customer thinks of a book that they ordered, in place of what they thought before.
func (s Shop) Review(ctx context.Context, review *model.Review) error {
	orders, err := s.Stores.Order.Count(ctx, repository.ListOrderQuery{
		AccountID: null.StringFrom(review.AccountID),
		Where:     spec.HasBook(review.BookID),
	})
	if err != nil {
		return err
	}
	if orders == 0 {
		return ErrNotOrdered
	}
	field := repository.ReviewWhere
	return s.Stores.Review.Upsert(ctx, model.Reviews{review}, store.On(field.BookID, field.AccountID).Update(field.Rating, field.Text))
}

// NewestReviews returns up to limit reviews of a book. To change one does not move it up.
func (s Shop) NewestReviews(ctx context.Context, bookID string, limit uint64) (model.Reviews, error) {
	return s.Stores.Review.List(ctx, repository.ListReviewQuery{
		BaseListOptions: repository.BaseListOptions{Limit: null.Uint64From(limit)},
		BookID:          null.StringFrom(bookID),
		SortKey:         nullable.TypeFrom(model.ReviewSortKeyCreatedAtDesc),
	})
}
