package peer

import (
	"context"
	"fmt"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/domain/repository"
	"github.com/isostore/isostore/bench/internal/infrastructure"
)

type generated struct {
	*infrastructure.Store
}

// Isostore returns the generated repositories, with their default settings.
func Isostore(ctx context.Context, target Target) (Repository, error) {
	db, err := infrastructure.Open(ctx, WithParameter(target.URL, fmt.Sprint("pool_max_conns=", PoolSize)))
	return generated{db}, err
}

func (g generated) Get(ctx context.Context, id string) (*model.Book, error) {
	return g.Book.Get(ctx, repository.GetBookQuery{ID: null.StringFrom(id)})
}

func (g generated) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return g.Book.Get(ctx, repository.GetBookQuery{ISBN: null.StringFrom(isbn)})
}

func (g generated) List(ctx context.Context, shelf int64) (model.Books, error) {
	return g.list(ctx, shelf, false)
}

func (g generated) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	return g.list(ctx, shelf, true)
}

func (g generated) list(ctx context.Context, shelf int64, preload bool) (model.Books, error) {
	return g.Book.List(ctx, repository.ListBookQuery{
		BaseListOptions: repository.BaseListOptions{Limit: null.Uint64From(PageSize), Preload: preload},
		Shelf:           null.Int64From(shelf),
	})
}

func (g generated) Create(ctx context.Context, book *model.Book) error {
	return g.Book.Create(ctx, book)
}

func (g generated) BatchCreate(ctx context.Context, books model.Books) error {
	return g.Book.BatchCreate(ctx, books)
}

func (g generated) Update(ctx context.Context, book *model.Book) error {
	return g.Book.Update(ctx, book)
}

func (g generated) Restock(ctx context.Context, id string) error {
	return g.RWTx(ctx, func(ctx context.Context) error { return restock(ctx, g, id) })
}

// Over returns the same work on a store that is already open.
func Over(db *infrastructure.Store) Repository { return generated{db} }
