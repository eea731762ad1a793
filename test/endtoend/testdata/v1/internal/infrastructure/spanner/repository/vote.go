package repository

import (
	"context"

	"cloud.google.com/go/spanner"

	"example.com/shop/internal/domain/model"
	"example.com/shop/internal/infrastructure/spanner/internal/dbmodel"
	"example.com/shop/internal/infrastructure/spanner/internal/marshaller"
	"example.com/shop/internal/pkg/transactable"
)

func (r *vote) Cast(ctx context.Context, vote *model.Vote) error {
	row, err := marshaller.VoteToDBModel(vote)
	if err != nil {
		return err
	}
	// The whole row is a parameter, so each of its fields must be a column.
	_, err = transactable.GetSpannerExecutor(ctx, r.db).Update(ctx, spanner.Statement{
		SQL:    "INSERT INTO " + dbmodel.TableNames.Votes + " (sample_id, voter) SELECT * FROM UNNEST(@rows)",
		Params: map[string]any{"rows": []dbmodel.Vote{*row}},
	})
	return err
}

func (r *vote) Choice(ctx context.Context, voter string) (*model.Sample, error) {
	const chosen = " IN (SELECT sample_id FROM votes WHERE voter = @voter)"
	rows, err := query[dbmodel.Sample](ctx, r, "SELECT * FROM samples WHERE id"+chosen, voter)
	if err != nil {
		return nil, err
	}
	parts, err := query[dbmodel.Part](ctx, r, "SELECT * FROM sample_parts WHERE root_id"+chosen, voter)
	if err != nil {
		return nil, err
	}
	return marshaller.SampleToModel(rows[0], parts)
}

func query[R any](ctx context.Context, r *vote, sql, voter string) ([]*R, error) {
	found, err := transactable.GetSpannerExecutor(ctx, r.db).Query(ctx, spanner.Statement{SQL: sql, Params: map[string]any{"voter": voter}})
	rows := make([]*R, len(found))
	for i, row := range found {
		rows[i] = new(R)
		if err := row.ToStruct(rows[i]); err != nil {
			return nil, err
		}
	}
	return rows, err
}
