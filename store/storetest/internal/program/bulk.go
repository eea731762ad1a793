package program

import (
	"fmt"
	"slices"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

// bulk returns a step that changes the rows that meet a made-up spec, now and then in batches.
func (g *generator) bulk(e *dynamic.Entity, name, arguments string, change func(database, oracle.Cond, uint64) (uint64, error)) step {
	var batch uint64
	if g.OneIn(4) {
		batch = 1 + g.Uint64N(3)
		arguments += fmt.Sprintf(" in batches of %d", batch)
	}
	var build func(oracle.Cond) step
	build = func(where oracle.Cond) step {
		return step{
			text: fmt.Sprint(e.Entity, ".", name, " ", specOf(where), arguments),
			call: func(m *machine, _ []step) (string, error) { return counted(change(m.db, where, batch)) },
			simpler: func() []step {
				return each(slices.DeleteFunc(simplerConds(where), func(c oracle.Cond) bool { return c.Op == oracle.All }), build)
			},
		}
	}
	return build(g.where(source{Table: e.Table}, 2))
}

func (g *generator) deleteWhere(e *dynamic.Entity) step {
	return g.bulk(e, "DeleteWhere", "", func(db database, where oracle.Cond, batch uint64) (uint64, error) {
		return db.DeleteWhere(e.Table, where, batch)
	})
}

func (g *generator) updateWhere(e *dynamic.Entity) step {
	linked := g.Unlinked(e, g.Value) // Its references are to rows that exist.
	g.Link(e, linked)
	set := each(g.columnsToSet(e), func(column int) oracle.Assignment {
		c := &e.Columns[column]
		a := oracle.Assignment{Column: column, Value: pick(g, linked.Row[column], g.Value(c))}
		if g.OneIn(4) {
			return oracle.Assignment{Column: column, From: new(g.field(e.Table, func(o *driver.Column) bool { return o.Kind == c.Kind }).Column)}
		}
		a.Add = a.Value.Present() && kinds.Of(c.Kind).Number != nil && g.OneIn(2)
		return a
	})
	return g.bulk(e, "UpdateWhere", fmt.Sprint(" ", assignmentsOf(e.Table, set)), func(db database, where oracle.Cond, batch uint64) (uint64, error) {
		return db.UpdateWhere(e.Table, where, batch, set)
	})
}

// columnsToSet returns one or two columns, or all those of a reference or a value object.
func (g *generator) columnsToSet(e *dynamic.Entity) []int {
	wholes := append(
		each(e.ForeignKeys, func(fk driver.ForeignKey) []int { return fk.Columns }),
		each(e.ValueObjects, func(o driver.ValueObject) []int { return o.Columns })...)
	if len(wholes) > 0 && g.OneIn(6) {
		return pick(g, wholes...)
	}
	return several(1+g.IntN(2), func() int {
		column := g.IntN(len(e.Columns))
		// Those are refused, so draw them less often.
		for c := &e.Columns[column]; (c.Version || c.Updated || slices.Contains(e.Key, column)) && !g.OneIn(6); c = &e.Columns[column] {
			column = g.IntN(len(e.Columns))
		}
		return column
	})
}
