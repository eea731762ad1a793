package dbmodel

import (
	"context"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/google/uuid"
)

// FindSample makes up for one that version 1 does not generate, under the same name.
func FindSample(ctx context.Context, exec boil.ContextExecutor, id uuid.UUID) (*Sample, error) {
	return Samples(SampleWhere.ID.EQ(id.String())).One(ctx, exec)
}

// Parts does the same for a relation.
func (o *Sample) Parts(ctx context.Context, exec boil.ContextExecutor) (PartSlice, error) {
	return Parts(PartWhere.RootID.EQ(o.ID)).All(ctx, exec)
}
