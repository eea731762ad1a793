package transfer

import (
	"context"
	"errors"
	"fmt"

	"github.com/isostore/isostore/internal/schema/live"
)

// ErrUnmodelled is a copy, without DropUnmodelled, from a baselined database whose tables have columns that no field holds.
var ErrUnmodelled = errors.New("the source has columns that the model lacks, whose data the target would not get")

func (j *job) checkUnmodelled(ctx context.Context) error {
	catalog, readable := j.from.Driver().(live.Catalog)
	if j.options.DropUnmodelled || !readable {
		return nil
	}
	schema, err := live.ReadColumns(ctx, j.from.Backend(), catalog)
	if err != nil || schema.Baseline == nil {
		return inSource(err)
	}
	if columns := schema.Unmodelled(j.from.Tables()); len(columns) > 0 {
		return fmt.Errorf("%w: %s", ErrUnmodelled, joinNames(columns))
	}
	return nil
}
