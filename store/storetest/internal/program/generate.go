package program

import (
	"slices"

	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

const (
	stepsPerProgram = 50 // not counting those inside transactions
	maxDepth        = 3  // of transactions
	hopsPerStep     = 4  // through relations, in all its specs, orders and terms
)

// generator makes up steps that mostly hit the rows that earlier ones left.
type generator struct {
	*dynamic.Maker

	db        *oracle.DB // has run the steps so far
	relations relations
	focus     []*dynamic.Entity // few enough for their steps to meet
	walks     []step
	hops      int // that the step has left
}

// generate returns the program for a seed.
func generate(schema *dynamic.Schema, seed uint64) (program []step) {
	var time clock
	g := &generator{Maker: dynamic.NewMaker(schema, seed), db: newOracle(schema, &time), relations: relationsIn(schema)}
	m := newMachine(g.db)
	add := func(s step) {
		time.advance()
		_ = m.run(s) // Errors are outcomes like any other.
		program = append(program, s)
	}
	// Consecutive seeds take the entities in turn.
	subject := schema.Entities[seed%uint64(len(schema.Entities))]
	used := g.neighbours(subject)
	for _, e := range used {
		add(batchCreate(e, recordsOf(slices.DeleteFunc(several(5, func() *model { return g.fresh(e) }), func(a *model) bool { return a == nil }))))
		g.recall(e)
		g.focus = append(g.focus, e, subject)
	}
	for range stepsPerProgram {
		for _, e := range used {
			g.recall(e)
		}
		add(g.step(0))
	}
	return append(program, each(used, listAll)...)
}

// neighbours returns e, some of the entities that refer to it, and all that those refer to, parents first.
func (g *generator) neighbours(e *dynamic.Entity) []*dynamic.Entity {
	children := slices.DeleteFunc(slices.Clone(g.Entities), func(other *dynamic.Entity) bool { return !slices.Contains(g.Parents(other), e) })
	g.Shuffle(len(children), func(i, j int) { children[i], children[j] = children[j], children[i] })
	chosen := append([]*dynamic.Entity{e}, children[:min(len(children), 2)]...)
	for _, member := range chosen {
		chosen = append(chosen, g.Parents(member)...)
	}
	return slices.DeleteFunc(slices.Clone(g.Entities), func(other *dynamic.Entity) bool { return !slices.Contains(chosen, other) })
}

func (g *generator) recall(e *dynamic.Entity) {
	g.Rows[e.Name] = each(g.db.Records(e.Table), func(r *oracle.Record) *model { return &model{Row: r.Row, Owned: r.Owned} })
}

func (g *generator) step(depth int) step {
	if depth < maxDepth && g.OneIn(8) {
		return g.transaction(depth)
	}
	g.hops = hopsPerStep
	return pick(g,
		g.create, g.createKeyless, g.batchCreate, g.batchCreate, g.update, g.update, g.batchUpdate, g.save, g.save, g.upsert, g.upsert, g.upsert,
		g.delete, g.updateWhere, g.updateWhere, g.updateWhere, g.deleteWhere,
		g.get, g.get, g.batchGet, g.list, g.list, g.list, g.count, g.iterate, g.page, g.page, g.page, g.selection, g.selection, g.selection, g.selection,
	)(pick(g, g.focus...))
}

// known returns a row that probably exists, or now and then one that probably does not.
func (g *generator) known(e *dynamic.Entity) *model {
	if rows := g.Rows[e.Name]; len(rows) > 0 && !g.OneIn(8) {
		return pick(g, rows...)
	}
	return g.Unlinked(e, g.Value)
}
