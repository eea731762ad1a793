package infrastructure

import (
	"context"
	"iter"

	"github.com/google/uuid"

	"example.com/shop/internal/domain/model"
	"example.com/shop/internal/domain/repository"
	mock_repository "example.com/shop/internal/domain/repository/mock"
	"github.com/isostore/isostore/store"
)

// fake has the fourteen methods, and stops compiling if the interface gains or changes one.
type fake struct{}

var (
	_ repository.Sample = fake{}
	_ repository.Sample = (*mock_repository.MockSample)(nil)
)

type (
	get  = repository.GetSampleQuery
	list = repository.ListSampleQuery
	spec = store.Spec[model.Sample]
)

func (fake) Get(context.Context, get) (*model.Sample, error)               { return nil, nil }
func (fake) Exists(context.Context, get) (bool, error)                     { return false, nil }
func (fake) BatchGet(context.Context, []uuid.UUID) (model.Samples, error)  { return nil, nil }
func (fake) List(context.Context, list) (model.Samples, error)             { return nil, nil }
func (fake) ListPage(context.Context, list) (model.Samples, string, error) { return nil, "", nil }
func (fake) Iterate(context.Context, list) iter.Seq2[*model.Sample, error] { return nil }
func (fake) Count(context.Context, list) (uint64, error)                   { return 0, nil }
func (fake) Create(context.Context, *model.Sample) error                   { return nil }
func (fake) BatchCreate(context.Context, model.Samples) error              { return nil }
func (fake) Update(context.Context, *model.Sample) error                   { return nil }
func (fake) Save(context.Context, *model.Sample) error                     { return nil }
func (fake) Delete(context.Context, uuid.UUID) error                       { return nil }
func (fake) DeleteWhere(context.Context, spec) (uint64, error)             { return 0, nil }
func (fake) UpdateWhere(context.Context, spec, ...store.Assignment[model.Sample]) (uint64, error) {
	return 0, nil
}
