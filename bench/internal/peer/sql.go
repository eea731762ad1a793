package peer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/lib/pq"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

// handWritten is database/sql with a direct scan.
type handWritten struct {
	Target
	statements

	db       *sql.DB
	tx       *sql.Tx
	prepared *sync.Map // of *sql.Stmt by text; nil sends the text each time
}

// Plain returns database/sql as people write it: text and arguments in one call.
func Plain(_ context.Context, target Target) (Repository, error) {
	db, err := target.open("postgres")
	return handWritten{Target: target, statements: target.statements(), db: db}, err
}

// Floor returns the least that isostore's drivers can be asked to do: a reused
// prepared statement and a direct scan, and COPY for a batch on PostgreSQL.
func Floor(_ context.Context, target Target) (Repository, error) {
	db, err := target.open("postgres")
	return handWritten{Target: target, statements: target.statements(), db: db, prepared: new(sync.Map)}, err
}

// Dump returns the rows that a query selects as text, to check that all contenders wrote the same.
func Dump(ctx context.Context, target Target, query string) ([]string, error) {
	db, err := target.open("postgres")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	list, _, _ := strings.Cut(query, " FROM ")
	columns := strings.Count(list, ",") + 1
	return queryAll(ctx, handWritten{db: db}, func(row scanner) (string, error) {
		cells := make([]string, columns)
		targets := make([]any, columns)
		for i := range cells {
			targets[i] = &cells[i]
		}
		err := row.Scan(targets...)
		return fmt.Sprint(cells), err
	}, query)
}

func (h handWritten) Close() error { return h.db.Close() }

func (h handWritten) statement(ctx context.Context, query string) (*sql.Stmt, error) {
	found, ok := h.prepared.Load(query)
	if !ok {
		statement, err := h.db.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		found, _ = h.prepared.LoadOrStore(query, statement)
	}
	if h.tx != nil {
		return h.tx.StmtContext(ctx, found.(*sql.Stmt)), nil
	}
	return found.(*sql.Stmt), nil
}

func (h handWritten) query(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	switch {
	case h.prepared != nil:
		statement, err := h.statement(ctx, query)
		if err != nil {
			return nil, err
		}
		return statement.QueryContext(ctx, args...)
	case h.tx != nil:
		return h.tx.QueryContext(ctx, query, args...)
	}
	return h.db.QueryContext(ctx, query, args...)
}

func (h handWritten) exec(ctx context.Context, query string, args ...any) (matched int64, err error) {
	var result sql.Result
	switch {
	case h.prepared != nil:
		var statement *sql.Stmt
		if statement, err = h.statement(ctx, query); err == nil {
			result, err = statement.ExecContext(ctx, args...)
		}
	case h.tx != nil:
		result, err = h.tx.ExecContext(ctx, query, args...)
	default:
		result, err = h.db.ExecContext(ctx, query, args...)
	}
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func queryAll[T any](ctx context.Context, h handWritten, scan func(scanner) (T, error), query string, args ...any) ([]T, error) {
	rows, err := h.query(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		one, err := scan(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, rows.Err()
}

func (h handWritten) one(ctx context.Context, query, arg string) (*model.Book, error) {
	rows, err := h.query(ctx, query, arg)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if !rows.Next() {
		return nil, errors.Join(sql.ErrNoRows, rows.Err())
	}
	return scanBook(rows)
}

func (h handWritten) Get(ctx context.Context, id string) (*model.Book, error) {
	return h.one(ctx, h.get, id)
}

func (h handWritten) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return h.one(ctx, h.getByISBN, isbn)
}

func (h handWritten) List(ctx context.Context, shelf int64) (model.Books, error) {
	return queryAll(ctx, h, scanBook, h.list, shelf, PageSize)
}

func (h handWritten) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	return queryAll(ctx, h, scanJoined, h.joined, shelf, PageSize)
}

func (h handWritten) NextPage(ctx context.Context, after Position) (model.Books, error) {
	return firstPage(queryAll(ctx, h, scanBook, h.nextPage, h.beyond(after)...))
}

func (h handWritten) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	return queryAll(ctx, h, scanBook, h.byAuthorName, name)
}

func (h handWritten) StockByShelf(ctx context.Context, below int64) ([]Stock, error) {
	return queryAll(ctx, h, scanStock, h.stock, below)
}

func (h handWritten) Top(ctx context.Context, from string) (model.Authors, error) {
	return withTopBooks(queryAll(ctx, h, scanJoined, h.top, from))
}

func (h handWritten) GetOrder(ctx context.Context, id string) (_ *model.Order, err error) {
	order := &model.Order{ID: id}
	order.Lines, err = queryAll(ctx, h, lineScanner(order), h.getOrder, id)
	return order, err
}

func (h handWritten) UpdateOrder(ctx context.Context, order *model.Order) error {
	return inTx(ctx, h.db, nil, func(tx *sql.Tx) error {
		h.tx = tx
		matched, err := h.exec(ctx, h.updateOrder, order.Customer, order.ID, order.Version)
		if err := updated(&order.Version, matched, err); err != nil {
			return err
		}
		if _, err := h.exec(ctx, h.deleteLines, order.ID); err != nil {
			return err
		}
		query, args := h.insertLines(order)
		_, err = h.exec(ctx, query, args...)
		return err
	})
}

func (h handWritten) Save(ctx context.Context, author *model.Author) error {
	_, err := h.exec(ctx, h.save, author.ID, author.Name)
	return err
}

func (h handWritten) Upsert(ctx context.Context, authors model.Authors) (err error) {
	if h.Backend == PostgreSQL {
		ids, names := authorArrays(authors)
		_, err = h.exec(ctx, upsertArrays, pq.StringArray(ids), pq.StringArray(names))
		return err
	}
	args := make([]any, 0, 2*len(authors))
	for _, author := range authors {
		args = append(args, author.ID, author.Name)
	}
	_, err = h.exec(ctx, h.upsertAuthors(len(authors)), args...)
	return err
}

func (h handWritten) Create(ctx context.Context, book *model.Book) error {
	_, err := h.exec(ctx, h.insert, bookValues(book)...)
	return err
}

func (h handWritten) BatchCreate(ctx context.Context, books model.Books) error {
	if h.prepared != nil && h.Backend == PostgreSQL {
		return inTx(ctx, h.db, nil, func(tx *sql.Tx) error { return copyIn(ctx, tx, books) })
	}
	args := make([]any, 0, 8*len(books))
	for _, book := range books {
		args = append(args, bookValues(book)...)
	}
	_, err := h.exec(ctx, h.numbered(insertBooks+repeated(bookRow, len(books))), args...)
	return err
}

func copyIn(ctx context.Context, tx *sql.Tx, books model.Books) error {
	statement, err := tx.PrepareContext(ctx, "COPY books ("+bookColumns+") FROM STDIN")
	if err != nil {
		return err
	}
	defer statement.Close()
	for _, book := range books {
		if _, err := statement.ExecContext(ctx, bookValues(book)...); err != nil {
			return err
		}
	}
	_, err = statement.ExecContext(ctx)
	return err
}

func (h handWritten) Update(ctx context.Context, book *model.Book) error {
	matched, err := h.exec(ctx, h.update, updateValues(book)...)
	return updated(&book.Version, matched, err)
}

func (h handWritten) Restock(ctx context.Context, id string) error {
	return inTx(ctx, h.db, h.serializable(), func(tx *sql.Tx) error {
		h.tx = tx
		return restock(ctx, h, id)
	})
}
