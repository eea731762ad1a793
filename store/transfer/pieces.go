package transfer

import (
	"context"
	"iter"
	"slices"

	"golang.org/x/time/rate"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

const (
	firstPiece = 16  // rows, while their size is not known
	maxTerms   = 400 // comparisons, within Spanner's 950 parameters of a statement
)

// nextLimit returns how many rows to ask for next, given the size of the last ones.
func nextLimit(limit, rows, size int) int {
	if size > 0 {
		return max(min(batchRows, 4*limit, rows*batchBytes/size), 1)
	}
	return min(batchRows, 4*limit)
}

// pieces reads a table in the order of its keys, with a query for each batch, so that it holds no snapshot.
func pieces(ctx context.Context, s *side, table *driver.Table, limiter *rate.Limiter) iter.Seq2[[]value.Row, error] {
	return readAhead(ctx, table, func(ctx context.Context, send func([]value.Row)) error {
		query := driver.Query{Table: table, OrderBy: keyOrder(table)}
		for limit := firstPiece; ; {
			if limiter != nil {
				limit = min(limit, limiter.Burst())
				if err := limiter.WaitN(ctx, limit); err != nil {
					return err
				}
			}
			query.Limit = int64(limit)
			rows, err := s.find(ctx, query)
			if err != nil || len(rows) == 0 {
				return err
			}
			last := len(rows) < limit
			query.Where, limit = beyond(table, rows[len(rows)-1], driver.Gt, driver.Gt), nextLimit(limit, len(rows), sizeOf(rows...))
			if send(rows); last {
				return nil
			}
		}
	})
}

// beyond selects the keys on one side of the row's. The last column is compared by final.
func beyond(table *driver.Table, row value.Row, op, final driver.Op) driver.Cond {
	compare := func(op driver.Op, column int) driver.Cond {
		return driver.Cond{Op: op, Column: column, Value: row[column]}
	}
	last, bound := len(table.Key)-1, driver.Ge
	if op == driver.Lt {
		bound = driver.Le
	}
	where := compare(final, table.Key[last])
	for _, column := range slices.Backward(table.Key[:last]) {
		// The bound that is not strict stands alone, so that every engine seeks by it.
		where = driver.Cond{Conds: []driver.Cond{compare(bound, column), {Op: driver.Or, Conds: []driver.Cond{compare(op, column), where}}}}
	}
	return where
}

// among returns conditions that together select the rows whose columns hold one of the tuples.
func among(columns []int, tuples []value.Row) (conds []driver.Cond) {
	if len(columns) == 1 {
		values := slices.Concat(tuples...)
		slices.SortFunc(values, value.Compare)
		for chunk := range slices.Chunk(slices.Compact(values), batchRows) {
			conds = append(conds, driver.Cond{Op: driver.In, Column: columns[0], Values: chunk})
		}
		return conds
	}
	for chunk := range slices.Chunk(tuples, maxTerms/len(columns)) {
		either := driver.Cond{Op: driver.Or}
		for _, tuple := range chunk {
			either.Conds = append(either.Conds, equal(columns, tuple))
		}
		conds = append(conds, either)
	}
	return conds
}

func equal(columns []int, tuple value.Row) (all driver.Cond) {
	for i, column := range columns {
		all.Conds = append(all.Conds, driver.Cond{Op: driver.Eq, Column: column, Value: tuple[i]})
	}
	return all
}

// find returns the rows of a query.
func (s *side) find(ctx context.Context, query driver.Query) (rows []value.Row, err error) {
	query.Table = s.named(query.Table)
	err = s.db.Do(ctx, moving.Op, false, func(ctx context.Context, session driver.Session) error {
		rows = make([]value.Row, 0, query.Limit)
		return session.Select(ctx, query, func(row value.Row) { rows = append(rows, slices.Clone(row)) })
	})
	return rows, err
}
