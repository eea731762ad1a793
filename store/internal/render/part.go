package render

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/value"
)

// plain reports whether one SELECT, with no other around it, gives a part's rows.
func plain(part *onetrip.Part) bool { return part.Ranges == nil && (part.To == nil || part.Limit == 0) }

// rows writes a query for some columns of a part's rows, under their aliases.
func (g *gather) rows(p int, columns []int) {
	part := &g.parts[p]
	if plain(part) {
		g.plain(part, &part.Query, func() { g.aliased(part.Table, columns) })
		return
	}
	g.Write("SELECT ")
	g.aliases(columns)
	g.Write(" FROM ")
	if part.Distinct {
		columns = g.yielded(p)
	}
	columns = slices.Clone(columns)
	for _, term := range part.OrderBy {
		if !slices.Contains(columns, term.Column) {
			columns = append(columns, term.Column)
		}
	}
	switch {
	case part.Ranges != nil:
		g.ranges(part, columns)
	case g.Windows && (g.Each[0] == "" || part.Distinct || !seeksEach(&part.Query, part.To)):
		g.ranked(part, columns)
	default:
		g.each(part, columns)
	}
}

func (s *Statement) aliases(columns []int) {
	for i, column := range columns {
		s.comma(i)
		s.alias(column)
	}
}

func (s *Statement) aliased(table *driver.Table, columns []int) {
	for i, column := range columns {
		s.comma(i)
		s.Column(&table.Columns[column])
		s.Write(" AS ")
		s.alias(column)
	}
}

// plain writes a query on the part's table, with what list writes as its result.
func (g *gather) plain(part *onetrip.Part, query *driver.Query, list func()) {
	if query.Limit == 0 && query.Offset == 0 {
		unordered := *query
		unordered.OrderBy, query = nil, &unordered
	}
	query = g.seekable(query)
	g.reenter(query.Table)
	g.Write("SELECT ")
	list()
	g.Write(" FROM ")
	if part.To == nil {
		g.HintedTable(query.Table, g.IndexHint(query))
	} else {
		g.tied(part)
	}
	g.afterFrom(query)
}

// tied writes the part's table, joined to the keys of its parents.
func (g *gather) tied(part *onetrip.Part) {
	g.keys(part)
	g.Write(g.Join)
	g.HintedTable(part.Table, g.IndexHint(&driver.Query{Table: part.Table, Where: ofOneParent(part).Where}))
	g.Write(" ON ")
	g.tie(part.Table, part.To, g.key)
}

// keys writes a table of the different values that a part's parents have in its columns From.
func (g *gather) keys(part *onetrip.Part) {
	outer, seeks := g.scope, g.Seeks
	g.Write("(SELECT DISTINCT ")
	for i, column := range part.From {
		g.comma(i)
		g.alias(column)
		g.numbered(" AS isostore_k", i)
	}
	g.fromPage(part.Parent, part.From)
	g.Write(") AS isostore_keys")
	g.scope, g.Seeks = outer, seeks
}

// fromPage is from, without a row that the part only peeks at.
func (g *gather) fromPage(p int, columns []int) {
	if !g.parts[p].Peeks {
		g.from(p, columns)
		return
	}
	page := *g
	page.parts = slices.Clone(g.parts)
	if page.parts[p].Limit--; !g.named(p) {
		page.from(p, columns)
		return
	}
	g.Write(" FROM (SELECT ")
	g.aliases(columns)
	g.from(p, columns)
	g.first(&page.parts[p])
	g.Write(") AS isostore_rows")
}

func (g *gather) key(i int) { g.numbered("isostore_keys.isostore_k", i) }

// tie writes that each of the columns equals what other writes.
func (s *Statement) tie(table *driver.Table, columns []int, other func(i int)) {
	for i, column := range columns {
		if i > 0 {
			s.Write(" AND ")
		}
		s.Column(&table.Columns[column])
		s.Write(" = ")
		other(i)
	}
}

