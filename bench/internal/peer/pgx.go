package peer

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

type native struct {
	statements

	pool *pgxpool.Pool
	db   interface {
		Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
		Query(context.Context, string, ...any) (pgx.Rows, error)
		QueryRow(context.Context, string, ...any) pgx.Row
	}
}

// Pgx returns pgx without database/sql: its pool, its statement cache, binary
// results, and CopyFrom for a batch.
func Pgx(ctx context.Context, target Target) (Repository, error) {
	pool, err := pgxpool.New(ctx, WithParameter(target.URL, fmt.Sprint("pool_max_conns=", PoolSize)))
	return native{target.statements(), pool, pool}, err
}

func (n native) Close() error {
	n.pool.Close()
	return nil
}

func collect[T any](ctx context.Context, n native, scan func(scanner) (T, error), query string, args ...any) ([]T, error) {
	rows, err := n.db.Query(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (T, error) { return scan(row) })
}

func (n native) Get(ctx context.Context, id string) (*model.Book, error) {
	return scanBook(n.db.QueryRow(ctx, n.get, id))
}

func (n native) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return scanBook(n.db.QueryRow(ctx, n.getByISBN, isbn))
}

func (n native) List(ctx context.Context, shelf int64) (model.Books, error) {
	return collect(ctx, n, scanBook, n.list, shelf, PageSize)
}

func (n native) ListWithAuthors(ctx context.Context, shelf int64) (books model.Books, err error) {
	err = pgx.BeginTxFunc(ctx, n.pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		n.db = tx
		if books, err = n.List(ctx, shelf); err != nil {
			return err
		}
		authors, err := collect(ctx, n, scanAuthor, selectAuthor+"= ANY($1)", authorIDs(books))
		attach(books, authors)
		return err
	})
	return books, err
}

func (n native) Create(ctx context.Context, book *model.Book) error {
	_, err := n.db.Exec(ctx, n.insert, bookValues(book)...)
	return err
}

func (n native) BatchCreate(ctx context.Context, books model.Books) error {
	rows := pgx.CopyFromSlice(len(books), func(i int) ([]any, error) { return bookValues(books[i]), nil })
	_, err := n.pool.CopyFrom(ctx, pgx.Identifier{"books"}, strings.Split(bookColumns, ", "), rows)
	return err
}

func (n native) Update(ctx context.Context, book *model.Book) error {
	tag, err := n.db.Exec(ctx, n.update, updateValues(book)...)
	return updated(book, tag.RowsAffected(), err)
}

func (n native) Restock(ctx context.Context, id string) error {
	return pgx.BeginTxFunc(ctx, n.pool, pgx.TxOptions{IsoLevel: pgx.Serializable}, func(tx pgx.Tx) error {
		n.db = tx
		return restock(ctx, n, id)
	})
}
