package peer

import (
	"context"
	"database/sql"
	"errors"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/peer/ent"
	entauthor "github.com/isostore/isostore/bench/internal/peer/ent/author"
	entbook "github.com/isostore/isostore/bench/internal/peer/ent/book"
	entorder "github.com/isostore/isostore/bench/internal/peer/ent/order"
	entline "github.com/isostore/isostore/bench/internal/peer/ent/orderline"
)

//go:generate go tool ent generate --feature sql/upsert ./ent/schema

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

func (e withEnt) NextPage(ctx context.Context, after Position) (model.Books, error) {
	at := e.stored(after.PublishedAt)
	rows, err := e.Book.Query().Where(entsql.FieldLTE(entbook.FieldPublishedAt, at), entbook.Or(entsql.FieldLT(entbook.FieldPublishedAt, at), entbook.IDGT(after.ID))).
		Order(entbook.ByPublishedAt(entsql.OrderDesc()), entbook.ByID()).Limit(PageSize + 1).All(ctx)
	return firstPage(convert(rows, fromEnt), err)
}

func (e withEnt) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	rows, err := e.Book.Query().Where(entbook.HasAuthorWith(entauthor.Name(name))).Order(entbook.ByID()).Limit(PageSize).All(ctx)
	return convert(rows, fromEnt), err
}

func (e withEnt) StockByShelf(ctx context.Context, below int64) (stock []Stock, err error) {
	err = e.Book.Query().Where(entbook.ShelfLT(below)).Order(entbook.ByShelf()).GroupBy(entbook.FieldShelf).
		Aggregate(ent.As(ent.Sum(entbook.FieldStock), "copies")).Scan(ctx, &stock)
	return stock, err
}

// Top is beyond ent's edges, whose limit is for all the parents together.
func (withEnt) Top(context.Context, string) (model.Authors, error) { return nil, errors.ErrUnsupported }

func (e withEnt) GetOrder(ctx context.Context, id string) (order *model.Order, err error) {
	err = e.inTx(ctx, e.snapshot(), func(tx withEnt) error {
		row, err := tx.Order.Query().Where(entorder.ID(id)).WithLines(func(lines *ent.OrderLineQuery) { lines.Order(entline.ByID()) }).Only(ctx)
		if err == nil {
			lines := convert(row.Edges.Lines, func(l *ent.OrderLine) model.Line { return model.Line{SKU: l.Sku, Quantity: l.Quantity} })
			order = &model.Order{ID: row.ID, Customer: row.Customer, Lines: lines, Version: row.Version}
		}
		return err
	})
	return order, err
}

func (e withEnt) UpdateOrder(ctx context.Context, o *model.Order) error {
	return e.inTx(ctx, nil, func(tx withEnt) error {
		matched, err := tx.Order.Update().Where(entorder.ID(o.ID), entorder.Version(o.Version)).SetCustomer(o.Customer).SetVersion(o.Version + 1).Save(ctx)
		if err := updated(&o.Version, int64(matched), err); err != nil {
			return err
		}
		if _, err := tx.OrderLine.Delete().Where(entline.RootID(o.ID)).Exec(ctx); err != nil {
			return err
		}
		return tx.OrderLine.MapCreateBulk(o.Lines, func(line *ent.OrderLineCreate, i int) {
			line.SetID(int64(i)).SetRootID(o.ID).SetSku(o.Lines[i].SKU).SetQuantity(o.Lines[i].Quantity)
		}).Exec(ctx)
	})
}

func (e withEnt) Save(ctx context.Context, author *model.Author) error {
	return e.Upsert(ctx, model.Authors{author})
}

func (e withEnt) Upsert(ctx context.Context, authors model.Authors) error {
	return e.Author.MapCreateBulk(authors, func(row *ent.AuthorCreate, i int) { row.SetID(authors[i].ID).SetName(authors[i].Name) }).
		OnConflictColumns(entauthor.FieldID).UpdateName().Exec(ctx)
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
	return updated(&b.Version, int64(matched), err)
}

func (e withEnt) Restock(ctx context.Context, id string) error {
	return e.inTx(ctx, e.serializable(), func(tx withEnt) error { return restock(ctx, tx, id) })
}
