package repository

import (
	"context"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure/spanner/internal/dbmodel"
	"github.com/isostore/isostore/internal/infrastructure/spanner/internal/marshaller"
	"github.com/isostore/isostore/internal/pkg/transactable"
	spannerengine "github.com/isostore/isostore/store/spanner"
)

// Get shows a standard method written on the row models. Only the standard one can load With.
func (r *staff) Get(ctx context.Context, query repository.GetStaffQuery) (*model.Staff, error) {
	if len(query.With) > 0 {
		return r.StaffRepository.Get(ctx, query)
	}
	parts, err := marshaller.GetStaffSelect(ctx, r.db, query)
	if err != nil {
		return nil, err
	}
	found, err := r.find(ctx, query.Preload, parts)
	switch {
	case len(found) > 0:
		return found[0], nil
	case err == nil && query.OrFail:
		return nil, repository.ErrNotFound
	}
	return nil, err
}

// List does too.
func (r *staff) List(ctx context.Context, query repository.ListStaffQuery) (model.Staffs, error) {
	if len(query.With) > 0 {
		return r.StaffRepository.List(ctx, query)
	}
	parts, err := marshaller.ListStaffSelect(ctx, r.db, query)
	if err != nil {
		return nil, err
	}
	return r.find(ctx, query.Preload, parts)
}

func (r *staff) find(ctx context.Context, preload bool, parts *spannerengine.Select[dbmodel.Staff]) (_ model.Staffs, err error) {
	var rows dbmodel.StaffSlice
	read := func(ctx context.Context) (err error) {
		rows, err = parts.All(ctx, transactable.GetSpannerExecutor(ctx, r.db))
		return err
	}
	if preload {
		err = r.db.ROTx(ctx, read) // The tenants take a second statement, which must see the same snapshot.
	} else {
		err = read(ctx)
	}
	if err != nil {
		return nil, err
	}
	return marshaller.StaffsToModel(rows)
}
