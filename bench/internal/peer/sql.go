package peer

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"sync"

	"github.com/lib/pq"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

const (
	bookColumns  = "id, author_id, isbn, title, shelf, stock, published_at, version"
	selectBooks  = "SELECT " + bookColumns + " FROM books "
	insertBooks  = "INSERT INTO books (" + bookColumns + ") VALUES "
	bookRow      = "(?, ?, ?, ?, ?, ?, ?, ?)"
	selectAuthor = "SELECT id, name FROM authors WHERE id "
)

// statements holds the hand-written SQL, with the backend's placeholders.
type statements struct{ get, getByISBN, list, insert, update string }

func (t Target) statements() statements {
	return statements{
		get:       t.numbered(selectBooks + "WHERE id = ?"),
		getByISBN: t.numbered(selectBooks + "WHERE isbn = ?"),
		list:      t.numbered(selectBooks + "WHERE shelf = ? ORDER BY id LIMIT ?"),
		insert:    t.numbered(insertBooks + bookRow),
		update: t.numbered("UPDATE books SET author_id = ?, isbn = ?, title = ?, shelf = ?, stock = ?, published_at = ?, version = ? " +
			"WHERE id = ? AND version = ?"),
	}
}

func bookValues(b *model.Book) []any {
	return []any{b.ID, b.AuthorID, b.ISBN, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version}
}

func updateValues(b *model.Book) []any {
	return []any{b.AuthorID, b.ISBN, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version + 1, b.ID, b.Version}
}

type scanner interface{ Scan(...any) error }

func scanBook(row scanner) (*model.Book, error) {
	var b model.Book
	return &b, row.Scan(&b.ID, &b.AuthorID, &b.ISBN, &b.Title, &b.Shelf, &b.Stock, &b.PublishedAt, &b.Version)
}

func scanAuthor(row scanner) (*model.Author, error) {
	var a model.Author
	return &a, row.Scan(&a.ID, &a.Name)
}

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

// Dump returns every book by key, to check that all contenders wrote the same.
func Dump(ctx context.Context, target Target) (model.Books, error) {
	db, err := target.open("postgres")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	return queryAll(ctx, handWritten{db: db}, scanBook, selectBooks+"ORDER BY id")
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

func (h handWritten) ListWithAuthors(ctx context.Context, shelf int64) (books model.Books, err error) {
	err = inTx(ctx, h.db, h.snapshot(), func(tx *sql.Tx) error {
		h.tx = tx
		if books, err = h.List(ctx, shelf); err != nil {
			return err
		}
		ids := authorIDs(books)
		test, args := "= ANY($1)", []any{pq.StringArray(ids)}
		if h.Backend != PostgreSQL {
			test, args = "IN (?"+strings.Repeat(", ?", len(ids)-1)+")", convert(ids, func(id string) any { return id })
		}
		authors, err := queryAll(ctx, h, scanAuthor, selectAuthor+test, args...)
		attach(books, authors)
		return err
	})
	return books, err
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
	_, err := h.exec(ctx, h.numbered(insertBooks+bookRow+strings.Repeat(", "+bookRow, len(books)-1)), args...)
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
	return updated(book, matched, err)
}

func (h handWritten) Restock(ctx context.Context, id string) error {
	return inTx(ctx, h.db, h.serializable(), func(tx *sql.Tx) error {
		h.tx = tx
		return restock(ctx, h, id)
	})
}
