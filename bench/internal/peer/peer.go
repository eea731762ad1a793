// Package peer writes one small repository in each of the ways that isostore is
// compared with. Each is set up as its documentation advises for speed.
package peer

import (
	"context"
	"errors"
	"time"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

// PageSize is how many books a list returns.
const PageSize = 100

// How many of each [Repository.Top] returns.
const (
	TopAuthors = 20
	TopBooks   = 3
)

// Position is the end of a page of the newest books, as a cursor and as its values.
type Position struct {
	Cursor      string
	PublishedAt time.Time
	ID          string
}

// Stock is the copies on one shelf.
type Stock struct{ Shelf, Copies int64 }

// Repository is the work that is measured. A library that has no way to do a part returns [errors.ErrUnsupported].
type Repository interface {
	Get(ctx context.Context, id string) (*model.Book, error)
	GetByISBN(ctx context.Context, isbn string) (*model.Book, error)

	// List returns the first page of a shelf, by key.
	List(ctx context.Context, shelf int64) (model.Books, error)

	// ListWithAuthors adds each book's author, from the same snapshot.
	ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error)

	// NextPage returns the newest books beyond a position. It fetches one more, to learn if that is the last page.
	NextPage(ctx context.Context, after Position) (model.Books, error)

	// ByAuthorName filters through the relation, and returns the first page by key.
	ByAuthorName(ctx context.Context, name string) (model.Books, error)

	// StockByShelf sums the stock of each shelf below the given one, in order.
	StockByShelf(ctx context.Context, below int64) ([]Stock, error)

	// Top returns the authors from a key on, each with their newest books.
	Top(ctx context.Context, from string) (model.Authors, error)

	// GetOrder reads an order and its lines from one snapshot, and UpdateOrder replaces both as Update does a book.
	GetOrder(ctx context.Context, id string) (*model.Order, error)
	UpdateOrder(ctx context.Context, order *model.Order) error

	// Save and Upsert create authors, or rename those that exist.
	Save(ctx context.Context, author *model.Author) error
	Upsert(ctx context.Context, authors model.Authors) error

	// Create and BatchCreate take books whose version is 1.
	Create(ctx context.Context, book *model.Book) error
	BatchCreate(ctx context.Context, books model.Books) error

	// Update writes every column if the version is the stored one, and adds 1 to it.
	Update(ctx context.Context, book *model.Book) error

	// Restock reads a book and updates it, in a serializable transaction.
	Restock(ctx context.Context, id string) error

	Close() error
}

var errStale = errors.New("the version is not the stored one")

// updated ends an Update that matched the given number of rows.
func updated(version *int64, matched int64, err error) error {
	if err == nil && matched != 1 {
		err = errStale
	}
	if err == nil {
		*version++
	}
	return err
}

// restock is the body of Restock, for a repository that is in a transaction.
func restock(ctx context.Context, tx interface {
	Get(context.Context, string) (*model.Book, error)
	Update(context.Context, *model.Book) error
}, id string,
) error {
	book, err := tx.Get(ctx, id)
	if err != nil {
		return err
	}
	book.Stock++
	return tx.Update(ctx, book)
}

func firstPage(books model.Books, err error) (model.Books, error) {
	return books[:min(len(books), PageSize)], err
}

// withTopBooks groups books that come with their authors, in the order of those.
func withTopBooks(books model.Books, err error) (authors model.Authors, _ error) {
	for _, book := range books {
		if len(authors) == 0 || authors[len(authors)-1].ID != book.AuthorID {
			authors = append(authors, book.ReadonlyReference.Author)
			book.ReadonlyReference.Author.ReadonlyReference = new(struct{ Books []*model.Book })
		}
		top := authors[len(authors)-1].ReadonlyReference
		top.Books, book.ReadonlyReference = append(top.Books, book), nil
	}
	return authors, err
}

func authorIDs(books model.Books) []string {
	var ids []string
	seen := map[string]bool{}
	for _, book := range books {
		if !seen[book.AuthorID] {
			ids, seen[book.AuthorID] = append(ids, book.AuthorID), true
		}
	}
	return ids
}

func attach(books model.Books, authors []*model.Author) {
	byID := make(map[string]*model.Author, len(authors))
	for _, author := range authors {
		byID[author.ID] = author
	}
	for _, book := range books {
		book.ReadonlyReference = &struct{ Author *model.Author }{byID[book.AuthorID]}
	}
}

func convert[From, To any](rows []From, one func(From) To) []To {
	converted := make([]To, len(rows))
	for i, row := range rows {
		converted[i] = one(row)
	}
	return converted
}
