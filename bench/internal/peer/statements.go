package peer

import (
	"fmt"
	"strings"
	"time"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

const (
	bookColumns  = "id, author_id, isbn, title, shelf, stock, published_at, version"
	selectBooks  = "SELECT " + bookColumns + " FROM books "
	insertBooks  = "INSERT INTO books (" + bookColumns + ") VALUES "
	bookRow      = "(?, ?, ?, ?, ?, ?, ?, ?)"
	selectJoined = "SELECT b.id, b.author_id, b.isbn, b.title, b.shelf, b.stock, b.published_at, b.version, a.name FROM "

	beyond      = "published_at <= ? AND (published_at < ? OR id > ?)"
	newestFirst = "published_at DESC, id"
	byName      = "author_id IN (SELECT id FROM authors WHERE name = ?)"

	insertLines   = "INSERT INTO order_lines (sku, quantity, root_id, root_position) VALUES "
	insertAuthors = "INSERT INTO authors (id, name) "
	orRename      = " ON CONFLICT (id) DO UPDATE SET name = excluded.name"
	upsertArrays  = insertAuthors + "SELECT unnest($1::text[]), unnest($2::text[])" + orRename
)

// statements holds the hand-written SQL, with the backend's placeholders.
type statements struct {
	get, getByISBN, list, joined, nextPage, byAuthorName, stock, top string
	insert, update, save, getOrder, updateOrder, deleteLines         string
}

func (t Target) statements() statements {
	return statements{
		get:          t.numbered(selectBooks + "WHERE id = ?"),
		getByISBN:    t.numbered(selectBooks + "WHERE isbn = ?"),
		list:         t.numbered(selectBooks + "WHERE shelf = ? ORDER BY id LIMIT ?"),
		joined:       t.numbered(selectJoined + "books b LEFT JOIN authors a ON a.id = b.author_id WHERE b.shelf = ? ORDER BY b.id LIMIT ?"),
		nextPage:     t.numbered(selectBooks + "WHERE " + beyond + " ORDER BY " + newestFirst + fmt.Sprint(" LIMIT ", PageSize+1)),
		byAuthorName: t.numbered(selectBooks + "WHERE " + byName + fmt.Sprint(" ORDER BY id LIMIT ", PageSize)),
		stock:        t.numbered("SELECT shelf, SUM(stock) FROM books WHERE shelf < ? GROUP BY shelf ORDER BY shelf"),
		top:          t.numbered(t.topBooks()),
		insert:       t.numbered(insertBooks + bookRow),
		update: t.numbered("UPDATE books SET author_id = ?, isbn = ?, title = ?, shelf = ?, stock = ?, published_at = ?, version = ? " +
			"WHERE id = ? AND version = ?"),
		save: t.upsertAuthors(1),
		getOrder: t.numbered("SELECT o.customer, o.version, l.sku, l.quantity FROM orders o LEFT JOIN order_lines l ON l.root_id = o.id " +
			"WHERE o.id = ? ORDER BY l.root_position"),
		updateOrder: t.numbered("UPDATE orders SET customer = ?, version = version + 1 WHERE id = ? AND version = ?"),
		deleteLines: t.numbered("DELETE FROM order_lines WHERE root_id = ?"),
	}
}

// topBooks is each engine's quickest way to the first rows of each parent, in one statement.
func (t Target) topBooks() string {
	authors := fmt.Sprintf("(SELECT id, name FROM authors WHERE id >= ? ORDER BY id LIMIT %d) a", TopAuthors)
	newest := fmt.Sprintf("FROM books WHERE author_id = a.id ORDER BY %s LIMIT %d", newestFirst, TopBooks)
	const inOrder = " ORDER BY b.author_id, b.published_at DESC, b.id"
	switch t.Backend {
	case PostgreSQL:
		return selectJoined + authors + ", LATERAL (SELECT * " + newest + ") b" + inOrder
	case SQLite:
		return selectJoined + authors + " JOIN books b ON b.id IN (SELECT id " + newest + ")" + inOrder
	}
	return fmt.Sprintf("%s(SELECT books.id, a.name, ROW_NUMBER() OVER (PARTITION BY author_id ORDER BY published_at DESC, books.id) AS n "+
		"FROM %s JOIN books ON author_id = a.id) a JOIN books b ON b.id = a.id WHERE n <= %d%s", selectJoined, authors, TopBooks, inOrder)
}

func (t Target) upsertAuthors(n int) string {
	if t.Backend == MySQL {
		return insertAuthors + "VALUES " + repeated("(?, ?)", n) + " ON DUPLICATE KEY UPDATE name = VALUES(name)"
	}
	return t.numbered(insertAuthors + "VALUES " + repeated("(?, ?)", n) + orRename)
}

func (t Target) insertLines(order *model.Order) (query string, args []any) {
	for i, line := range order.Lines {
		args = append(args, line.SKU, line.Quantity, order.ID, i)
	}
	return t.numbered(insertLines + repeated("(?, ?, ?, ?)", len(order.Lines))), args
}

func repeated(row string, n int) string { return row + strings.Repeat(", "+row, n-1) }

// stored returns a time in the form that compares with the column's.
func (t Target) stored(at time.Time) any {
	if t.Backend == SQLite {
		return at.Format("2006-01-02 15:04:05.000000")
	}
	return at
}

// beyond returns the arguments of the condition that has its name.
func (t Target) beyond(p Position) []any {
	return []any{t.stored(p.PublishedAt), t.stored(p.PublishedAt), p.ID}
}

func bookValues(b *model.Book) []any {
	return []any{b.ID, b.AuthorID, b.ISBN, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version}
}

func updateValues(b *model.Book) []any {
	return []any{b.AuthorID, b.ISBN, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version + 1, b.ID, b.Version}
}

func authorArrays(authors model.Authors) (ids, names []string) {
	return convert(authors, func(a *model.Author) string { return a.ID }), convert(authors, func(a *model.Author) string { return a.Name })
}

type scanner interface{ Scan(...any) error }

func scanBook(row scanner) (*model.Book, error) {
	var b model.Book
	return &b, row.Scan(&b.ID, &b.AuthorID, &b.ISBN, &b.Title, &b.Shelf, &b.Stock, &b.PublishedAt, &b.Version)
}

func scanJoined(row scanner) (*model.Book, error) {
	b, a := new(model.Book), new(model.Author)
	err := row.Scan(&b.ID, &b.AuthorID, &b.ISBN, &b.Title, &b.Shelf, &b.Stock, &b.PublishedAt, &b.Version, &a.Name)
	a.ID, b.ReadonlyReference = b.AuthorID, &struct{ Author *model.Author }{a}
	return b, err
}

func scanStock(row scanner) (s Stock, err error) {
	err = row.Scan(&s.Shelf, &s.Copies)
	return s, err
}

// lineScanner fills in the order too, which each row repeats.
func lineScanner(order *model.Order) func(scanner) (model.Line, error) {
	return func(row scanner) (line model.Line, err error) {
		err = row.Scan(&order.Customer, &order.Version, &line.SKU, &line.Quantity)
		return line, err
	}
}
