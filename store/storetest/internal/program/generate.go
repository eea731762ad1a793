package program

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
)

const (
	stepsPerProgram = 50 // not counting those inside transactions
	maxDepth        = 3  // of transactions
)

// generator makes up steps that mostly hit the rows that earlier ones left.
type generator struct {
	*dynamic.Maker

	focus []*dynamic.Entity // few enough for their steps to meet
	walks []*walk
}

// generate returns the program for a seed. It runs each step on scratch, an empty
// database, to learn what the next one will find.
func generate(ctx context.Context, schema *dynamic.Schema, seed uint64, scratch *store.DB) ([]step, error) {
	g, m := &generator{Maker: dynamic.NewMaker(schema, seed)}, newMachine(scratch)
	// Consecutive seeds take the entities in turn.
	subject := schema.Entities[seed%uint64(len(schema.Entities))]
	var opening []step
	for _, e := range schema.Entities {
		if e == subject || slices.Contains(schema.Parents(subject), e) {
			opening = append(opening, batchCreate(e, dynamic.CloneAll(g.Add(e, 5, g.Value))))
			g.focus = append(g.focus, e, subject)
		} else if slices.Contains(schema.Parents(e), subject) {
			g.focus = append(g.focus, e)
		}
	}
	program := opening
	for _, s := range opening {
		_ = m.run(ctx, s) // Errors are outcomes like any other.
	}
	for range stepsPerProgram {
		for _, e := range g.focus {
			var err error
			if g.Rows[e.Name], err = e.On(scratch).List(ctx, dynamic.Everything()); err != nil {
				return nil, err
			}
		}
		s := g.step(0)
		_ = m.run(ctx, s)
		program = append(program, s)
	}
	for _, e := range schema.Entities {
		if slices.Contains(g.focus, e) {
			program = append(program, listAll(e))
		}
	}
	return program, nil
}

func (g *generator) step(depth int) step {
	if depth < maxDepth && g.OneIn(8) {
		return g.transaction(depth)
	}
	e := dynamic.Pick(g.Maker, g.focus)
	return dynamic.Pick(g.Maker, []func(*dynamic.Entity) step{
		g.create, g.create, g.batchCreate, g.batchCreate, g.update, g.update, g.save, g.save, g.delete, g.updateWhere, g.updateWhere, g.deleteWhere,
		g.get, g.get, g.batchGet, g.list, g.list, g.list, g.count, g.iterate, g.page, g.page, g.page,
	})(e)
}

// known returns a row that probably exists, or now and then one that probably does not.
func (g *generator) known(e *dynamic.Entity) *dynamic.Aggregate {
	if rows := g.Rows[e.Name]; len(rows) > 0 && !g.OneIn(8) {
		return dynamic.Pick(g.Maker, rows)
	}
	return g.Unlinked(e, g.Value)
}
