package store

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Join says how a relation finds its rows: they are those of Table whose columns To
// equal this row's columns From. Generated code declares it.
type Join struct {
	Name     string // the field of the Rel variable
	Position int    // among the mapping's Relations, if it is a field of ReadonlyReference
	Table    string
	From, To []int

	// Through, if set, stands between the two, and From and To are their keys.
	Through *Through

	each bool // it leads to the one child that a row of a Select stands for
}

// Through is the link table of a many-to-many [Join]. Its columns From refer to this
// row, and its columns To to the related row. Several links may tie the same two.
type Through struct {
	Table    string
	From, To []int
}

// hops returns how many tables the join passes into.
func (j *Join) hops() int {
	if j.Through != nil {
		return 2
	}
	return 1
}

// tables checks that the join starts from t, and returns where it leads, and by way of which link table.
func (j *Join) tables(t *table, schema map[string]*table) (target, link *table, _ error) {
	joins := func(a *table, from []int, b *table, to []int) bool {
		return a != nil && b != nil && len(from) > 0 && len(from) == len(to) && a.hasAll(from) && b.hasAll(to)
	}
	target = schema[j.Table]
	fits := joins(t, j.From, target, j.To)
	if through := j.Through; through != nil {
		link = schema[through.Table]
		fits = joins(t, j.From, link, through.From) && joins(link, through.To, target, j.To)
	}
	switch {
	case j.each:
		return nil, nil, invalidf("%s can be used only in a Select whose From is that slice", j.Name)
	case target == nil && j.Table != "":
		return nil, nil, invalidf("the schema has no table %s for a relation to lead to", j.Table)
	case !fits:
		return nil, nil, invalidf("a relation does not belong to %s: take it from the generated Rel variable", t.Entity)
	}
	return target, link, nil
}

// uniqueAmongAll reports whether no two rows have the same columns, soft-deleted ones included.
func (t *table) uniqueAmongAll(columns []int) bool {
	within := func(unique []int) bool {
		return !slices.ContainsFunc(unique, func(column int) bool { return !slices.Contains(columns, column) })
	}
	return within(t.Key) || slices.ContainsFunc(t.Indexes, func(ix driver.Index) bool { return ix.Unique && !ix.Live && within(ix.Positions()) })
}

// relation is a Join that nothing changes.
type relation = Join

// related is what every kind of relation from M to R has.
type related[M, R any] struct{ join relation }

// Has matches rows with a related row that matches where; with the zero Spec, rows
// with any. It leaves out soft-deleted rows, unless the query includes them.
func (r related[M, R]) Has(where Spec[R]) Spec[M] {
	inner := where.root()
	if inner.brokenLimit != "" {
		return Spec[M]{&node{brokenLimit: inner.brokenLimit}}
	}
	exists := &computation{fn: driver.Exists, relation: &r.join, where: where.node, depth: inner.size.relationDepth + r.join.hops()}
	return leaf[M](node{op: driver.Eq, term: term{name: r.join.Name, computed: exists}, values: []value.Value{value.Bool(true)}})
}

// ToOne is the relation from M to the one R that it refers to.
type ToOne[M, R any] struct{ related[M, R] }

// NewToOne returns the relation with the given join. Generated code calls it.
func NewToOne[M, R any](join Join) ToOne[M, R] { return ToOne[M, R]{related[M, R]{join}} }

// By orders rows by the row that they refer to. Without one, they sort as NULL.
func (r ToOne[M, R]) By(order Order[R]) Order[M] {
	return Order[M]{term: r.reach(order.term), desc: order.desc, known: order.known}
}

func (r ToOne[M, R]) reach(of term) term {
	return term{
		name:     r.join.Name + "." + of.String(),
		computed: &computation{fn: driver.Related, relation: &r.join, args: []term{of}, depth: of.relationDepth() + 1},
	}
}

// ToMany is the relation from M to any number of R.
type ToMany[M, R any] struct{ many[M, R] }

// NewToMany returns the relation with the given join. Generated code calls it.
func NewToMany[M, R any](join Join) ToMany[M, R] {
	return ToMany[M, R]{many[M, R]{related[M, R]{join}}}
}

// many is what the relations to any number of rows have.
type many[M, R any] struct{ related[M, R] }

// Count is the number of related rows, however many links lead to each.
// It leaves out soft-deleted ones, unless the query includes them.
func (r many[M, R]) Count() Number[M, int64, decimal.Decimal] {
	count := &computation{fn: driver.RelatedCount, relation: &r.join, depth: r.join.hops()}
	return numberOf[M, int64, decimal.Decimal](term{name: r.join.Name + ".Count()", computed: count})
}

// Owned is the relation from M to the children in one of its owned slices, which
// are always loaded with it.
type Owned[M, C any] struct{ many[M, C] }

// NewOwned returns the relation with the given join. Generated code calls it.
func NewOwned[M, C any](join Join) Owned[M, C] { return Owned[M, C]{many[M, C]{related[M, C]{join}}} }

func (t term) relationDepth() int {
	if t.computed == nil {
		return 0
	}
	return t.computed.depth
}
