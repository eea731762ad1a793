package repository

import (
	"context"

	"example.com/shop/internal/domain/model"
	"example.com/shop/internal/domain/repository"
	"example.com/shop/internal/pkg/nullable"
)

func (r *vote) Cast(ctx context.Context, vote *model.Vote) error { return r.Create(ctx, vote) }

func (r *vote) Choice(ctx context.Context, voter string) (*model.Sample, error) {
	votes, err := r.List(ctx, repository.ListVoteQuery{Where: repository.VoteWhere.Voter.Eq(voter)})
	if err != nil {
		return nil, err
	}
	return NewSample(r.db).Get(ctx, repository.GetSampleQuery{ID: nullable.TypeFrom(votes[0].SampleID)})
}
