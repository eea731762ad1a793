// Package peer writes one small repository in each of the ways that isostore is
// compared with. Each is set up as its documentation advises for speed.
package peer

import (
	"context"
	"errors"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

// PageSize is how many books a list returns.
const PageSize = 100

// Repository is the work that is measured.
type Repository interface {
	Get(ctx context.Context, id string) (*model.Book, error)
	GetByISBN(ctx context.Context, isbn string) (*model.Book, error)

	// List returns the first page of a shelf, by key.
	List(ctx context.Context, shelf int64) (model.Books, error)

	// ListWithAuthors adds each book's author, from the same snapshot.
	ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error)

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
func updated(book *model.Book, matched int64, err error) error {
	if err == nil && matched != 1 {
		err = errStale
	}
	if err == nil {
		book.Version++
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
