package driver

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/value"
)

// Op is the operator of a [Cond].
type Op uint8

// The operators. There is no Not: the store pushes it down to the leaves, and
// spells out what it does to NULL, so SQL's three-valued logic never shows.
const (
	And Op = iota // of Conds; true if there are none
	Or            // of Conds; false if there are none
	IsNull
	IsNotNull
	Eq // Eq to Ge compare with Value or, if that is NULL, with the column Other
	Ne
	Lt
	Le
	Gt
	Ge
	In // Values, which are sorted, distinct, not NULL and at least one
	NotIn
	Contains // the text of Value, which is not empty, literally
	NotContains
	HasSuffix
	NotHasSuffix
	ContainsFold // as Contains, in the column's folded form: see [Folded]. It needs version 2
	NotContainsFold
)

// Cond is a condition on a row. The zero Cond matches every row. Every test of a
// NULL column is false, except IsNull.
type Cond struct {
	Op Op

	// AtStart and AtEnd tie the text of a ContainsFold to the ends of the column.
	AtStart, AtEnd bool

	Column int
	Other  int
	Value  value.Value
	Values []value.Value
	Conds  []Cond
}

// Match reports whether the row meets the condition. It is the meaning that each
// engine's rendering must have. No row meets an unknown operator.
func (c *Cond) Match(row value.Row) bool {
	switch c.Op {
	case And, Or:
		decisive := c.Op == Or
		for i := range c.Conds {
			if c.Conds[i].Match(row) == decisive {
				return decisive
			}
		}
		return !decisive
	case IsNull, IsNotNull:
		return row[c.Column].Present() == (c.Op == IsNotNull)
	case Eq, Ne, Lt, Le, Gt, Ge:
		v, operand := row[c.Column], c.Value
		if !operand.Present() {
			operand = row[c.Other]
		}
		return v.Present() && operand.Present() && holds(c.Op, value.Compare(v, operand))
	case In, NotIn:
		_, found := slices.BinarySearchFunc(c.Values, row[c.Column], value.Compare)
		return row[c.Column].Present() && found == (c.Op == In)
	case Contains, NotContains:
		return row[c.Column].Present() && strings.Contains(row[c.Column].Text(), c.Value.Text()) == (c.Op == Contains)
	case HasSuffix, NotHasSuffix:
		return row[c.Column].Present() && strings.HasSuffix(row[c.Column].Text(), c.Value.Text()) == (c.Op == HasSuffix)
	case ContainsFold, NotContainsFold:
		return row[c.Column].Present() && casefold.Contains(row[c.Column].Text(), c.Value.Text(), c.AtStart, c.AtEnd) == (c.Op == ContainsFold)
	}
	return false
}

func holds(op Op, order int) bool {
	switch {
	case order < 0:
		return op == Lt || op == Le || op == Ne
	case order > 0:
		return op == Gt || op == Ge || op == Ne
	default:
		return op == Eq || op == Le || op == Ge
	}
}

// Pins returns the distinct tuples that the columns must hold in a row that meets
// the condition, so that an engine can seek them and then apply [Cond.Match].
// It reports false if the condition does not narrow the columns to a list.
func (c *Cond) Pins(columns []int) ([]value.Row, bool) {
	tuples, ok := c.pins(columns)
	if len(tuples) < 2 {
		return tuples, ok
	}
	slices.SortFunc(tuples, func(a, b value.Row) int { return slices.CompareFunc(a, b, value.Compare) })
	return slices.CompactFunc(tuples, slices.Equal), ok
}

func (c *Cond) pins(columns []int) ([]value.Row, bool) {
	if c.Op == Or {
		var all []value.Row
		for i := range c.Conds {
			tuples, ok := c.Conds[i].pins(columns)
			if !ok {
				return nil, false
			}
			all = append(all, tuples...)
		}
		return all, true
	}
	if tuples, ok := c.product(columns); ok {
		return tuples, true
	}
	for i := range c.Conds {
		if tuples, ok := c.Conds[i].pins(columns); ok {
			return tuples, true
		}
	}
	return nil, false
}

// product combines a list of values for each column. Only one list may be longer
// than one value, which keeps the product no larger than the condition.
func (c *Cond) product(columns []int) ([]value.Row, bool) {
	var tuple value.Row
	var list []value.Value
	var listAt int
	for i, column := range columns {
		leaf := c.equality(column)
		if leaf == nil || leaf.Op == In && list != nil {
			return nil, false
		}
		if leaf.Op == In {
			list, listAt = leaf.Values, i
		}
		tuple = append(tuple, leaf.Value)
	}
	if list == nil {
		return []value.Row{tuple}, true
	}
	tuples := make([]value.Row, len(list))
	for i, v := range list {
		tuples[i] = slices.Clone(tuple)
		tuples[i][listAt] = v
	}
	return tuples, true
}

// equality finds an Eq, In or IsNull on the column that the whole condition requires.
func (c *Cond) equality(column int) *Cond {
	if c.Op == And {
		for i := range c.Conds {
			if leaf := c.Conds[i].equality(column); leaf != nil {
				return leaf
			}
		}
	}
	if c.Column == column && (c.Op == In || c.Op == IsNull || c.Op == Eq && c.Value.Present()) {
		return c
	}
	return nil
}
