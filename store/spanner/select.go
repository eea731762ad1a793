package spanner

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
)

// Select is the parts of a statement that reads the row model R. A hand-written query
// gets one from its dbmodel or marshaller package, changes the parts, and runs it.
//
// The row model's table is called t. The parameters p1, p2 and so on are taken, and so
// are page_limit and page_offset.
type Select[R any] struct {
	Hint    string // comes before SELECT
	Columns string
	From    string   // a join goes after it
	Where   []string // all must hold
	GroupBy string
	OrderBy []string // ends with the key, so an order that is to count must come before it
	Limit   int64    // zero is no limit
	Offset  int64
	Params  map[string]any

	// Load lists the relations that All, One and Stream load into each row's R.
	Load []Relation[R]
}

// SelectAll returns the statement for every row of the table, in no order. Generated code calls it.
func SelectAll[R any](table *driver.Table) *Select[R] { return selectOf[R](driver.Query{Table: table}) }

// SelectGet returns the statement of a Get query, or the error that the repository would
// give. Generated code calls it, with the row model's relations to its owned tables, and
// then those for the mapping's Relations.
func SelectGet[R, M, K any](ctx context.Context, db *store.DB, mapping *store.Mapping[M, K], query store.GetQuery[M], relations ...Relation[R]) (*Select[R], error) {
	plan, err := mapping.PlanGet(ctx, db, query)
	if err != nil {
		return nil, err
	}
	return selectPlan(plan, relations)
}

// SelectList is [SelectGet] for a List query.
func SelectList[R, M, K any](ctx context.Context, db *store.DB, mapping *store.Mapping[M, K], query store.ListQuery[M], relations ...Relation[R]) (*Select[R], error) {
	plan, err := mapping.PlanList(ctx, db, query)
	if err != nil {
		return nil, err
	}
	return selectPlan(plan, relations)
}

func selectPlan[R any](plan store.Plan, relations []Relation[R]) (*Select[R], error) {
	owned := len(plan.Table.Owned)
	if len(relations) < owned+len(plan.Preload) {
		return nil, fmt.Errorf("isostore: %w: the row model does not fit the table %s: generate again", store.ErrInvalid, plan.Table.Name)
	}
	plan.Where = both(plan.Where, plan.After)
	s := selectOf[R](plan.Query)
	s.Load = append(s.Load, relations[:owned+len(plan.Preload)]...)
	for i, related := range plan.Preload {
		s.Load[owned+i].where = related.Where
	}
	return s, nil
}

func both(a, b driver.Cond) driver.Cond {
	if b.Op == driver.And && len(b.Conds) == 0 {
		return a
	}
	return driver.Cond{Op: driver.And, Conds: []driver.Cond{a, b}}
}

// selectOf renders the clauses of the engine's own statement one by one.
func selectOf[R any](query driver.Query) *Select[R] {
	s := &Select[R]{Hint: syntax.LockHints[query.Lock], Limit: query.Limit, Offset: query.Offset}
	sql := render.New(syntax)
	sql.Columns(query.Table)
	s.Columns = sql.Cut()
	sql.Table(query.Table)
	s.From = sql.Cut()
	sql.Condition(query.Table, &query.Where)
	s.Where = []string{sql.Cut()}
	if sql.Order(query.Table, query.OrderBy); len(query.OrderBy) > 0 {
		s.OrderBy = []string{sql.Cut()}
	}
	s.Params = parametersOf(&sql)
	return s
}

// Statement puts the parts together, for an [Executor].
func (s *Select[R]) Statement() spanner.Statement {
	statement := spanner.NewStatement(s.Hint + "SELECT " + s.Columns + " FROM " + s.From)
	maps.Copy(statement.Params, s.Params)
	if len(s.Where) > 0 {
		statement.SQL += " WHERE (" + strings.Join(s.Where, ") AND (") + ")"
	}
	if s.GroupBy != "" {
		statement.SQL += " GROUP BY " + s.GroupBy
	}
	if len(s.OrderBy) > 0 {
		statement.SQL += " ORDER BY " + strings.Join(s.OrderBy, ", ")
	}
	if s.Limit != 0 || s.Offset != 0 {
		statement.SQL += " LIMIT @page_limit OFFSET @page_offset"
		statement.Params["page_limit"], statement.Params["page_offset"] = render.Limit(s.Limit, s.Offset), s.Offset
	}
	return statement
}

// All returns the rows, never nil.
func (s *Select[R]) All(ctx context.Context, exec *Executor) ([]*R, error) {
	found, err := exec.Query(ctx, s.Statement())
	if err != nil {
		return nil, err
	}
	return s.bind(ctx, exec, found)
}

// One returns the first row, or [store.ErrNotFound].
func (s *Select[R]) One(ctx context.Context, exec *Executor) (*R, error) {
	first := *s
	first.Limit = 1
	rows, err := first.All(ctx, exec)
	switch {
	case err != nil:
		return nil, err
	case len(rows) == 0:
		return nil, fmt.Errorf("isostore: %w", store.ErrNotFound)
	}
	return rows[0], nil
}

// Stream yields the rows as they arrive, as [Executor.Stream] does. It loads the
// relations for a batch of rows at a time.
func (s *Select[R]) Stream(ctx context.Context, exec *Executor) iter.Seq2[*R, error] {
	return flatten(func(yield func([]*R, error) bool) {
		for found, err := range exec.batches(ctx, s.Statement()) {
			var rows []*R
			if err == nil {
				rows, err = s.bind(ctx, exec, found)
			}
			if !yield(rows, err) {
				return
			}
		}
	})
}

func (s *Select[R]) bind(ctx context.Context, exec *Executor, found []*spanner.Row) ([]*R, error) {
	rows := make([]*R, len(found))
	for i, row := range found {
		rows[i] = new(R)
		if err := row.ToStruct(rows[i]); err != nil {
			return nil, &bindError{rowModel: fmt.Sprintf("%T", rows[i]), columns: row.ColumnNames(), cause: err}
		}
	}
	for _, relation := range s.Load {
		if err := relation.Load(ctx, exec, rows...); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// bindError keeps its cause out of its message, since Google's client prints the row there.
type bindError struct {
	rowModel string
	columns  []string
	cause    error
}

func (e *bindError) Error() string {
	return fmt.Sprintf("isostore: %v: the columns %s do not fit a %s: each needs a field of its name and type, and NULL an optional one; errors.Unwrap gives the reason",
		store.ErrInvalid, strings.Join(e.columns, ", "), e.rowModel)
}

func (e *bindError) Is(target error) bool { return target == store.ErrInvalid }
func (e *bindError) Unwrap() error        { return e.cause }
