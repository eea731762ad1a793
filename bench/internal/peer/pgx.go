package peer

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

type native struct {
	Target
	statements

	pool *pgxpool.Pool
}

// Pgx returns pgx without database/sql: its pool, its statement cache, binary
// results, a Batch for several statements, and CopyFrom for many rows.
func Pgx(ctx context.Context, target Target) (Repository, error) {
	pool, err := pgxpool.New(ctx, WithParameter(target.URL, fmt.Sprint("pool_max_conns=", PoolSize)))
	return native{target, target.statements(), pool}, err
}

func (n native) Close() error {
	n.pool.Close()
	return nil
}

func collect[T any](ctx context.Context, n native, scan func(scanner) (T, error), query string, args ...any) ([]T, error) {
	rows, err := n.pool.Query(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (T, error) { return scan(row) })
}

func (n native) Get(ctx context.Context, id string) (*model.Book, error) {
	return scanBook(n.pool.QueryRow(ctx, n.get, id))
}

func (n native) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return scanBook(n.pool.QueryRow(ctx, n.getByISBN, isbn))
}

func (n native) List(ctx context.Context, shelf int64) (model.Books, error) {
	return collect(ctx, n, scanBook, n.list, shelf, PageSize)
}

func (n native) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	return collect(ctx, n, scanJoined, n.joined, shelf, PageSize)
}

func (n native) NextPage(ctx context.Context, after Position) (model.Books, error) {
	return firstPage(collect(ctx, n, scanBook, n.nextPage, n.beyond(after)...))
}

func (n native) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	return collect(ctx, n, scanBook, n.byAuthorName, name)
}

func (n native) StockByShelf(ctx context.Context, below int64) ([]Stock, error) {
	return collect(ctx, n, scanStock, n.stock, below)
}

func (n native) Top(ctx context.Context, from string) (model.Authors, error) {
	return withTopBooks(collect(ctx, n, scanJoined, n.top, from))
}

func (n native) GetOrder(ctx context.Context, id string) (_ *model.Order, err error) {
	order := &model.Order{ID: id}
	order.Lines, err = collect(ctx, n, lineScanner(order), n.getOrder, id)
	return order, err
}

// mustMatch makes an UPDATE of no row fail, and so ends the transaction of its Batch.
func mustMatch(update string) string {
	return "WITH matched AS (" + update + " RETURNING 1) SELECT 1 / count(*) FROM matched"
}

func (n native) UpdateOrder(ctx context.Context, order *model.Order) error {
	var batch pgx.Batch
	batch.Queue(mustMatch(n.updateOrder), order.Customer, order.ID, order.Version)
	batch.Queue(n.deleteLines, order.ID)
	query, args := n.insertLines(order)
	batch.Queue(query, args...)
	return updated(&order.Version, 1, n.pool.SendBatch(ctx, &batch).Close())
}

func (n native) Save(ctx context.Context, author *model.Author) error {
	_, err := n.pool.Exec(ctx, n.save, author.ID, author.Name)
	return err
}

func (n native) Upsert(ctx context.Context, authors model.Authors) error {
	ids, names := authorArrays(authors)
	_, err := n.pool.Exec(ctx, upsertArrays, ids, names)
	return err
}

func (n native) Create(ctx context.Context, book *model.Book) error {
	_, err := n.pool.Exec(ctx, n.insert, bookValues(book)...)
	return err
}

func (n native) BatchCreate(ctx context.Context, books model.Books) error {
	rows := pgx.CopyFromSlice(len(books), func(i int) ([]any, error) { return bookValues(books[i]), nil })
	_, err := n.pool.CopyFrom(ctx, pgx.Identifier{"books"}, strings.Split(bookColumns, ", "), rows)
	return err
}

func (n native) Update(ctx context.Context, book *model.Book) error {
	tag, err := n.pool.Exec(ctx, n.update, updateValues(book)...)
	return updated(&book.Version, tag.RowsAffected(), err)
}

// Restock sends BEGIN with the read, and COMMIT with the write.
func (n native) Restock(ctx context.Context, id string) error {
	return n.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) (err error) {
		var book *model.Book
		var read, write pgx.Batch
		read.Queue("BEGIN ISOLATION LEVEL SERIALIZABLE")
		read.Queue(n.get, id).QueryRow(func(row pgx.Row) (err error) {
			book, err = scanBook(row)
			return err
		})
		if err = conn.SendBatch(ctx, &read).Close(); err == nil {
			book.Stock++
			write.Queue(n.update, updateValues(book)...)
			write.Queue("COMMIT")
			err = conn.SendBatch(ctx, &write).Close()
		}
		if err != nil {
			_, _ = conn.Exec(ctx, "ROLLBACK") // The pool drops a connection on which this fails.
		}
		return err
	})
}
