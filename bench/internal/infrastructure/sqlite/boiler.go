// Package sqlite lends this backend's sqlboiler models to the benchmark.
package sqlite

import (
	"context"

	"github.com/aarondl/sqlboiler/v4/boil"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/infrastructure/sqlite/internal/dbmodel"
	"github.com/isostore/isostore/bench/internal/peer/boiler"
)

// Boiler returns the models.
func Boiler() boiler.Models {
	models := boiler.New(dbmodel.Books,
		func(b *dbmodel.Book) *model.Book {
			return &model.Book{ID: b.ID, AuthorID: b.AuthorID, ISBN: b.ISBN, Title: b.Title, Shelf: b.Shelf, Stock: b.Stock, PublishedAt: b.PublishedAt, Version: b.Version}
		},
		func(b *model.Book) *dbmodel.Book {
			return &dbmodel.Book{ID: b.ID, AuthorID: b.AuthorID, ISBN: b.ISBN, Title: b.Title, Shelf: b.Shelf, Stock: b.Stock, PublishedAt: b.PublishedAt, Version: b.Version}
		},
		dbmodel.Authors, func(a *dbmodel.Author) *model.Author { return &model.Author{ID: a.ID, Name: a.Name} })
	models.Query = dbmodel.NewQuery
	models.InsertLine = func(ctx context.Context, exec boil.ContextExecutor, o *model.Order, i int) error {
		return (&dbmodel.Line{SKU: o.Lines[i].SKU, Quantity: o.Lines[i].Quantity, RootID: o.ID, RootPosition: int64(i)}).Insert(ctx, exec, boil.Infer())
	}
	return models
}
