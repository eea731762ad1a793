package storetest

import (
	"context"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/entities"
)

// RowModel is an entity's row models and marshallers on one backend.
type RowModel struct{ rowModel entities.RowModel }

// RowModelOf is for generated code. Through the row models alone, insert stores a model
// and returns it as found by its key, and list answers a standard query.
func RowModelOf[M, K any](mapping *store.Mapping[M, K],
	insert func(context.Context, *store.DB, *M) (*M, error),
	list func(context.Context, *store.DB, store.ListQuery[M]) ([]*M, error),
) RowModel {
	return RowModel{entities.RowModelOf(mapping, insert, list)}
}

// Override is a repository whose Get or List is written by hand on some backend.
type Override struct{ override entities.Override }

// OverrideOf holds a generated repository to the standard methods. Each Get and List
// that the suite makes of the entity, in its random programs too, then also goes to the
// repository, which must give the same models or the same kind of error.
func OverrideOf[M, K any, G store.GetQuery[M], L store.ListQuery[M], S ~[]*M, R interface {
	Get(context.Context, G) (*M, error)
	List(context.Context, L) (S, error)
}](mapping *store.Mapping[M, K], repository func(*store.DB) R) Override {
	return Override{entities.OverrideOf(mapping,
		func(ctx context.Context, db *store.DB, query G) (*M, error) { return repository(db).Get(ctx, query) },
		func(ctx context.Context, db *store.DB, query L) ([]*M, error) { return repository(db).List(ctx, query) },
	)}
}
