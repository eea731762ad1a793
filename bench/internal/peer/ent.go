package peer

import (
	"context"
	"database/sql"
	"errors"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/peer/ent"
	entbook "github.com/isostore/isostore/bench/internal/peer/ent/book"
)

//go:generate go tool ent generate ./ent/schema

type withEnt struct {
	Target
	*ent.Client
}

// Ent returns ent's generated client, on pgx for PostgreSQL.
func Ent(_ context.Context, target Target) (Repository, error) {
	pool, err := target.open("pgx")
	name := map[string]string{MySQL: dialect.MySQL, PostgreSQL: dialect.Postgres, SQLite: dialect.SQLite}[target.Backend]
	return withEnt{target, ent.NewClient(ent.Driver(entsql.OpenDB(name, pool)))}, err
}

func fromEnt(b *ent.Book) *model.Book {
	if b == nil {
		return nil
	}
	row := Book{b.ID, b.AuthorID, b.Isbn, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version, nil}
	if author := b.Edges.Author; author != nil {
		row.Author = &Author{author.ID, author.Name}
	}
	return row.model()
}

func (e withEnt) inTx(ctx context.Context, options *sql.TxOptions, fn func(withEnt) error) error {
	tx, err := e.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	if err := fn(withEnt{e.Target, tx.Client()}); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func (e withEnt) Get(ctx context.Context, id string) (*model.Book, error) {
	row, err := e.Book.Get(ctx, id)
	return fromEnt(row), err
}

func (e withEnt) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	row, err := e.Book.Query().Where(entbook.Isbn(isbn)).Only(ctx)
	return fromEnt(row), err
}

func (e withEnt) shelf(shelf int64) *ent.BookQuery {
	return e.Book.Query().Where(entbook.Shelf(shelf)).Order(entbook.ByID()).Limit(PageSize)
}

func (e withEnt) List(ctx context.Context, shelf int64) (model.Books, error) {
	rows, err := e.shelf(shelf).All(ctx)
	return convert(rows, fromEnt), err
}

func (e withEnt) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	var rows []*ent.Book
	err := e.inTx(ctx, e.snapshot(), func(tx withEnt) (err error) {
		rows, err = tx.shelf(shelf).WithAuthor().All(ctx)
		return err
	})
	return convert(rows, fromEnt), err
}

func (e withEnt) creation(b *model.Book) *ent.BookCreate {
	return e.Book.Create().SetID(b.ID).SetAuthorID(b.AuthorID).SetIsbn(b.ISBN).SetTitle(b.Title).
		SetShelf(b.Shelf).SetStock(b.Stock).SetPublishedAt(b.PublishedAt).SetVersion(b.Version)
}

func (e withEnt) Create(ctx context.Context, book *model.Book) error {
	return e.creation(book).Exec(ctx)
}

func (e withEnt) BatchCreate(ctx context.Context, books model.Books) error {
	return e.Book.CreateBulk(convert(books, e.creation)...).Exec(ctx)
}

func (e withEnt) Update(ctx context.Context, b *model.Book) error {
	matched, err := e.Book.Update().Where(entbook.ID(b.ID), entbook.Version(b.Version)).SetAuthorID(b.AuthorID).SetIsbn(b.ISBN).
		SetTitle(b.Title).SetShelf(b.Shelf).SetStock(b.Stock).SetPublishedAt(b.PublishedAt).SetVersion(b.Version + 1).Save(ctx)
	return updated(b, int64(matched), err)
}

func (e withEnt) Restock(ctx context.Context, id string) error {
	return e.inTx(ctx, e.serializable(), func(tx withEnt) error { return restock(ctx, tx, id) })
}
