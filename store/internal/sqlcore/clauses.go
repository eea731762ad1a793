package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"strings"

	"github.com/isostore/isostore/store/driver"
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

func (r *Rendered) applyTo(s *Statement) sqldriver.Value {
	s.Lead(r.lead)
	if r.once {
		s.Once()
	}
	return r.value
}

// Renderer returns the function that gives the [Clauses] of a query on d. It sends nothing.
func Renderer(ctx context.Context, backend string, d driver.Driver) (render func(driver.Query) Clauses, err error) {
	if !Serves(backend) {
		return nil, fmt.Errorf("the %s backend takes no query mods", backend)
	}
	err = WithRaw(ctx, d, false, func(_ context.Context, s RawSession) error {
		render = s.clauses
		return nil
	})
	return render, err
}

func (s session) clauses(query driver.Query) Clauses {
	traits := s.driver.traits
	traits.Numbered = false
	fresh := Statement{dialect: s.driver.dialect, traits: &traits}
	table := fresh
	table.Name(query.Table.Name)
	fresh.qualifier = string(table.text) + "."

	clauses := Clauses{Limit: query.Limit, Offset: query.Offset, For: strings.TrimPrefix(traits.Locks[query.Lock], " FOR ")}
	if query.Limit == 0 && query.Offset > 0 {
		clauses.Limit = noLimit
	}
	where, order := fresh, fresh
	where.where(query.Table, &query.Where)
	lead, condition, _ := strings.Cut(string(where.text), " WHERE ")
	clauses.Where = condition
	for _, arg := range where.args {
		clauses.Args = append(clauses.Args, &Rendered{arg.Value, lead, where.once})
	}
	for i, term := range query.OrderBy {
		order.comma(i)
		order.orderTerm(&query.Table.Columns[term.Column], term.Desc)
	}
	clauses.OrderBy = string(order.text)
	return clauses
}
