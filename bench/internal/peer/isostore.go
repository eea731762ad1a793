package peer

import (
	"context"
	"fmt"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/domain/repository"
	"github.com/isostore/isostore/bench/internal/infrastructure"
	"github.com/isostore/isostore/store"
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

func limit(n uint64) repository.BaseListOptions {
	return repository.BaseListOptions{Limit: null.Uint64From(n)}
}

// Newest returns the query for the first n books, newest first.
func Newest(n uint64) repository.ListBookQuery {
	return repository.ListBookQuery{BaseListOptions: limit(n), OrderBy: []store.Order[model.Book]{repository.BookWhere.PublishedAt.Desc()}}
}

func (g generated) NextPage(ctx context.Context, after Position) (model.Books, error) {
	query := Newest(PageSize)
	query.After = after.Cursor
	books, _, err := g.Book.ListPage(ctx, query)
	return books, err
}

func (g generated) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	return g.Book.List(ctx, repository.ListBookQuery{
		BaseListOptions: limit(PageSize),
		Where:           repository.BookRel.Author.Has(repository.AuthorWhere.Name.Eq(name)),
	})
}

func (g generated) StockByShelf(ctx context.Context, below int64) ([]Stock, error) {
	shelf, copies := repository.BookWhere.Shelf, repository.BookWhere.Stock.Sum()
	rows, err := g.Book.Select(ctx, repository.SelectBookQuery{Terms: []store.Term[model.Book]{shelf, copies}, Where: shelf.Lt(below)})
	return convert(rows, func(row store.Row[model.Book]) (s Stock) {
		s.Shelf, _ = shelf.Of(row)
		s.Copies, _ = copies.Of(row)
		return s
	}), err
}

func (g generated) Top(ctx context.Context, from string) (model.Authors, error) {
	return g.Author.List(ctx, repository.ListAuthorQuery{
		BaseListOptions: limit(TopAuthors),
		Where:           repository.AuthorWhere.ID.Ge(from),
		With:            []store.Load[model.Author]{repository.AuthorRel.Books.Load(Newest(TopBooks))},
	})
}

func (g generated) GetOrder(ctx context.Context, id string) (*model.Order, error) {
	return g.Order.Get(ctx, repository.GetOrderQuery{ID: null.StringFrom(id)})
}

func (g generated) UpdateOrder(ctx context.Context, order *model.Order) error {
	return g.Order.Update(ctx, order)
}

func (g generated) Save(ctx context.Context, author *model.Author) error {
	return g.Author.Save(ctx, author)
}

func (g generated) Upsert(ctx context.Context, authors model.Authors) error {
	return g.Author.Upsert(ctx, authors, store.On(repository.AuthorWhere.ID).Replace())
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
