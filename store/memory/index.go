package memory

import (
	"slices"

	"github.com/tidwall/btree"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// A write copies a node on each level of each index, which favours narrow nodes.
const treeDegree = 16

// index holds a table's rows in one order.
type index struct {
	name    string
	terms   []driver.Order // the declared ones, then the rest of the key, so the order is total
	columns []int          // of the terms
	unique  int            // how many leading terms no two rows share; zero if none
	live    bool           // that holds only for rows that are not soft-deleted, and the mark follows those terms
	tree    *btree.BTreeG[entry]

	fold  []int // the columns whose folded forms follow the stored ones in each entry
	width int   // of a stored row
}

// entry is a stored row or, in a search, an edge.
type entry struct {
	row  value.Row
	edge *edge
}

// edge is a place between the rows of an index: just before those whose leading
// terms hold the values or, if past is set, just after them. The zero edge is
// before every row.
type edge struct {
	values value.Row
	past   bool
}

func newIndex(schema *driver.Table, declared driver.Index, key []driver.Order) index {
	ix := index{name: declared.Name, terms: slices.Clone(declared.Columns), columns: declared.Positions()}
	ix.foldTerms(declared.Fold, len(schema.Columns))
	if declared.Unique {
		ix.unique = len(ix.terms)
	}
	if ix.live = declared.Live; ix.live {
		ix.terms, ix.columns = append(ix.terms, driver.Order{Column: schema.Mark()}), append(ix.columns, schema.Mark())
	}
	for _, term := range key {
		if !slices.Contains(ix.columns, term.Column) {
			ix.terms, ix.columns = append(ix.terms, term), append(ix.columns, term.Column)
		}
	}
	terms := ix.terms
	ix.tree = btree.NewBTreeGOptions(func(a, b entry) bool {
		switch {
		case a.edge != nil:
			return a.edge.precedes(terms, b.row)
		case b.edge != nil:
			return !b.edge.precedes(terms, a.row)
		default:
			return driver.CompareRows(terms, a.row, b.row) < 0
		}
	}, btree.Options{Degree: treeDegree, NoLocks: true})
	return ix
}

// refuses reports whether a new row would clash with one of the index.
func (ix *index) refuses(schema *driver.Table, row value.Row) bool {
	width := ix.unique
	if width == 0 || ix.live && schema.IsDeleted(row) {
		return false
	}
	if ix.live {
		width++ // Every live row has the same mark.
	}
	values := row.Pick(ix.columns[:width])
	return complete(values[:ix.unique]) && ix.holds(values)
}

// holds reports whether the leading terms of some row have the values.
func (ix *index) holds(values value.Row) bool {
	return !ix.scan(edge{values: values}, edge{values: values, past: true}, false, func(value.Row) bool { return false })
}

// scan yields the rows between two edges. It returns false if yield stopped it.
func (ix *index) scan(low, high edge, backward bool, yield func(value.Row) bool) bool {
	walk, start, end := ix.tree.Ascend, &low, &high
	if backward {
		walk, start, end = ix.tree.Descend, &high, &low
	}
	more := true
	walk(entry{edge: start}, func(e entry) bool {
		if end.precedes(ix.terms, e.row) != backward {
			return false
		}
		more = yield(e.row[:ix.width])
		return more
	})
	return more
}

func (e *edge) precedes(terms []driver.Order, row value.Row) bool {
	for i, v := range e.values {
		if order := compare(terms[i], v, row[terms[i].Column]); order != 0 {
			return order < 0
		}
	}
	return !e.past
}

func (e *edge) before(terms []driver.Order, other edge) bool {
	for i := range min(len(e.values), len(other.values)) {
		if order := compare(terms[i], e.values[i], other.values[i]); order != 0 {
			return order < 0
		}
	}
	switch {
	case len(e.values) < len(other.values):
		return !e.past
	case len(e.values) > len(other.values):
		return other.past
	default:
		return !e.past && other.past
	}
}

func compare(term driver.Order, a, b value.Value) int {
	if term.Desc {
		a, b = b, a
	}
	return value.Compare(a, b)
}
