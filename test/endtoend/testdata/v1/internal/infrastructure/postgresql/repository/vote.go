package repository

import (
	"context"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/aarondl/sqlboiler/v4/queries/qm"

	"example.com/shop/internal/domain/model"
	"example.com/shop/internal/infrastructure/postgresql/internal/dbmodel"
	"example.com/shop/internal/infrastructure/postgresql/internal/marshaller"
	"example.com/shop/internal/pkg/transactable"
)

func (r *vote) Cast(ctx context.Context, vote *model.Vote) error {
	row, err := marshaller.VoteToDBModel(vote)
	if err != nil {
		return err
	}
	return row.Insert(ctx, transactable.GetContextExecutor(ctx, r.db), boil.Infer())
}

func (r *vote) Choice(ctx context.Context, voter string) (*model.Sample, error) {
	exec := transactable.GetContextExecutor(ctx, r.db)
	row, err := dbmodel.Samples(qm.InnerJoin("votes ON votes.sample_id = samples.id"), dbmodel.VoteWhere.Voter.EQ(voter)).One(ctx, exec)
	if err != nil {
		return nil, err
	}
	parts, err := dbmodel.Parts(dbmodel.PartWhere.RootID.EQ(row.ID)).All(ctx, exec)
	if err != nil {
		return nil, err
	}
	return marshaller.SampleToModel(row, parts)
}
