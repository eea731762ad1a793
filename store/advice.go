package store

import (
	"slices"
	"strings"
	"sync"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
)

// Advice tells of a query that no index serves: it reads rows that do not match, or
// sorts all that do. It holds no row value.
type Advice struct {
	Call   string   // "Topic.List"
	Entity string   // whose rows lack the index; under Has or With it is the related one
	Filter []string // the fields that those rows are chosen by
	Order  []string // and sorted by. A minus is descending

	// Line is the directive to add above Entity's struct. It is empty if no index could
	// serve, as for Contains or an order through a relation.
	Line string
}

// String returns a sentence that ends with the line to add.
func (a Advice) String() string {
	var needs []string
	if len(a.Filter) > 0 {
		needs = append(needs, "filter on "+strings.Join(a.Filter, ", "))
	}
	if len(a.Order) > 0 {
		needs = append(needs, "order by "+strings.Join(a.Order, ", "))
	}
	text := a.Call + ": no index of " + a.Entity + " serves the " + strings.Join(needs, " with the ")
	if a.Line == "" {
		return text + ", and none could"
	}
	return text + "; add " + a.Line
}

// WithIndexAdvice tells advise, once, of each shape of query that no index serves. It goes by
// the model alone, so a test on the memory backend learns what production would scan or sort.
// It is called by the goroutine that makes the query, and so perhaps by several at once.
func WithIndexAdvice(advise func(Advice)) Option {
	return func(s *settings) { s.advise = advise }
}

// adviser is the state of [WithIndexAdvice].
type adviser struct {
	tell func(Advice)
	told sync.Map // by the text
}

// advise judges a query, and the loads that follow it.
func (c *call) advise(query driver.Query, with []loadPlan) {
	if c.db.adviser.tell == nil {
		return
	}
	a := &c.db.adviser
	for _, advice := range slices.Concat(adviceOn(query), adviceOnLoads(with)) {
		advice.Call = c.table.Entity + "." + c.op
		if _, told := a.told.LoadOrStore(advice.String(), true); !told {
			a.tell(advice)
		}
	}
}

func adviceOnLoads(loads []loadPlan) (all []Advice) {
	for _, load := range loads {
		query := load.rows
		if query.Where, query.Limit = planner.Within(load.parent, query.Where), load.limit; load.limit == 0 {
			query.OrderBy = nil // All the rows are fetched, and the store sorts them.
		}
		all = slices.Concat(all, adviceOn(query), adviceOnLoads(load.with))
	}
	return all
}

func adviceOn(query driver.Query) []Advice {
	if query.Groups != nil {
		query = driver.Query{Table: query.Groups.Table, Where: query.Groups.Where}
	}
	table, where := query.Table, &query.Where
	order := planner.Unfixed(table, where, query.OrderBy)
	// The key orders every list, whether or not that was asked for. Only a limit makes it matter.
	if query.Limit == 0 && len(beforeKey(table, order)) == 0 {
		order = nil
	}
	if planner.Filters(table, where) && !reaches(table, where) {
		return adviceOnFilter(table, where, order)
	}
	return adviceOnOrder(table, where, order)
}

// reaches reports whether indexes lead to the matching rows, perhaps from the far side of a Has.
func reaches(table *driver.Table, where *driver.Cond) bool {
	return planner.Narrows(table, where) ||
		slices.ContainsFunc(requiredLinks(table, where), func(link *driver.Link) bool { return reaches(link.Table, &link.Where) })
}

// requiredLinks returns the relations in which each matching row has a row that meets a filter.
func requiredLinks(table *driver.Table, where *driver.Cond) (links []*driver.Link) {
	for c := range planner.Conjuncts(where) {
		if c.Op != driver.Eq || !c.Value.Bool() {
			continue
		}
		if e := table.Columns[c.Column].Expr; e != nil && e.Func == driver.Exists && planner.Filters(e.Link.Table, &e.Link.Where) {
			links = append(links, e.Link)
		}
	}
	return links
}

