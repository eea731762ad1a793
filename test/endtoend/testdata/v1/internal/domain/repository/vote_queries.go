package repository

import (
	"context"

	"example.com/shop/internal/domain/model"
)

// VoteQueries are written by hand, on each backend's row models.
type VoteQueries interface {
	// Cast inserts a vote.
	Cast(ctx context.Context, vote *model.Vote) error
	// Choice returns the sample that a voter chose.
	Choice(ctx context.Context, voter string) (*model.Sample, error)
}
