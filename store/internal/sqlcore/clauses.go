package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
)

// Clauses are the parts of a SELECT, for a query builder to put together. They
// name each column with its table, and write each parameter as ?.
type Clauses struct {
	Where         string // empty if every row matches
	Args          []any  // of Where; each is a *Rendered
	OrderBy       string
	Limit, Offset int64
	For           string // the lock, as in FOR UPDATE
}

// Rendered is an argument of [Clauses], with what it asks of the statement around it.
type Rendered struct {
	value sqldriver.Value
	lead  string
	once  bool
}

// Value lets any database/sql driver of the engine take the argument.
func (r *Rendered) Value() (sqldriver.Value, error) { return r.value, nil }

func (r *Rendered) applyTo(s *render.Statement) sqldriver.Value {
	s.Lead(r.lead)
	s.Once = s.Once || r.once
	return r.value
}

// Renderer returns the function that gives the [Clauses] of a query on d. It sends nothing.
func Renderer(ctx context.Context, backend string, d driver.Driver) (clauses func(driver.Query) Clauses, err error) {
	if !Serves(backend) {
		return nil, fmt.Errorf("the %s backend takes no query mods", backend)
	}
	err = WithRaw(ctx, d, false, func(_ context.Context, s RawSession) error {
		clauses = s.clauses
		return nil
	})
	return clauses, err
}

func (s session) clauses(query driver.Query) Clauses {
	syntax := *s.driver.traits.Syntax
	syntax.Parameter = ""
	statement := render.New(&syntax)
	statement.Adopted = s.driver.learner.Known()
	statement.QualifyWith(query.Table)

	clauses := Clauses{Offset: query.Offset, For: strings.TrimPrefix(syntax.LockClauses[query.Lock], " FOR ")}
	if query.Limit > 0 || query.Offset > 0 {
		clauses.Limit = render.Limit(query.Limit, query.Offset)
	}
	statement.Where(query.Table, &query.Where)
	lead, condition, _ := strings.Cut(statement.Cut(), " WHERE ")
	clauses.Where = condition
	for _, arg := range statement.Args {
		clauses.Args = append(clauses.Args, &Rendered{arg.Value, lead, statement.Once})
	}
	statement.Order(query.Table, query.OrderBy)
	clauses.OrderBy = statement.Cut()
	return clauses
}
