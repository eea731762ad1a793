package store

import (
	"context"
	"errors"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/value"
)

// gathering is a read that takes one statement in place of several, and so needs no
// transaction for its snapshot. It has a part for each query that the [loader] would make.
type gathering struct {
	parts   []onetrip.Part
	records [][]Record // of each part
	room    value.Row  // for the next rows
	loader             // keeps the counts
}

// gather runs a plan in one statement. It reports false if the plain statements must.
func (c *call) gather(ctx context.Context, plan *readPlan, loads []loadPlan) (found aggregates, ok bool, err error) {
	// A lock may have to wait, and the statement's snapshot would then be older than the locked rows.
	if plan.Lock != driver.NoLock || !onetrip.Distant(c.engine) {
		return found, false, nil
	}
	root := onetrip.Part{Query: plan.Query, Peeks: plan.peek}
	if plan.peek {
		root.Limit++
	}
	if plan.after != nil {
		root.Ranges = plan.view.segmentsAfter(plan.OrderBy, plan.after)
	}
	g := &gathering{parts: make([]onetrip.Part, 0, 1+len(c.table.owned)+len(loads)), loader: loader{spare: MaxLoadRepeats}}
	finish := g.addAggregates(g.add(root), c.table, loads)
	err = c.run(ctx, oneRead, func(s session) (err error) {
		ok, err = g.run(ctx, s)
		return err
	})
	if !ok || err != nil {
		return found, false, err
	}
	if found.records = g.records[0]; plan.Limit > 0 && int64(len(found.records)) > plan.Limit {
		if found.records = found.records[:plan.Limit]; plan.peek {
			found.next = positionOf(withComputed(found.records[plan.Limit-1]), plan.OrderBy)
		}
	}
	found.related = finish()
	found.bytes = g.bytes + recordBytes(found.records)
	return found, true, nil
}

// withComputed returns a gathered row with the computed values, which lie beyond its length.
func withComputed(record Record) value.Row { return record.Row[:cap(record.Row)] }

// add returns the number of the part, which it makes yield what its order computes.
func (g *gathering) add(part onetrip.Part) int {
	if stored := part.Table.Stored(); part.Columns != nil || lastColumn(part.OrderBy) >= stored {
		columns := slices.Clone(part.Columns)
		for column := 0; part.Columns == nil && column < stored; column++ {
			columns = append(columns, column)
		}
		for _, term := range part.OrderBy {
			columns = append(columns, term.Column)
		}
		part.Columns = columnSet(columns)
	}
	g.parts = append(g.parts, part)
	return len(g.parts) - 1
}

// addTied adds a part for the rows whose columns to hold the columns from of a parent's.
func (g *gathering) addTied(part onetrip.Part, parent int, from, to []int) int {
	// Where the parent's own condition gives the values, as that of a Get does, the server need not look for them.
	// But it then finds the rows even if there is no such parent, so there must be few, or none by the foreign key.
	of := &g.parts[parent]
	values, others := fixedBy(&of.Where, from)
	byKeyAlone := !others && slices.Equal(from, of.Table.Key) && of.To == nil && of.Ranges == nil && of.Offset == 0
	if !slices.Contains(values, value.Value{}) && !part.Distinct && (byKeyAlone || part.Limit > 0) {
		part.Where = allOf(matches(to, values), part.Where)
	} else {
		part.Parent, part.From, part.To = parent, from, to
	}
	return g.add(part)
}

// fixedBy returns the only value that a condition allows in each column, or NULL, and whether it tests anything else.
func fixedBy(where *driver.Cond, columns []int) (values value.Row, others bool) {
	values = make(value.Row, len(columns))
	for c := range planner.Conjuncts(where) {
		if i := slices.Index(columns, c.Column); i >= 0 && c.Op == driver.Eq && c.Value.Present() && !values[i].Present() {
			values[i] = c.Value
		} else {
			others = true
		}
	}
	return values, others
}

// addAggregates adds what completes the rows of a part. Once the statement has run, the
// function that it returns gives those their children, and returns their relations.
func (g *gathering) addAggregates(part int, t *table, loads []loadPlan) (finish func() *Related) {
	firstOwned := len(g.parts)
	for _, child := range t.Owned {
		g.addTied(onetrip.Part{Query: driver.Query{Table: child}}, part, t.Key, rootColumns(child))
	}
	relations := make([]func() *loadedRelation, len(loads))
	for i := range loads {
		relations[i] = g.addLoad(part, &loads[i])
	}
	return func() *Related {
		for i := range t.Owned {
			attachChildren(t.Table, i, g.records[part], rowsOf(g.records[firstOwned+i]))
		}
		if len(loads) == 0 {
			return nil
		}
		related := &Related{relations: make(map[int]*loadedRelation, len(loads))}
		for i, relation := range relations {
			related.relations[loads[i].join.Position] = relation()
		}
		return related
	}
}

func (g *gathering) addLoad(parent int, plan *loadPlan) (finish func() *loadedRelation) {
	through := plan.join.Through
	rows := onetrip.Part{Query: plan.rows, Distinct: through != nil && plan.limit > 0}
	rows.Limit = plan.limit
	chosen := g.addTied(rows, parent, plan.join.From, plan.parent)
	found := chosen
	if through != nil {
		found = g.addTied(onetrip.Part{Query: driver.Query{Table: plan.target.Table}}, chosen, through.To, plan.target.Key)
	}
	complete := g.addAggregates(found, plan.target, plan.with)
	return func() *loadedRelation {
		nested := complete()
		if through != nil {
			return g.relation(plan, g.records[found], plan.follow(g.records[chosen], g.records[found]), nested)
		}
		return g.relation(plan, g.records[found], plan.group(g.records[found]), nested)
	}
}

// run leaves the records of each part in its order.
func (g *gathering) run(ctx context.Context, s session) (ok bool, err error) {
	engine, ok := s.Session.(onetrip.Session)
	if !ok {
		return false, nil
	}
	g.records = make([][]Record, len(g.parts))
	g.records[0] = make([]Record, 0, min(g.parts[0].Limit, 2*firstBatchRows))
	if err := engine.Gather(ctx, g.parts, g.keep); errors.Is(err, onetrip.ErrDeclined) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	for i, records := range g.records {
		if order := g.parts[i].OrderBy; len(order) > 0 {
			slices.SortFunc(records, func(a, b Record) int { return driver.CompareRows(order, withComputed(a), withComputed(b)) })
		}
	}
	return true, nil
}

// keep puts each value at its column's position.
func (g *gathering) keep(part int, yielded value.Row) {
	query := &g.parts[part].Query
	stored := query.Table.Stored()
	width := stored
	if query.Columns != nil {
		width = max(width, query.Columns[len(query.Columns)-1]+1)
	}
	if len(g.room) < width {
		g.room = make(value.Row, width*min(len(g.records[part])+4, 16))
	}
	row := g.room[:width:width]
	if g.room = g.room[width:]; query.Columns == nil {
		copy(row, yielded)
	}
	for i, column := range query.Columns {
		row[column] = yielded[i]
	}
	g.records[part] = append(g.records[part], Record{Row: row[:stored]})
}
