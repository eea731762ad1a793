package render

import (
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/value"
)

// Gathers is how an engine spells a [onetrip.Session.Gather].
type Gathers struct {
	// Null returns the NULL of a kind, where a bare one would not take the type of its column.
	Null func(value.Kind) string

	// Join joins a table to the keys before it.
	Join string

	// Each, if set, holds what stands before and after a query that is run for each key.
	// Without Windows it serves every limit for each parent, and with them those that an index gives.
	Each    [2]string
	Windows bool

	// CopiesSlowly says that rows had better be read from their table than from a WITH, which
	// is a temporary table that is made anew for each use, and on disk if a column is long.
	CopiesSlowly bool

	MaxParams, MaxJoins int
}

// RootPart is the name of the first part in a WITH.
const RootPart = "isostore_part0"

// maxGatheredBytes bounds the values of a statement that may repeat them.
const maxGatheredBytes = 1 << 20

// Layout says where the rows of a Gather's result hold what. The first cell is the number
// of the part. The parts share the others, so that a row is as wide as the widest of them.
type Layout struct {
	kinds []value.Kind // of each cell
	Cells [][]int      // for each part, the cell of each value that it yields
}

func layoutOf(parts []onetrip.Part) Layout {
	l := Layout{kinds: append(make([]value.Kind, 0, 16), value.KindInt), Cells: make([][]int, len(parts))}
	shared := append(make([]bool, 0, 16), false)
	for p := range parts {
		cells := make([]int, parts[p].Width())
		for i := range cells {
			column := parts[p].Yields(i)
			stored := column.Expr == nil // A computed one may have a collation of its own.
			cell := 1
			for cell < len(l.kinds) && (!stored || !shared[cell] || l.kinds[cell] != column.Kind || slices.Contains(cells[:i], cell)) {
				cell++
			}
			if cells[i] = cell; cell == len(l.kinds) {
				l.kinds, shared = append(l.kinds, column.Kind), append(shared, stored)
			}
		}
		l.Cells[p] = cells
	}
	return l
}

// maxCells is within PostgreSQL's 1,664 columns of a result.
const maxCells = 1000

// gather writes a UNION ALL with a branch for each part.
type gather struct {
	*Statement
	*Gathers

	parts  []onetrip.Part
	layout Layout
}

// Gather writes one query for all the parts. It reports false if that is too large to send.
func (s *Statement) Gather(parts []onetrip.Part) (_ Layout, fits bool) {
	g := gather{s, &s.dialect.Gathers, parts, layoutOf(parts)}
	if g.joins() > g.MaxJoins || len(g.layout.kinds) > maxCells {
		return g.layout, false
	}
	separator := "WITH "
	for p := range parts {
		if g.named(p) {
			g.Write(separator)
			g.define(p)
			separator = ", "
		}
	}
	for p := range parts {
		if p > 0 {
			g.Write(" UNION ALL ")
		}
		g.Write("(")
		g.branch(p)
		g.Write(")")
	}
	return g.layout, len(s.Args) <= g.MaxParams && s.valueBytes <= maxGatheredBytes
}

// joins counts them as if each part spelled out the parts that lead to it.
func (g *gather) joins() (n int) {
	for p := range g.parts {
		for ; g.parts[p].To != nil; p = g.parts[p].Parent {
			n++
		}
	}
	return n
}

func (g *gather) leads(p int) bool {
	return slices.ContainsFunc(g.parts[p:], func(part onetrip.Part) bool { return part.To != nil && part.Parent == p })
}

// named reports whether a part is found once, in a WITH. Where that is slow, a part is
// found again for each use, unless it is a root that may take a search.
func (g *gather) named(p int) bool {
	part := &g.parts[p]
	if g.CopiesSlowly {
		return p == 0 && (part.Ranges != nil && !g.apart(p) || g.leads(p) && !seeksAll(&part.Query))
	}
	return g.leads(p)
}

// maxSpareRows is the limit up to which a range's needless rows cost less than a temporary table.
const maxSpareRows = 200

// apart reports whether each of a part's ranges is a branch of its own, with the whole limit.
func (g *gather) apart(p int) bool {
	return g.CopiesSlowly && g.parts[p].Ranges != nil && g.parts[p].Limit <= maxSpareRows && !g.leads(p)
}

