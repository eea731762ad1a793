package store

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// term is a value that each row has: a column, or what an engine computes. It holds
// no function, so that mocks can compare two with reflect.DeepEqual.
type term struct {
	column   int
	name     string // as printed; empty in code generated before fields had names
	computed *computation
}

// computation is a [driver.Expr] before it is checked against a table.
type computation struct {
	fn       driver.Func
	args     []term // of the related row, if there is a relation
	relation *relation
	where    *node // on the related rows

	measure driver.Aggregate // over a group of rows, in place of fn

	depth int // how many relations it passes through
}

// is reports whether two terms were built alike. The name of a computed one spells its relations.
func (t term) is(other term) bool {
	a, b := t.computed, other.computed
	if a == nil || b == nil || a == b {
		return a == b && t.column == other.column
	}
	return a.fn == b.fn && a.measure == b.measure && t.name == other.name && a.where == b.where && slices.EqualFunc(a.args, b.args, term.is)
}

// view is a table as one call sees it, with a column for each term that the call computes.
// It is the schema's own table until it needs the first, so a plain query copies nothing.
type view struct {
	*table

	tables         map[string]*table
	includeDeleted bool
	copied         bool
	groups         *grouping // set if the rows are groups
}

func (db *database) view(t *table, includeDeleted bool) view {
	return view{table: t, tables: db.tables, includeDeleted: includeDeleted}
}

// resolve returns the column that holds a term, which it adds if need be.
func (v *view) resolve(t term) (int, error) {
	if v.groups != nil {
		return v.groups.resolve(t)
	}
	if t.isMeasure() {
		return 0, invalidf("%s is a measure, which only the Terms, Having and OrderBy of a Select of groups can have", t)
	}
	if t.computed == nil {
		if t.column < 0 || t.column >= v.Stored() {
			return 0, errForeignField(v.table)
		}
		return t.column, nil
	}
	if t.computed.depth > MaxRelationDepth {
		return 0, limitf("%s", tooManyRelations)
	}
	column, err := v.compute(t.computed)
	if err != nil {
		return 0, err
	}
	column.Field = t.name
	return v.add(column), nil
}

// add shares a column between equal terms. A filtered link has no name, so it shares none.
func (v *view) add(column driver.Column) int {
	sameName := func(c driver.Column) bool { return c.Expr != nil && c.Name == column.Name }
	if i := slices.IndexFunc(v.Columns, sameName); i >= 0 && column.Name != "" {
		return i
	}
	if !v.copied {
		own, source := *v.table, *v.Table
		own.Table, source.Columns = &source, slices.Clip(source.Columns)
		v.table, v.copied = &own, true
	}
	v.Columns = append(v.Columns, column)
	return len(v.Columns) - 1
}

// compute checks a computation, and returns its column. Cursors hold a checksum of the
// column's Name, so that spelling never changes.
func (v *view) compute(c *computation) (driver.Column, error) {
	source, expr := v, &driver.Expr{Func: c.fn}
	var err error
	if c.relation != nil {
		if source, expr.Link, err = v.follow(c.relation, c.where); err != nil {
			return driver.Column{}, err
		}
	}
	for _, arg := range c.args {
		position, err := source.resolve(arg)
		if err != nil {
			return driver.Column{}, err
		}
		expr.Args = append(expr.Args, position)
	}
	if expr.Link != nil {
		expr.Link.Table = source.Table // Only now has it all its columns.
	}
	switch c.fn {
	case driver.Fold:
		return v.foldedColumn(expr.Args[0]), nil
	case driver.Exists:
		return driver.Column{Kind: value.KindBool, Expr: expr}, nil
	case driver.RelatedCount:
		name := v.linkName(expr.Link)
		if through := c.relation.Through; through != nil {
			expr.Args = through.To
			name += "," + source.linkName(&driver.Link{Table: v.tables[c.relation.Table].Table, From: through.To, To: c.relation.To})
		}
		return driver.Column{Name: "count(" + name + ")", Kind: value.KindInt, Expr: expr}, nil
	case driver.Related:
		if v.includeDeleted && !source.uniqueAmongAll(c.relation.To) {
			return driver.Column{}, invalidf("%s is one row only among those that are not soft-deleted, so IncludeDeleted cannot follow it", c.relation.Name)
		}
		of := &source.Columns[expr.Args[0]]
		return driver.Column{
			Name: "(" + v.linkName(expr.Link) + ")." + of.Name, Expr: expr,
			Kind: of.Kind, Size: of.Size, Min: of.Min, Max: of.Max, Nullable: true,
		}, nil
	case driver.Hour:
		return v.cutColumn("hour", expr)
	case driver.Day:
		return v.cutColumn("day", expr)
	case driver.Month:
		return v.cutColumn("month", expr)
	case driver.Year:
		return v.cutColumn("year", expr)
	case driver.Product, driver.ProductOverflows:
		return v.productColumn(expr)
	}
	return driver.Column{}, invalidf("a term has the unknown function %d", c.fn)
}

// follow returns the view of a relation's other side, and the link to its visible rows that meet where.
// For a many-to-many relation, that side is the link table, and the rows are those that lead on to such a row.
func (v *view) follow(r *relation, where *node) (*view, *driver.Link, error) {
	target, link, err := r.tables(v.table, v.tables)
	if err != nil {
		return nil, nil, err
	}
	other := &view{table: target, tables: v.tables, includeDeleted: v.includeDeleted}
	cond, err := other.where(nil, where)
	if err != nil || link == nil {
		return other, &driver.Link{From: r.From, To: r.To, Where: cond}, err
	}
	links := &view{table: link, tables: v.tables, includeDeleted: v.includeDeleted}
	cond = links.leadsTo(r, &driver.Link{Table: other.Table, From: r.Through.To, To: r.To, Where: cond})
	return links, &driver.Link{From: r.From, To: r.Through.From, Where: cond}, nil
}

func (v *view) linkName(link *driver.Link) string {
	var name strings.Builder
	for i, from := range link.From {
		name.WriteString(v.Columns[from].Name + "=" + link.Table.Columns[link.To[i]].Name + ",")
	}
	return name.String() + link.Table.Name
}
