// Package boilrows joins sqlboiler's row models to a MySQL, PostgreSQL or SQLite store.
//
// An application uses [Mods], which its marshallers return, and [Stream]. Generated code
// calls the rest.
package boilrows

import (
	"context"
	"fmt"
	"math"

	"github.com/aarondl/sqlboiler/v4/queries"
	"github.com/aarondl/sqlboiler/v4/queries/qm"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

// Mods is a standard query as one query mod. Each of its parts is a mod too, for a
// query that needs only some. They name the columns with their table.
type Mods struct {
	Where   qm.QueryMod // the query's fields, its spec, and the rule for soft-deleted rows
	OrderBy qm.QueryMod // ends with the key, so an order that is to count must come before it
	Page    qm.QueryMod // Limit, and Page, Offset or After
	Lock    qm.QueryMod // ForUpdate and SkipLocked
	Load    qm.QueryMod // the owned children, and with Preload the relations
}

// Apply applies each part that is not nil.
func (m Mods) Apply(q *queries.Query) {
	for _, mod := range []qm.QueryMod{m.Where, m.OrderBy, m.Page, m.Lock, m.Load} {
		if mod != nil {
			mod.Apply(q)
		}
	}
}

// Get returns the mods of a Get query, or the error that the repository would give. The
// relationships name the row model's owned tables, and then the mapping's Relations.
func Get[M, K any](ctx context.Context, db *store.DB, mapping *store.Mapping[M, K], query store.GetQuery[M], relationships ...string) (Mods, error) {
	plan, err := mapping.PlanGet(ctx, db, query)
	if err != nil {
		return Mods{}, err
	}
	return modsOf(ctx, db, plan, relationships)
}

// List is [Get] for a List query.
func List[M, K any](ctx context.Context, db *store.DB, mapping *store.Mapping[M, K], query store.ListQuery[M], relationships ...string) (Mods, error) {
	plan, err := mapping.PlanList(ctx, db, query)
	if err != nil {
		return Mods{}, err
	}
	return modsOf(ctx, db, plan, relationships)
}

func modsOf(ctx context.Context, db *store.DB, plan store.Plan, relationships []string) (Mods, error) {
	owned := len(plan.Table.Owned)
	if len(relationships) < owned+len(plan.Preload) {
		return Mods{}, fmt.Errorf("isostore: %w: the row model does not fit the table %s: generate again", store.ErrInvalid, plan.Table.Name)
	}
	render, err := sqlcore.Renderer(ctx, db.Backend(), db.Driver())
	if err != nil {
		return Mods{}, fmt.Errorf("isostore: %w: %w", store.ErrInvalid, err)
	}
	clauses := render(plan.Query)
	var order, lock, load modList
	page := where(render(driver.Query{Table: plan.Table, Where: plan.After}))
	if clauses.OrderBy != "" {
		order = modList{qm.OrderBy(clauses.OrderBy)}
	}
	if clauses.Limit > 0 {
		page = append(page, qm.Limit(int(min(clauses.Limit, math.MaxInt))), qm.Offset(int(min(clauses.Offset, math.MaxInt))))
	}
	if clauses.For != "" {
		lock = modList{qm.For(clauses.For)}
	}
	for _, name := range relationships[:owned] {
		load = append(load, qm.Load(name))
	}
	for i, related := range plan.Preload {
		load = append(load, qm.Load(relationships[owned+i], where(render(related))...))
	}
	return Mods{where(clauses), order, page, lock, load}, nil
}

func where(clauses sqlcore.Clauses) modList {
	if clauses.Where == "" {
		return nil
	}
	// Beside a qm.Expr, sqlboiler adds no parentheses of its own.
	return modList{qm.Where("("+clauses.Where+")", clauses.Args...)}
}

type modList []qm.QueryMod

func (l modList) Apply(q *queries.Query) { qm.Apply(q, l...) }
