package peer

import (
	"context"
	"io"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"github.com/uptrace/bun/schema"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

type withBun struct {
	Target
	io.Closer

	db bun.IDB
}

// Bun returns bun, on its own driver for PostgreSQL. It puts arguments into the
// text, so each statement is one round trip.
func Bun(_ context.Context, target Target) (Repository, error) {
	pool, err := target.open("pg")
	if err != nil {
		return nil, err
	}
	dialect := map[string]schema.Dialect{MySQL: mysqldialect.New(), PostgreSQL: pgdialect.New(), SQLite: sqlitedialect.New()}[target.Backend]
	return withBun{target, pool, bun.NewDB(pool, dialect)}, nil
}

func (b withBun) one(ctx context.Context, where, arg string) (*model.Book, error) {
	var row Book
	err := b.db.NewSelect().Model(&row).Where(where, arg).Scan(ctx)
	return row.model(), err
}

func (b withBun) Get(ctx context.Context, id string) (*model.Book, error) {
	return b.one(ctx, "id = ?", id)
}

func (b withBun) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return b.one(ctx, "isbn = ?", isbn)
}

func (b withBun) list(ctx context.Context, shelf int64, withAuthors bool) (model.Books, error) {
	var rows []*Book
	query := b.db.NewSelect().Model(&rows).Where("shelf = ?", shelf).Order("book.id").Limit(PageSize)
	if withAuthors {
		query = query.Relation("Author")
	}
	err := query.Scan(ctx)
	return convert(rows, (*Book).model), err
}

func (b withBun) List(ctx context.Context, shelf int64) (model.Books, error) {
	return b.list(ctx, shelf, false)
}

// ListWithAuthors is one statement with a join, so it needs no transaction.
func (b withBun) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	return b.list(ctx, shelf, true)
}

func (b withBun) Create(ctx context.Context, book *model.Book) error {
	_, err := b.db.NewInsert().Model(rowOf(book)).Exec(ctx)
	return err
}

func (b withBun) BatchCreate(ctx context.Context, books model.Books) error {
	_, err := b.db.NewInsert().Model(new(convert(books, rowOf))).Exec(ctx)
	return err
}

func (b withBun) Update(ctx context.Context, book *model.Book) error {
	row := rowOf(book)
	row.Version++
	result, err := b.db.NewUpdate().Model(row).WherePK().Where("version = ?", book.Version).Exec(ctx)
	if err != nil {
		return err
	}
	matched, err := result.RowsAffected()
	return updated(book, matched, err)
}

func (b withBun) Restock(ctx context.Context, id string) error {
	return b.db.RunInTx(ctx, b.serializable(), func(ctx context.Context, tx bun.Tx) error {
		b.db = tx
		return restock(ctx, b, id)
	})
}
