package program

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

// maybe returns, once in oneIn times, a number below the bound.
func (g *generator) maybe(oneIn int, below uint64) *uint64 {
	if g.OneIn(oneIn) {
		return new(g.Uint64N(below))
	}
	return nil
}

// query returns what Get and List queries have in common.
func (g *generator) query(e *dynamic.Entity) oracle.Query {
	q := oracle.Query{IncludeDeleted: g.OneIn(3), ForUpdate: g.OneIn(10)}
	q.SkipLocked = q.ForUpdate && g.OneIn(2) || g.OneIn(48)
	if g.OneIn(4) {
		q.Preload = g.relations.declared[e.Table]
	}
	if g.OneIn(4) {
		q.With = g.loads(e.Table, 3)
	}
	if field := g.field(e.Table, dynamic.Sortable); g.OneIn(6) {
		q.Filters = []oracle.Filter{{Column: field.Column, Value: g.Operand(e, field.Column)}}
	}
	return q
}

func (g *generator) get(e *dynamic.Entity) step {
	q, row := g.query(e), g.alike(e, g.known(e).Row)
	for _, column := range pick(g, dynamic.Lookups(e.Table)...) {
		q.Filters = append(q.Filters, oracle.Filter{Column: column, Value: row[column]})
	}
	if q.OrFail = g.OneIn(3); g.OneIn(3) {
		return step{text: e.Entity + ".Exists " + showQuery(e.Table, q), call: func(m *machine, _ []step) (string, error) {
			found, err := m.db.Exists(e.Table, q)
			return strconv.FormatBool(found), err
		}}
	}
	return step{text: e.Entity + ".Get " + showQuery(e.Table, q), call: func(m *machine, _ []step) (string, error) {
		r, err := m.db.Get(e.Table, q)
		return showRecord(r), err
	}}
}

// alike returns a copy of a row, whose unique strings are now and then in another case.
func (g *generator) alike(e *dynamic.Entity, row value.Row) value.Row {
	row = slices.Clone(row)
	for _, index := range e.Indexes {
		for _, column := range index.Positions() {
			if v := row[column]; index.Unique && v.Kind() == value.KindString && (g.OneIn(8) || slices.Contains(index.Fold, column) && g.OneIn(2)) {
				row[column] = value.String(g.recased(v.Text()))
			}
		}
	}
	return row
}

func (g *generator) batchGet(e *dynamic.Entity) step {
	keys, text := make([]value.Row, g.IntN(6)), e.Entity+".BatchGet"
	for i := range keys {
		keys[i] = e.KeyOf(g.known(e))
		text += " " + dynamic.ShowRow(keys[i])
	}
	return step{text: text, call: func(m *machine, _ []step) (string, error) { return listed(m.db.BatchGet(e.Table, keys)) }}
}

// reader makes a list query and spells the answer.
type reader func(m *machine, t *driver.Table, q oracle.Query) (string, error)

func (g *generator) listQuery(e *dynamic.Entity) oracle.Query {
	q, s := g.query(e), source{Table: e.Table}
	q.Limit, q.Offset, q.Page = g.maybe(2, 6), g.maybe(5, 5), g.maybe(8, 4)
	q.OrderBy = g.orders(func() oracle.Term { return g.term(s, g.IntN(3)) })
	q.Where = g.maybeWhere(s, 3)
	return q
}

// read returns the step that hands a query to call, and that shrinks to simpler queries.
func read(t *driver.Table, name string, q oracle.Query, call reader) step {
	return step{
		text: t.Entity + "." + name + " " + showQuery(t, q),
		call: func(m *machine, _ []step) (string, error) { return call(m, t, q) },
		simpler: func() (steps []step) {
			add := func(change func(*oracle.Query)) {
				simpler := q
				change(&simpler)
				steps = append(steps, read(t, name, simpler, call))
			}
			for _, where := range simplerConds(q.Where) {
				add(func(q *oracle.Query) { q.Where = where })
			}
			for _, order := range shorter(q.OrderBy) {
				add(func(q *oracle.Query) { q.OrderBy = order })
			}
			for _, with := range shorter(q.With) {
				add(func(q *oracle.Query) { q.With = with })
			}
			return steps
		},
	}
}

func listed(records []*oracle.Record, err error) (string, error) { return showRecords(records), err }

func readList(m *machine, t *driver.Table, q oracle.Query) (string, error) {
	return listed(m.db.List(t, q))
}

func (g *generator) list(e *dynamic.Entity) step {
	return read(e.Table, "List", g.listQuery(e), readList)
}

func listAll(e *dynamic.Entity) step {
	return read(e.Table, "List", oracle.Query{IncludeDeleted: true}, readList)
}

func (g *generator) count(e *dynamic.Entity) step {
	return read(e.Table, "Count", g.listQuery(e), func(m *machine, t *driver.Table, q oracle.Query) (string, error) {
		return counted(m.db.Count(t, q))
	})
}

func counted(n uint64, err error) (string, error) { return strconv.FormatUint(n, 10), err }

func (g *generator) iterate(e *dynamic.Entity) step {
	return read(e.Table, "Iterate", g.listQuery(e), func(m *machine, t *driver.Table, q oracle.Query) (string, error) {
		return listed(m.db.Iterate(t, q))
	})
}

// page returns a ListPage step that recurs, each time after the cursor that it last gave.
func (g *generator) page(e *dynamic.Entity) step {
	if len(g.walks) > 0 && !g.OneIn(3) {
		return pick(g, g.walks...)
	}
	q, name := g.listQuery(e), fmt.Sprintf("ListPage (walk %d)", len(g.walks)+1)
	q.Limit, q.Offset, q.Page = new(1+g.Uint64N(3)), nil, nil
	walk := read(e.Table, name, q, func(m *machine, t *driver.Table, q oracle.Query) (string, error) {
		id := name + fmt.Sprint(each(q.OrderBy, orderOf)) // A step that was made simpler starts anew.
		page, next, err := m.db.ListPage(t, q, m.cursors[id])
		if m.cursors[id] = next; next != nil {
			return showRecords(page) + "\nand more", err
		}
		return showRecords(page), err
	})
	g.walks = append(g.walks, walk)
	return walk
}