// adviceOnFilter is for rows that no index reaches. It tries the table's own fields, then the
// branches of an OR, and then the relations.
func adviceOnFilter(table *driver.Table, where *driver.Cond, order []driver.Order) []Advice {
	if terms := termsForFilter(table, where, order); len(terms) > 0 {
		return []Advice{newAdvice(table, where, order, terms)}
	}
	mends := func(all []Advice) bool {
		return len(all) > 0 && !slices.ContainsFunc(all, func(a Advice) bool { return a.Line == "" })
	}
	for c := range planner.Conjuncts(where) {
		var branches []Advice
		for _, branch := range c.Conds {
			branches = append(branches, adviceOn(driver.Query{Table: table, Where: planner.Branch(table, where, branch)})...)
		}
		if mends(branches) {
			return branches
		}
	}
	for _, link := range requiredLinks(table, where) {
		if related := adviceOnFilter(link.Table, &link.Where, nil); mends(related) {
			return related
		}
	}
	return []Advice{newAdvice(table, where, order, nil)}
}

// adviceOnOrder is for rows that an index reaches, or for all rows.
func adviceOnOrder(table *driver.Table, where *driver.Cond, order []driver.Order) []Advice {
	filters, paths := planner.Filters(table, where), planner.Paths(table, where, order)
	serves := func(p planner.Path) bool { return p.Unique || p.Ordered && (p.Narrows || !filters) }
	if len(order) == 0 || slices.ContainsFunc(paths, serves) {
		return nil
	}
	terms := termsForOrder(table, where, order)
	// No index both seeks a range or a list in one field, and sorts by another.
	spreads := func(p planner.Path) bool {
		return len(p.Seeks) > p.Fixed && (p.Seeks[p.Fixed].Column != order[0].Column || p.Exact && p.Fixed == 0)
	}
	narrows := func(p planner.Path) bool { return p.Narrows }
	if filters && (terms == nil || slices.ContainsFunc(paths, spreads) || !slices.ContainsFunc(paths, narrows)) {
		return nil
	}
	return []Advice{newAdvice(table, where, order, terms)}
}

func newAdvice(table *driver.Table, where *driver.Cond, order []driver.Order, terms []indexTerm) Advice {
	// An owned table is called Order.Lines, and its root declares its indexes.
	entity, slice, owned := strings.Cut(table.Entity, ".")
	name := func(column int, desc bool) string {
		field := table.Columns[column].Field
		if owned {
			field = slice + "." + field
		}
		if desc {
			return "-" + field
		}
		return field
	}
	advice := Advice{Entity: entity}
	for _, test := range testsIn(table, where) {
		advice.Filter = append(advice.Filter, name(test.Column, false))
	}
	slices.Sort(advice.Filter)
	advice.Filter = slices.Compact(advice.Filter)
	for _, term := range order[:max(len(beforeKey(table, order)), min(len(order), 1))] {
		advice.Order = append(advice.Order, name(term.Column, term.Desc))
	}
	if len(terms) == 0 {
		return advice
	}
	fields := make([]string, len(terms))
	for i, term := range terms {
		fields[i] = name(term.Column, term.Desc)
	}
	if advice.Line = "//isostore:index " + strings.Join(fields, ","); slices.ContainsFunc(terms, indexTerm.isFolded) {
		advice.Line += " fold"
	}
	return advice
}

// testsIn returns the leaves of a condition, but for the rule for soft-deleted rows.
func testsIn(table *driver.Table, c *driver.Cond) (tests []*driver.Cond) {
	if c.Op != driver.And && c.Op != driver.Or && !planner.HidesDeleted(table, c) {
		return []*driver.Cond{c}
	}
	for i := range c.Conds {
		tests = append(tests, testsIn(table, &c.Conds[i])...)
	}
	return tests
}
