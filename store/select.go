package store

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Term is what a Select can give of M: a field, a [Computed] or a [Measure].
type Term[M any] interface {
	fmt.Stringer

	selected(*M) selectable
}

// selectable is a [typed] of any Go type.
type selectable interface {
	argument() term
	decodable() bool
	newCells() cells
}

func (t *typed[T]) decodable() bool { return t.known() && t.codec.decode != nil }

func (t *typed[T]) newCells() cells { return &cellsOf[T]{term: t.term, codec: t.codec} }

// SelectQuery is a generated query for terms of M.
type SelectQuery[M any] interface {
	ToSelection() Selection[M]
}

// Selection is a Select query.
type Selection[M any] struct {
	From           OwnedSlice[M] // nil selects from the rows of M
	Terms          []Term[M]
	Where, Having  Spec[M]
	OrderBy        []Order[M]
	Limit, Offset  uint64
	Distinct       bool
	IncludeDeleted bool
}

// ToSelection returns s.
func (s Selection[M]) ToSelection() Selection[M] { return s }

// Select returns the terms of each matching row, never nil. With a measure among the
// terms, or with Distinct, it returns a row for each group that agrees on the plain
// terms. Those, or else the key, break the ties of the order.
func (r BaseRepository[M, K]) Select(ctx context.Context, query SelectQuery[M]) (_ []Row[M], err error) {
	ctx, c := r.db.start(ctx, r.table, "Select")
	defer c.finish(ctx, &err)
	selection := query.ToSelection()
	plan, err := planSelection(&c, selection)
	if err != nil {
		return nil, err
	}
	c.advise(plan, nil)
	var rows []Row[M]
	var refused error // not the statement's failure, so a transaction goes on
	err = c.run(ctx, oneRead, func(s session) error {
		columns := make([]cells, len(selection.Terms))
		for i, t := range selection.Terms {
			columns[i] = t.selected(nil).newCells()
		}
		rows, refused = []Row[M]{}, nil
		return s.Select(ctx, plan, func(row value.Row) {
			if refused == nil {
				refused = addRow(columns, &plan, row)
				rows = append(rows, Row[M]{columns, len(rows)})
			}
		})
	})
	if err != nil {
		return nil, err
	}
	if refused != nil {
		return nil, refused
	}
	return rows, nil
}

// addRow decodes a row that has a value for each term, and then the marks of overflow.
func addRow(columns []cells, plan *driver.Query, row value.Row) error {
	for i := len(columns); i < len(row); i++ {
		if row[i].Bool() {
			return fieldError(ErrInvalid, plan.Yields(i), "overflows")
		}
	}
	for i, cells := range columns {
		column := plan.Yields(i)
		if reason := typeMismatch(column, row[i]); reason != "" {
			return fieldError(ErrInvalid, column, "of a stored row "+reason)
		}
		if err := cells.add(row[i]); err != nil {
			return (&unreadableError{column.Field, err}).in(plan.Table)
		}
	}
	return nil
}

// planSelection returns the statement that yields the terms, and then a bool for each
// way in which one can overflow.
func planSelection[M any](c *call, s Selection[M]) (plan driver.Query, err error) {
	terms, err := termsOf(s.Terms)
	if err != nil {
		return plan, err
	}
	if s.Limit > math.MaxInt64 || s.Offset > math.MaxInt64 {
		return plan, invalidf("Limit or Offset overflows an int64")
	}
	rows := c.db.view(c.table, s.IncludeDeleted)
	if s.From != nil {
		if err := s.moveToChildren(&rows, terms); err != nil {
			return plan, err
		}
	}
	where, err := rows.where(nil, s.Where.node)
	if err != nil {
		return plan, err
	}
	if s.Distinct || slices.ContainsFunc(terms, term.isMeasure) {
		plan, err = s.planGroups(&rows, where, terms)
	} else {
		plan, err = s.planProjection(&rows, where, terms)
	}
	plan.Limit, plan.Offset = min(int64(s.Limit), unlimitedRows), min(int64(s.Offset), unlimitedRows)
	return plan, err
}

func termsOf[M any](selected []Term[M]) ([]term, error) {
	switch {
	case len(selected) == 0:
		return nil, invalidf("the query has no Terms")
	case len(selected) > MaxTerms:
		return nil, limitf("the query has more than %d terms", MaxTerms)
	}
	terms, relations := make([]term, len(selected)), 0
	for i, t := range selected {
		var known bool
		if !isNil(t) {
			terms[i], known = t.selected(nil).argument(), t.selected(nil).decodable()
		}
		if !known {
			return nil, invalidf("Terms[%d] is not made from a field of the generated Where variable; if it is, generate again", i)
		}
		if relations += terms[i].relations(); relations > MaxSpecRelations {
			return nil, limitf("the Terms go through more than %d relations in all", MaxSpecRelations)
		}
	}
	return terms, nil
}

// relations returns how many a term goes through in all its parts. Each stays in the row.
func (t term) relations() (n int) {
	if t.computed == nil {
		return 0
	}
	if r := t.computed.relation; r != nil && !r.each {
		n = r.hops()
	}
	for _, arg := range t.computed.args {
		n += arg.relations()
	}
	return n
}

func (s Selection[M]) planProjection(rows *view, where driver.Cond, terms []term) (plan driver.Query, err error) {
	if s.Having.node != nil {
		return plan, invalidf("Having needs groups: put a measure among the Terms, or set Distinct")
	}
	yielded := slices.Clone(terms)
	for _, t := range terms {
		if overflow, can := t.overflow(); can {
			yielded = append(yielded, overflow)
		}
	}
	if plan.Columns, err = rows.resolveAll(yielded); err != nil {
		return plan, err
	}
	plan.OrderBy, err = totalOrder(rows, s.OrderBy)
	plan.Table, plan.Where = rows.Table, where
	return plan, err
}

func (v *view) resolveAll(terms []term) (columns []int, err error) {
	columns = make([]int, len(terms))
	for i, t := range terms {
		if columns[i], err = v.resolve(t); err != nil {
			return nil, err
		}
	}
	return columns, nil
}
