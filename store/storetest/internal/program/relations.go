package program

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

// relations holds the ways from each table to another.
type relations struct {
	declared map[*driver.Table][]*oracle.Relation // in ReadonlyReference, so they can be loaded
	owned    map[*driver.Table][]*oracle.Relation
	all      map[*driver.Table][]*oracle.Relation // those, and each reference in both directions
}

func relationsIn(schema *dynamic.Schema) relations {
	type byTable = map[*driver.Table][]*oracle.Relation
	r := relations{byTable{}, byTable{}, byTable{}}
	for _, e := range schema.Entities {
		for i := range e.Relations {
			join := e.Join(i)
			relation := &oracle.Relation{Name: join.Name, Position: i, Table: schema.Entity(join.Table).Table, From: join.From, To: join.To}
			if link := join.Through; link != nil {
				relation.Through = &oracle.Relation{Table: schema.Entity(link.Table).Table, From: link.From, To: link.To}
			}
			r.declared[e.Table] = append(r.declared[e.Table], relation)
		}
		for _, child := range e.Owned {
			r.owned[e.Table] = append(r.owned[e.Table], &oracle.Relation{Name: child.Name, Table: child, From: e.Key, To: child.Key[:len(e.Key)]})
		}
		r.all[e.Table] = slices.Concat(r.all[e.Table], r.declared[e.Table], r.owned[e.Table])
		for _, t := range driver.Flatten([]*driver.Table{e.Table}) {
			for _, fk := range t.ForeignKeys {
				target := schema.Entity(fk.Table).Table
				r.all[t] = append(r.all[t], &oracle.Relation{Name: fk.Name, Table: target, From: fk.Columns, To: target.Key})
				if t == e.Table {
					r.all[target] = append(r.all[target], &oracle.Relation{Name: fk.Name + "_reversed", Table: t, From: target.Key, To: fk.Columns})
				}
			}
		}
	}
	return r
}

// leadsToOne reports whether no row can have two related ones, soft-deleted or not.
func leadsToOne(r *oracle.Relation) bool {
	return r.Through == nil && !dynamic.LiveOnly(r.Table, r.To)
}

// relation returns one that passes the test, and mostly one that leads to some rows. It is
// nil if there is none, or if the step has gone through as many as it may.
func (g *generator) relation(t *driver.Table, test func(*oracle.Relation) bool) *oracle.Relation {
	evenEmpty := g.OneIn(10)
	choices := slices.DeleteFunc(slices.Clone(g.relations.all[t]), func(r *oracle.Relation) bool {
		return !test(r) || g.hops < hopsOf(r) || !evenEmpty && len(g.db.Records(r.Table)) == 0
	})
	if len(choices) == 0 {
		return nil
	}
	r := pick(g, choices...)
	g.hops -= hopsOf(r)
	return r
}

func hopsOf(r *oracle.Relation) int {
	if r.Through != nil {
		return 2
	}
	return 1
}

// loads returns a With for some of the relations of a table, nested at most depth deep.
func (g *generator) loads(t *driver.Table, depth int) (with []oracle.Load) {
	declared := g.relations.declared[t]
	if depth == 0 {
		return nil
	}
	for _, i := range g.Perm(len(declared))[:min(len(declared), 1+g.IntN(2))] {
		s := source{Table: declared[i].Table}
		q := oracle.Query{OrderBy: g.orders(func() oracle.Term { return g.term(s, 1) }), Limit: g.maybe(2, 3), IncludeDeleted: g.OneIn(6)}
		if g.OneIn(3) {
			q.Where = g.where(s, 1)
		}
		if g.OneIn(3) {
			q.With = g.loads(s.Table, depth-1)
		}
		with = append(with, oracle.Load{Relation: declared[i], Query: q})
	}
	return with
}