func (g *gather) define(p int) {
	if !g.CopiesSlowly {
		g.numbered("isostore_part", p)
		g.Write(" AS (")
		g.rows(p, g.yielded(p))
		g.Write(") ")
		return
	}
	columns := slices.Clone(g.parts[p].Table.Key)
	for _, part := range g.parts {
		if part.To != nil && part.Parent == p {
			columns = append(columns, part.From...)
		}
	}
	for i := 0; i < len(g.parts[p].OrderBy) && g.parts[p].Peeks && g.leads(p); i++ {
		columns = append(columns, g.parts[p].OrderBy[i].Column)
	}
	slices.Sort(columns)
	// MariaDB finds only a recursive one once for all its uses.
	before, after := RootPart+" AS (", ") "
	if g.leads(p) {
		before, after = "/*M! RECURSIVE */ "+RootPart+" AS ((", ") /*M! UNION ALL SELECT * FROM "+RootPart+" WHERE FALSE */) "
	}
	g.Write(before)
	g.rows(p, slices.Compact(columns))
	g.Write(after)
}

func (g *gather) yielded(p int) []int {
	columns := g.parts[p].Columns
	if columns == nil {
		columns = make([]int, g.parts[p].Width())
		for i := range columns {
			columns[i] = i
		}
	}
	return columns
}

// branch writes the query for a part's rows of the result.
func (g *gather) branch(p int) {
	part := &g.parts[p]
	fromTable := func() { g.cells(p, func(i int) { g.selected(part.Yields(i)) }) }
	switch {
	case g.apart(p):
		g.eachRange(part, fromTable)
	case g.CopiesSlowly && (g.named(p) || !plain(part) && !part.Distinct): // Only the keys are copied.
		g.reenter(part.Table)
		g.Write("SELECT ")
		fromTable()
		g.from(p, part.Table.Key)
		g.reenter(part.Table)
		g.Write(g.Join)
		g.Table(part.Table)
		g.Write(" ON ")
		g.tie(part.Table, part.Table.Key, func(i int) { g.alias(part.Table.Key[i]) })
	case !g.named(p) && plain(part):
		g.plain(part, &part.Query, fromTable)
	default:
		columns := g.yielded(p)
		g.Write("SELECT ")
		g.cells(p, func(i int) { g.selectedAs(part.Yields(i).Kind, func() { g.alias(columns[i]) }) })
		g.from(p, columns)
	}
}

// cells writes the select list of a branch.
func (g *gather) cells(p int, yield func(i int)) {
	g.numbered("", p)
	for cell := 1; cell < len(g.layout.kinds); cell++ {
		g.Write(", ")
		switch i, kind := slices.Index(g.layout.Cells[p], cell), g.layout.kinds[cell]; {
		case i >= 0:
			yield(i)
		case g.Null == nil:
			g.Write("NULL")
		default:
			g.selectedAs(kind, func() { g.Write(g.Null(kind)) })
		}
	}
}

// selectedAs writes what stands for a value of the kind in a select list.
func (s *Statement) selectedAs(kind value.Kind, write func()) {
	var before, after string
	if s.dialect.Select != nil {
		before, after, _ = strings.Cut(s.dialect.Select(kinds.Of(kind)), "{column}")
	}
	s.Write(before)
	write()
	s.Write(after)
}

// from writes a FROM clause that has the columns of a part's rows under their aliases.
func (g *gather) from(p int, columns []int) {
	if g.named(p) {
		g.numbered(" FROM isostore_part", p)
		return
	}
	g.Write(" FROM (")
	g.rows(p, columns)
	g.Write(") AS isostore_rows")
}

func (s *Statement) numbered(prefix string, n int) {
	s.Write(prefix)
	s.Text = strconv.AppendInt(s.Text, int64(n), 10)
}

// alias names a column of a part's table outside the query that selects it.
func (s *Statement) alias(column int) { s.numbered("isostore_c", column) }

// reenter starts a query on the table that owes nothing to the one before it.
func (s *Statement) reenter(table *driver.Table) {
	s.scope, s.Seeks = scope{}, 0
	if s.dialect.Alias != "" {
		s.qualifier = s.dialect.Alias + "."
	}
	s.enter(table)
}
