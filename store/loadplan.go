package store

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// loadPlan is a checked [Load], or one relation of a Preload.
type loadPlan struct {
	join   *Join
	target *table // as the schema has it

	// rows selects, in order, what the parents may lead to: the related rows, or the links
	// to them. Its columns parent hold the parent's columns join.From.
	rows   driver.Query
	parent []int
	limit  int64 // for each parent; zero is none

	with []loadPlan
}

func planLoads[M any](db *database, t *table, with []Load[M], includeDeleted bool) ([]loadPlan, error) {
	if len(with) == 0 {
		return nil, nil
	}
	if err := checkLoadSize(sizeOf(with)); err != nil {
		return nil, err
	}
	plans := make([]loadPlan, 0, len(with))
	for _, named := range with {
		l := named.load
		switch {
		case l == nil:
			return nil, invalidf("With has the zero Load: make one with Load on a field of the generated Rel variable")
		case l.query == nil:
			return nil, invalidf("the query of %s.Load is nil", l.join.Name)
		case loads(plans, l.join.Position):
			return nil, invalidf("With names %s twice", l.join.Name)
		}
		if option := refusedInLoad(l.query.Options); option != "" {
			return nil, invalidf("%s does not apply in %s.Load, which takes filters, an order, Limit, IncludeDeleted and With", option, l.join.Name)
		}
		plan, err := db.planLoad(t, &l.join, l.query, includeDeleted || l.query.Options.IncludeDeleted)
		if err != nil {
			return nil, err
		}
		plans = append(plans, plan)
	}
	return plans, nil
}

func loads(plans []loadPlan, position int) bool {
	return slices.ContainsFunc(plans, func(plan loadPlan) bool { return plan.join.Position == position })
}

// allLoads returns the plan's loads, and with Preload one for each relation that those leave out.
func (db *database) allLoads(t *table, plan *readPlan, relations []Relation) ([]loadPlan, error) {
	if !plan.preload {
		return plan.with, nil
	}
	plans := slices.Clip(plan.with)
	for i, relation := range relations {
		if !loads(plan.with, i) {
			whole, err := db.planLoad(t, relation.join(i), &Listing[anyModel]{}, plan.includeDeleted)
			if err != nil {
				return nil, err
			}
			plans = append(plans, whole)
		}
	}
	return plans, nil
}

func (db *database) planLoad(t *table, join *Join, query *Listing[anyModel], includeDeleted bool) (plan loadPlan, err error) {
	target, link, err := join.tables(t, db.tables)
	if err != nil {
		return plan, err
	}
	plan = loadPlan{join: join, target: target, parent: join.To}
	v := db.view(target, includeDeleted)
	if plan.rows.OrderBy, err = totalOrder(&v, query.OrderBy); err != nil {
		return plan, err
	}
	if plan.rows.Where, err = v.where(query.Filters, query.Where.node); err != nil {
		return plan, err
	}
	if plan.limit, _, err = limitAndOffset(query.Options); err != nil {
		return plan, err
	}
	plan.rows.Table = v.Table
	switch {
	case link != nil:
		plan.rows, plan.parent = linksTo(plan.rows, join, db.view(link, includeDeleted)), join.Through.From
	case slices.Equal(join.To, target.Key):
		plan.rows.OrderBy, plan.limit = nil, 0 // A parent has one row at most.
	}
	plan.with, err = planLoads(db, target, query.With, includeDeleted)
	return plan, err
}

// linksTo turns a query on the related rows into one on the links to them, in the same order.
// It yields only the two references.
func linksTo(rows driver.Query, join *Join, links view) driver.Query {
	through := join.Through
	query := driver.Query{Columns: slices.Compact(slices.Sorted(slices.Values(slices.Concat(through.From, through.To))))}
	for _, term := range rows.OrderBy {
		if i := slices.Index(join.To, term.Column); i >= 0 {
			term.Column = through.To[i]
		} else {
			of := rows.Table.Columns[term.Column]
			term.Column = links.add(driver.Column{
				Field: join.Name + "." + of.Field, Kind: of.Kind, Size: of.Size, Nullable: true,
				Expr: &driver.Expr{Func: driver.Related, Args: []int{term.Column}, Link: &driver.Link{Table: rows.Table, From: through.To, To: join.To}},
			})
		}
		query.OrderBy = append(query.OrderBy, term)
	}
	leads := links.leadsTo(join, &driver.Link{Table: rows.Table, From: through.To, To: join.To, Where: rows.Where})
	query.Table, query.Where = links.Table, leads
	return query
}

// leadsTo returns the condition that a row of a link table is visible, and leads on to a row.
func (v *view) leadsTo(join *Join, onward *driver.Link) driver.Cond {
	conds := slices.Clone(v.visible(v.includeDeleted))
	if onward.Where.Op != driver.And || len(onward.Where.Conds) > 0 {
		exists := v.add(driver.Column{Field: join.Name, Kind: value.KindBool, Expr: &driver.Expr{Func: driver.Exists, Link: onward}})
		return allOf(append(conds, equals(exists, value.Bool(true)))...)
	}
	// Any row will do, and the foreign key vouches for one.
	for _, column := range onward.From {
		if v.Columns[column].Nullable {
			conds = append(conds, driver.Cond{Op: driver.IsNotNull, Column: column})
		}
	}
	return allOf(conds...)
}
