package peer

import (
	"context"
	"database/sql"
	"errors"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/aarondl/sqlboiler/v4/queries/qm"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/infrastructure/mysql"
	"github.com/isostore/isostore/bench/internal/infrastructure/postgresql"
	"github.com/isostore/isostore/bench/internal/infrastructure/sqlite"
	"github.com/isostore/isostore/bench/internal/peer/boiler"
)

type withBoiler struct {
	Target
	*sql.DB

	models boiler.Models
	exec   boil.ContextExecutor
}

// SQLBoiler returns sqlboiler's models, without hooks, with query mods and a marshaller.
func SQLBoiler(_ context.Context, target Target) (Repository, error) {
	db, err := target.open("postgres")
	models := map[string]boiler.Models{MySQL: mysql.Boiler(), PostgreSQL: postgresql.Boiler(), SQLite: sqlite.Boiler()}[target.Backend]
	return withBoiler{target, db, models, db}, err
}

func (b withBoiler) Get(ctx context.Context, id string) (*model.Book, error) {
	return b.models.Book(ctx, b.exec, qm.Where("id = ?", id))
}

func (b withBoiler) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return b.models.Book(ctx, b.exec, qm.Where("isbn = ?", isbn))
}

func (b withBoiler) List(ctx context.Context, shelf int64) (model.Books, error) {
	return b.models.Books(ctx, b.exec, qm.Where("shelf = ?", shelf), qm.OrderBy("id"), qm.Limit(PageSize))
}

func (b withBoiler) ListWithAuthors(ctx context.Context, shelf int64) (books model.Books, err error) {
	err = inTx(ctx, b.DB, b.snapshot(), func(tx *sql.Tx) error {
		b.exec = tx
		if books, err = b.List(ctx, shelf); err != nil {
			return err
		}
		authors, err := b.models.Authors(ctx, tx, qm.WhereIn("id IN ?", convert(authorIDs(books), func(id string) any { return id })...))
		attach(books, authors)
		return err
	})
	return books, err
}

func (b withBoiler) Create(ctx context.Context, book *model.Book) error {
	return b.models.InsertBook(ctx, b.exec, book)
}

// BatchCreate is not something that sqlboiler offers.
func (withBoiler) BatchCreate(context.Context, model.Books) error { return errors.ErrUnsupported }

func (b withBoiler) Update(ctx context.Context, book *model.Book) error {
	matched, err := b.models.UpdateBooks(ctx, b.exec, changes(book), qm.Where("id = ? AND version = ?", book.ID, book.Version))
	return updated(book, matched, err)
}

func (b withBoiler) Restock(ctx context.Context, id string) error {
	return inTx(ctx, b.DB, b.serializable(), func(tx *sql.Tx) error {
		b.exec = tx
		return restock(ctx, b, id)
	})
}
