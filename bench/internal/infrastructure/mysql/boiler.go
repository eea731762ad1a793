// Package mysql lends this backend's sqlboiler models to the benchmark.
package mysql

import (
	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/infrastructure/mysql/internal/dbmodel"
	"github.com/isostore/isostore/bench/internal/peer/boiler"
)

// Boiler returns the models.
func Boiler() boiler.Models {
	return boiler.New(dbmodel.Books,
		func(b *dbmodel.Book) *model.Book {
			return &model.Book{ID: b.ID, AuthorID: b.AuthorID, ISBN: b.ISBN, Title: b.Title, Shelf: b.Shelf, Stock: b.Stock, PublishedAt: b.PublishedAt, Version: b.Version}
		},
		func(b *model.Book) *dbmodel.Book {
			return &dbmodel.Book{ID: b.ID, AuthorID: b.AuthorID, ISBN: b.ISBN, Title: b.Title, Shelf: b.Shelf, Stock: b.Stock, PublishedAt: b.PublishedAt, Version: b.Version}
		},
		dbmodel.Authors, func(a *dbmodel.Author) *model.Author { return &model.Author{ID: a.ID, Name: a.Name} })
}
