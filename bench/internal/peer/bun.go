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

func scanBooks(ctx context.Context, query *bun.SelectQuery, rows *[]*Book) (model.Books, error) {
	err := query.Scan(ctx)
	return convert(*rows, (*Book).model), err
}

func (b withBun) List(ctx context.Context, shelf int64) (model.Books, error) {
	var rows []*Book
	return scanBooks(ctx, b.db.NewSelect().Model(&rows).Where("shelf = ?", shelf).Order("id").Limit(PageSize), &rows)
}

// ListWithAuthors is one statement with a join, so it needs no transaction.
func (b withBun) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	var rows []*Book
	return scanBooks(ctx, b.db.NewSelect().Model(&rows).Relation("Author").Where("shelf = ?", shelf).Order("book.id").Limit(PageSize), &rows)
}

func (b withBun) NextPage(ctx context.Context, after Position) (model.Books, error) {
	var rows []*Book
	return firstPage(scanBooks(ctx, b.db.NewSelect().Model(&rows).Where(beyond, b.beyond(after)...).OrderExpr(newestFirst).Limit(PageSize+1), &rows))
}

func (b withBun) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	var rows []*Book
	return scanBooks(ctx, b.db.NewSelect().Model(&rows).Where(byName, name).Order("id").Limit(PageSize), &rows)
}

func (b withBun) StockByShelf(ctx context.Context, below int64) (stock []Stock, err error) {
	err = b.db.NewSelect().Table("books").ColumnExpr("shelf, SUM(stock) AS copies").Where("shelf < ?", below).Group("shelf").Order("shelf").Scan(ctx, &stock)
	return stock, err
}

func (b withBun) Top(ctx context.Context, from string) (model.Authors, error) {
	var rows []*joinedBook
	err := b.db.NewRaw(b.topBooks(), from).Scan(ctx, &rows)
	return withTopBooks(convert(rows, (*joinedBook).model), err)
}

func (b withBun) GetOrder(ctx context.Context, id string) (*model.Order, error) {
	var row Order
	inOrder := func(lines *bun.SelectQuery) *bun.SelectQuery { return lines.Order("root_position") }
	err := b.db.RunInTx(ctx, b.snapshot(), func(ctx context.Context, tx bun.Tx) error {
		return tx.NewSelect().Model(&row).Relation("Lines", inOrder).Where("id = ?", id).Scan(ctx)
	})
	return row.model(), err
}

func (b withBun) UpdateOrder(ctx context.Context, order *model.Order) error {
	return b.db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		row := &Order{ID: order.ID, Customer: order.Customer, Version: order.Version + 1}
		result, err := tx.NewUpdate().Model(row).WherePK().Where("version = ?", order.Version).Exec(ctx)
		if err != nil {
			return err
		}
		matched, err := result.RowsAffected()
		if err := updated(&order.Version, matched, err); err != nil {
			return err
		}
		if _, err := tx.NewDelete().Table("order_lines").Where("root_id = ?", order.ID).Exec(ctx); err != nil {
			return err
		}
		_, err = tx.NewInsert().Model(new(linesOf(order))).Exec(ctx)
		return err
	})
}

func (b withBun) Save(ctx context.Context, author *model.Author) error {
	return b.Upsert(ctx, model.Authors{author})
}

func (b withBun) Upsert(ctx context.Context, authors model.Authors) error {
	clash := "CONFLICT (id) DO UPDATE"
	if b.Backend == MySQL {
		clash = "DUPLICATE KEY UPDATE"
	}
	_, err := b.db.NewInsert().Model(new(convert(authors, authorRow))).On(clash).Exec(ctx)
	return err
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
	return updated(&book.Version, matched, err)
}

func (b withBun) Restock(ctx context.Context, id string) error {
	return b.db.RunInTx(ctx, b.serializable(), func(ctx context.Context, tx bun.Tx) error {
		b.db = tx
		return restock(ctx, b, id)
	})
}
