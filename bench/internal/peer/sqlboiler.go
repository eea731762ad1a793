package peer

import (
	"context"
	"database/sql"
	"errors"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/aarondl/sqlboiler/v4/queries"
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

func (b withBoiler) NextPage(ctx context.Context, after Position) (model.Books, error) {
	return firstPage(b.models.Books(ctx, b.exec, qm.Where(beyond, b.beyond(after)...), qm.OrderBy(newestFirst), qm.Limit(PageSize+1)))
}

func (b withBoiler) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	return b.models.Books(ctx, b.exec, qm.Where(byName, name), qm.OrderBy("id"), qm.Limit(PageSize))
}

func (b withBoiler) StockByShelf(ctx context.Context, below int64) (stock []Stock, err error) {
	err = b.models.Query(qm.Select("shelf", "SUM(stock) AS copies"), qm.From("books"), qm.Where("shelf < ?", below), qm.GroupBy("shelf"), qm.OrderBy("shelf")).
		Bind(ctx, b.exec, &stock)
	return stock, err
}

func (b withBoiler) Top(ctx context.Context, from string) (model.Authors, error) {
	var rows []*joinedBook
	err := queries.Raw(b.numbered(b.topBooks()), from).Bind(ctx, b.exec, &rows)
	return withTopBooks(convert(rows, (*joinedBook).model), err)
}

func (b withBoiler) GetOrder(ctx context.Context, id string) (*model.Order, error) {
	var row Order
	err := inTx(ctx, b.DB, b.snapshot(), func(tx *sql.Tx) error {
		if err := b.models.Query(qm.From("orders"), qm.Where("id = ?", id)).Bind(ctx, tx, &row); err != nil {
			return err
		}
		return b.models.Query(qm.From("order_lines"), qm.Where("root_id = ?", id), qm.OrderBy("root_position")).Bind(ctx, tx, &row.Lines)
	})
	return row.model(), err
}

func (b withBoiler) UpdateOrder(ctx context.Context, order *model.Order) error {
	return inTx(ctx, b.DB, nil, func(tx *sql.Tx) error {
		update := b.models.Query(qm.From("orders"), qm.Where("id = ? AND version = ?", order.ID, order.Version))
		queries.SetUpdate(update, orderChanges(order))
		result, err := update.ExecContext(ctx, tx)
		if err != nil {
			return err
		}
		matched, err := result.RowsAffected()
		if err := updated(&order.Version, matched, err); err != nil {
			return err
		}
		lines := b.models.Query(qm.From("order_lines"), qm.Where("root_id = ?", order.ID))
		queries.SetDelete(lines)
		_, err = lines.ExecContext(ctx, tx)
		for i := 0; i < len(order.Lines) && err == nil; i++ {
			err = b.models.InsertLine(ctx, tx, order, i)
		}
		return err
	})
}

// Save sends the statement of sqlboiler's own Upsert, which isostore's row models leave out.
func (b withBoiler) Save(ctx context.Context, author *model.Author) error {
	_, err := b.exec.ExecContext(ctx, b.upsertAuthors(1), author.ID, author.Name)
	return err
}

// Upsert of many rows is not something that sqlboiler offers.
func (withBoiler) Upsert(context.Context, model.Authors) error { return errors.ErrUnsupported }

func (b withBoiler) Create(ctx context.Context, book *model.Book) error {
	return b.models.InsertBook(ctx, b.exec, book)
}

// BatchCreate is not something that sqlboiler offers.
func (withBoiler) BatchCreate(context.Context, model.Books) error { return errors.ErrUnsupported }

func (b withBoiler) Update(ctx context.Context, book *model.Book) error {
	matched, err := b.models.UpdateBooks(ctx, b.exec, changes(book), qm.Where("id = ? AND version = ?", book.ID, book.Version))
	return updated(&book.Version, matched, err)
}

func (b withBoiler) Restock(ctx context.Context, id string) error {
	return inTx(ctx, b.DB, b.serializable(), func(tx *sql.Tx) error {
		b.exec = tx
		return restock(ctx, b, id)
	})
}
