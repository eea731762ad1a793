package usecase

import (
	"context"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/store"
)

// Shelve puts a book in genres, and creates those that its tenant does not have.
func (s Shop) Shelve(ctx context.Context, bookID string, names ...string) error {
	genre, link := repository.GenreWhere, repository.BookGenreWhere
	return s.Work.RunInTx(ctx, func(ctx context.Context, tx repository.Stores) error {
		book, err := tx.Book.Get(ctx, repository.GetBookQuery{BaseGetOptions: orFail(), ID: null.StringFrom(bookID)})
		if err != nil {
			return err
		}
		var genres model.Genres
		for _, name := range names {
			genres = append(genres, &model.Genre{TenantID: book.TenantID, Name: name})
		}
		if err := tx.Genre.Upsert(ctx, genres, store.On(genre.TenantID, genre.Name).Ignore()); err != nil {
			return err
		}
		var links model.BookGenres
		for _, g := range genres {
			links = append(links, &model.BookGenre{BookID: bookID, GenreID: g.ID})
		}
		return tx.BookGenre.Upsert(ctx, links, store.On(link.BookID, link.GenreID).Ignore())
	})
}

// RetireGenre hides a genre, and leaves its books in their others.
func (s Shop) RetireGenre(ctx context.Context, tenantID, name string) error {
	genre := repository.GenreWhere
	_, err := s.Stores.Genre.UpdateWhere(ctx, genre.TenantID.Eq(tenantID).And(genre.Name.EqFold(name)), genre.Retired.Set(true))
	return err
}

// Browse returns the tenant's books in a genre, the last published first, each with all its genres.
func (s Shop) Browse(ctx context.Context, tenantID, name string) (model.Books, error) {
	genre, genres := repository.GenreWhere, repository.BookRel.Genres
	return s.Stores.Book.List(ctx, repository.ListBookQuery{
		TenantID: null.StringFrom(tenantID),
		Where:    genres.Has(genre.Name.EqFold(name)),
		OrderBy:  []store.Order[model.Book]{repository.BookWhere.PublishedOn.Desc()},
		With:     []store.Load[model.Book]{genres.Load(repository.ListGenreQuery{OrderBy: []store.Order[model.Genre]{genre.Name.AscFold()}})},
	})
}