// ranges takes the first rows of each range, and then the first of them all.
func (g *gather) ranges(part *onetrip.Part, columns []int) {
	g.Write("((")
	g.eachRange(part, func() { g.aliased(part.Table, columns) })
	g.Write(")) AS isostore_rows")
	if part.Limit > 0 {
		g.first(part)
	}
}

// eachRange writes a union of a query for each range, but for the first bracket and the last.
func (g *gather) eachRange(part *onetrip.Part, list func()) {
	for i := range part.Ranges {
		if i > 0 {
			g.Write(") UNION ALL (")
		}
		query := part.Query
		query.Where = driver.Cond{}
		for c := range planner.Conjuncts(&driver.Cond{Conds: []driver.Cond{part.Where, part.Ranges[i]}}) {
			query.Where.Conds = append(query.Where.Conds, *c)
		}
		g.plain(part, &query, list)
	}
}

// first keeps the part's limit of the rows, whose columns have their aliases.
func (g *gather) first(part *onetrip.Part) {
	g.Write(" ORDER BY ")
	for i, term := range part.OrderBy {
		g.comma(i)
		g.alias(term.Column)
		g.direction(&part.Table.Columns[term.Column], term.Desc)
	}
	g.Write(" LIMIT ")
	g.value(value.KindInt, value.Int(part.Limit))
}

// ranked numbers all the rows of each parent, and keeps the first.
func (g *gather) ranked(part *onetrip.Part, columns []int) {
	g.reenter(part.Table)
	g.Write("(")
	g.rankedList(part.Table, part.To, part.OrderBy, part.Distinct, func() { g.aliased(part.Table, columns) })
	g.tied(part)
	g.Where(part.Table, &part.Where)
	g.Write(") AS isostore_rows WHERE isostore_rank <= ")
	g.value(value.KindInt, value.Int(part.Limit))
}

// each runs a query with the limit for each parent.
func (g *gather) each(part *onetrip.Part, columns []int) {
	g.keys(part)
	g.reenter(part.Table)
	g.Write(g.Each[0])
	g.aliased(part.Table, columns)
	g.Write(" FROM ")
	g.HintedTable(part.Table, g.IndexHint(ofOneParent(part)))
	g.Write(" WHERE ")
	g.Narrowed(part.Table, &part.Where, func() { g.tie(part.Table, part.To, g.key) })
	if part.Distinct {
		g.Write(" GROUP BY ")
		g.aliases(columns)
	}
	g.first(part)
	g.Write(g.Each[1] + " AS isostore_rows")
}

// seeksAll reports whether an index leads straight to a query's rows, so that no other is read.
func seeksAll(query *driver.Query) bool {
	table, where := query.Table, &query.Where
	return query.Offset == 0 && slices.ContainsFunc(planner.Paths(table, where, query.OrderBy), func(path planner.Path) bool {
		if path.Fixed < len(path.Seeks)-1 || path.Unique && path.Fixed < len(path.Seeks) {
			return false // A list would be sent, and sought, again for each use.
		}
		for c := range planner.Conjuncts(where) {
			sought := func(term driver.Order) bool { return planner.Restricts(table, c, term.Column) != planner.Free }
			if !path.Unique && !planner.HidesDeleted(table, c) && !slices.ContainsFunc(path.Seeks, sought) {
				return false
			}
		}
		return path.Unique || path.Ordered || query.Limit == 0
	})
}

// ofOneParent returns the query for the rows that a part has for one parent. It is only for planning.
func ofOneParent(part *onetrip.Part) *driver.Query {
	query := part.Query
	query.Where = planner.Within(part.To, query.Where)
	return &query
}

// seeksEach reports whether an index has the rows of each value of the columns in the query's order.
func seeksEach(query *driver.Query, columns []int) bool {
	return slices.ContainsFunc(planner.Paths(query.Table, new(planner.Within(columns, query.Where)), query.OrderBy), func(path planner.Path) bool {
		return path.Ordered && !slices.ContainsFunc(columns, func(column int) bool {
			return !slices.ContainsFunc(path.Seeks, func(term driver.Order) bool { return term.Column == column })
		})
	})
}
