// Package boiler hides which backend's sqlboiler models are in use. They are
// internal to each backend's folder, which therefore holds a few lines of glue.
package boiler

import (
	"context"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/aarondl/sqlboiler/v4/queries"
	"github.com/aarondl/sqlboiler/v4/queries/qm"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

// Models is a backend's sqlboiler models behind a marshaller that only copies fields.
type Models struct {
	Book        func(context.Context, boil.ContextExecutor, ...qm.QueryMod) (*model.Book, error)
	Books       func(context.Context, boil.ContextExecutor, ...qm.QueryMod) ([]*model.Book, error)
	Authors     func(context.Context, boil.ContextExecutor, ...qm.QueryMod) ([]*model.Author, error)
	InsertBook  func(context.Context, boil.ContextExecutor, *model.Book) error
	UpdateBooks func(context.Context, boil.ContextExecutor, map[string]any, ...qm.QueryMod) (int64, error)

	Query      func(...qm.QueryMod) *queries.Query // what every model's own query starts from
	InsertLine func(ctx context.Context, exec boil.ContextExecutor, order *model.Order, position int) error
}

type query[Row any, Slice ~[]Row, Columns ~map[string]any] interface {
	One(context.Context, boil.ContextExecutor) (Row, error)
	All(context.Context, boil.ContextExecutor) (Slice, error)
	UpdateAll(context.Context, boil.ContextExecutor, Columns) (int64, error)
}

type inserter interface {
	Insert(context.Context, boil.ContextExecutor, boil.Columns) error
}

// New returns the models for a backend's query functions and marshallers.
func New[B inserter, A any, Bs ~[]B, As ~[]A, M ~map[string]any, BQ query[B, Bs, M], AQ query[A, As, M]](
	books func(...qm.QueryMod) BQ, toBook func(B) *model.Book, fromBook func(*model.Book) B,
	authors func(...qm.QueryMod) AQ, toAuthor func(A) *model.Author,
) Models {
	return Models{
		Book: func(ctx context.Context, exec boil.ContextExecutor, mods ...qm.QueryMod) (*model.Book, error) {
			row, err := books(mods...).One(ctx, exec)
			if err != nil {
				return nil, err
			}
			return toBook(row), nil
		},
		Books:   all(books, toBook),
		Authors: all(authors, toAuthor),
		InsertBook: func(ctx context.Context, exec boil.ContextExecutor, book *model.Book) error {
			return fromBook(book).Insert(ctx, exec, boil.Infer())
		},
		UpdateBooks: func(ctx context.Context, exec boil.ContextExecutor, set map[string]any, mods ...qm.QueryMod) (int64, error) {
			return books(mods...).UpdateAll(ctx, exec, set)
		},
	}
}

func all[Row, Model any, Slice ~[]Row, M ~map[string]any, Q query[Row, Slice, M]](
	start func(...qm.QueryMod) Q, toModel func(Row) Model,
) func(context.Context, boil.ContextExecutor, ...qm.QueryMod) ([]Model, error) {
	return func(ctx context.Context, exec boil.ContextExecutor, mods ...qm.QueryMod) ([]Model, error) {
		rows, err := start(mods...).All(ctx, exec)
		models := make([]Model, len(rows))
		for i, row := range rows {
			models[i] = toModel(row)
		}
		return models, err
	}
}
