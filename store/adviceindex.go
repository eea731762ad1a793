package store

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/value"
)

// indexTerm is a stored column of an index that [Advice] proposes.
type indexTerm struct {
	driver.Order
	folded bool
}

func (t indexTerm) isFolded() bool { return t.folded }

// indexTermOf reports false for a column that no directive can name.
func indexTermOf(table *driver.Table, of driver.Order) (_ indexTerm, ok bool) {
	term := indexTerm{Order: of}
	if e := table.Columns[of.Column].Expr; e != nil {
		if e.Func != driver.Fold {
			return term, false
		}
		term.Column, term.folded = e.Args[0], true
	}
	tiesToRoot := strings.Contains(table.Entity, ".") && slices.Contains(table.Key, term.Column)
	return term, !table.Columns[term.Column].Long() && !tiesToRoot
}

// restrictedTerms returns the fields that the condition fixes, and those that it narrows less, lists first.
func restrictedTerms(table *driver.Table, where *driver.Cond) (fixed, spread []indexTerm) {
	byRestriction := map[planner.Restriction][]indexTerm{}
	add := func(column int, folded bool, restriction planner.Restriction) {
		if term, ok := indexTermOf(table, driver.Order{Column: column}); ok {
			term.folded = term.folded || folded
			byRestriction[restriction] = withTerms(byRestriction[restriction], term)
		}
	}
	for _, test := range testsIn(table, where) {
		add(test.Column, false, planner.Restricts(table, where, test.Column))
	}
	// These become comparisons once a fold index has the field.
	for c := range planner.Conjuncts(where) {
		if c.Op == driver.ContainsFold && c.AtStart && c.AtEnd {
			add(c.Column, true, planner.Fixed)
		} else if c.Op == driver.ContainsFold && c.AtStart {
			add(c.Column, true, planner.Bounded)
		}
	}
	return byRestriction[planner.Fixed], slices.Concat(byRestriction[planner.Listed], byRestriction[planner.Bounded])
}

// withTerms adds the terms whose columns are new.
func withTerms(terms []indexTerm, more ...indexTerm) []indexTerm {
	for _, term := range more {
		if !slices.ContainsFunc(terms, func(t indexTerm) bool { return t.Column == term.Column }) {
			terms = append(terms, term)
		}
	}
	return terms
}

// termsForFilter returns an index that seeks by the condition, and gives the order too if one can.
func termsForFilter(table *driver.Table, where *driver.Cond, order []driver.Order) []indexTerm {
	fixed, spread := restrictedTerms(table, where)
	ordered := termsForOrder(table, where, order)
	switch {
	case len(spread) == 0 && len(fixed) == 0:
		return nil
	case len(ordered) > len(fixed) && len(spread) == 0:
		return ordered
	case len(spread) == 0:
		return fixed
	case len(ordered) > len(fixed) && ordered[len(fixed)].Column == spread[0].Column && ordered[len(fixed)].folded == spread[0].folded:
		return ordered
	case losesOrder(table, fixed, spread[:1]):
		return fixed
	}
	return withTerms(fixed, spread[0])
}

// termsForOrder returns an index that gives the order among the rows with the fixed values, or nil if none can.
func termsForOrder(table *driver.Table, where *driver.Cond, order []driver.Order) []indexTerm {
	fixed, _ := restrictedTerms(table, where)
	var sorted []indexTerm
	for _, of := range beforeKey(table, order) {
		term, ok := indexTermOf(table, of)
		if !ok {
			return nil
		}
		sorted = append(sorted, term)
	}
	if losesOrder(table, fixed, sorted) {
		return nil
	}
	return withTerms(fixed, sorted...)
}

// losesOrder reports whether an index would lose the order of a string: fold applies to all its strings or to none.
func losesOrder(table *driver.Table, fixed, ordered []indexTerm) bool {
	return slices.ContainsFunc(slices.Concat(fixed, ordered), indexTerm.isFolded) &&
		slices.ContainsFunc(ordered, func(t indexTerm) bool { return !t.folded && table.Columns[t.Column].Kind == value.KindString })
}

// beforeKey returns an order without the ascending key that ends it, as it ends every index.
func beforeKey(table *driver.Table, order []driver.Order) []driver.Order {
	for _, column := range slices.Backward(table.Key) {
		if last := len(order) - 1; last >= 0 && order[last] == (driver.Order{Column: column}) {
			order = order[:last]
		}
	}
	return order
}
