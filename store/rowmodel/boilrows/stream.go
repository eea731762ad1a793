package boilrows

import (
	"context"
	"database/sql"
	"fmt"
	"iter"

	"github.com/aarondl/sqlboiler/v4/queries"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/sqlexec"
)

// Stream yields a query's rows as they arrive, each bound to a new R. It is
// [sqlexec.Executor.Stream] for sqlboiler, and runs the query's qm.Load for each batch.
//
//	for row, err := range boilrows.Stream[dbmodel.Book](ctx, r.db, dbmodel.Books(mods).Query) {
func Stream[R any](ctx context.Context, db *store.DB, query *queries.Query) iter.Seq2[*R, error] {
	return func(yield func(*R, error) bool) {
		if query == nil {
			yield(nil, fmt.Errorf("isostore: Stream: %w: the query is nil", store.ErrInvalid))
			return
		}
		exec := sqlexec.New(ctx, db)
		text, args := queries.BuildQuery(query)
		for rows, err := range exec.StreamBatches(ctx, text, args...) {
			var batch []*R
			if err == nil {
				err = query.Bind(ctx, &answered{exec, rows}, &batch)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			for _, row := range batch {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

// answered has the rows of its first query already. sqlboiler loads relationships only
// for a query that it has run itself.
type answered struct {
	*sqlexec.Executor

	rows *sql.Rows
}

func (a *answered) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if rows := a.rows; rows != nil {
		a.rows = nil
		return rows, nil
	}
	return a.Executor.QueryContext(ctx, query, args...)
}
