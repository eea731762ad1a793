package store

import (
	"slices"
	"strconv"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// grouping builds the table that has a row for each group of other rows. Its key
// is the plain terms, and it gains a column for each measure that a query names.
type grouping struct {
	*table

	rows     *view
	terms    []term // of each column
	columns  []driver.GroupColumn
	measures []term // those that the query names, as opposed to the marks of their overflow
}

func (s Selection[M]) planGroups(rows *view, where driver.Cond, terms []term) (plan driver.Query, err error) {
	g := &grouping{table: &table{Table: &driver.Table{Name: rows.Name, Entity: rows.Entity}}, rows: rows}
	if err := g.groupBy(terms); err != nil {
		return plan, err
	}
	groups := &view{table: g.table, groups: g}
	if plan.Where, err = groups.where(nil, s.Having.node); err != nil {
		return plan, err
	}
	// Having cannot judge a group whose measure has overflowed, so it lets that through to be refused.
	undecided, err := g.overflows(g.measures)
	if err != nil {
		return plan, err
	}
	for _, mark := range undecided {
		plan.Where = anyOf(plan.Where, equals(mark, value.Bool(true)))
	}
	if plan.OrderBy, err = totalOrder(groups, s.OrderBy); err != nil {
		return plan, err
	}
	if plan.Columns, err = groups.resolveAll(terms); err != nil {
		return plan, err
	}
	marks, err := g.overflows(slices.Concat(terms, g.measures))
	plan.Table, plan.Columns = g.Table, append(plan.Columns, marks...)
	plan.Groups = &driver.Groups{Table: rows.Table, Where: where, Columns: g.columns}
	return plan, err
}

func (g *grouping) groupBy(terms []term) error {
	for _, t := range terms {
		if t.isMeasure() || slices.ContainsFunc(g.terms, t.is) {
			continue
		}
		key, err := g.add(t, driver.Key, t)
		if err != nil {
			return err
		}
		g.Key, g.keyOrder = append(g.Key, key), append(g.keyOrder, driver.Order{Column: key})
	}
	return nil
}

// resolve returns the column of a term that has one value in each group.
func (g *grouping) resolve(t term) (int, error) {
	if i := slices.IndexFunc(g.terms, t.is); i >= 0 {
		return i, nil
	}
	switch {
	case !t.isMeasure() && t.isFolded() && slices.ContainsFunc(g.terms, t.unfolded().is):
		return g.add(t, driver.Key, t) // It splits no group.
	case !t.isMeasure():
		return 0, fieldError(ErrInvalid, &driver.Column{Field: t.String()}, "is neither a measure nor among the Terms, so a group has no one value of it")
	case len(g.measures) == MaxMeasures:
		return 0, limitf("the query has more than %d measures", MaxMeasures)
	}
	g.measures = append(g.measures, t)
	return g.add(t, t.computed.measure, t.computed.args...)
}

// overflows returns the columns that are true of a group in which one of the terms overflows.
func (g *grouping) overflows(terms []term) (columns []int, err error) {
	var marks []term
	for _, t := range terms {
		plain := t
		if t.isMeasure() && len(t.computed.args) > 0 {
			plain = t.computed.args[0]
		}
		if inRow, can := plain.overflow(); can {
			marks = append(marks, measureTerm(plain.name, driver.Max, inRow))
		}
		if t.isMeasure() && t.computed.measure == driver.Sum {
			marks = append(marks, measureTerm(t.name, driver.SumOverflows, plain))
		}
	}
	for _, mark := range marks {
		column := slices.IndexFunc(g.terms, mark.is)
		if column < 0 {
			if column, err = g.add(mark, mark.computed.measure, mark.computed.args...); err != nil {
				return nil, err
			}
		}
		if !slices.Contains(columns, column) {
			columns = append(columns, column)
		}
	}
	return columns, nil
}

// add checks that the function applies to its argument, and gives the term a column.
func (g *grouping) add(t term, fn driver.Aggregate, of ...term) (int, error) {
	args, err := g.rows.resolveAll(of)
	if err != nil {
		return 0, err
	}
	made, column := driver.GroupColumn{Func: fn}, driver.Column{Kind: value.KindInt}
	if len(args) > 0 {
		made.Of = args[0]
		if column, err = groupColumn(fn, &g.rows.Columns[made.Of]); err != nil {
			return 0, err
		}
	}
	column.Name, column.Field = "c"+strconv.Itoa(len(g.terms)), t.String()
	g.Columns, g.columns, g.terms = append(g.Columns, column), append(g.columns, made), append(g.terms, t)
	return len(g.terms) - 1, nil
}

func groupColumn(fn driver.Aggregate, of *driver.Column) (driver.Column, error) {
	switch {
	case of.Long():
		return driver.Column{}, fieldError(ErrInvalid, of, "has no size, so it can be neither grouped nor measured: give it one with the size tag")
	case (fn == driver.Sum || fn == driver.Avg) && kinds.Of(of.Kind).Number == nil:
		return driver.Column{}, fieldError(ErrInvalid, of, "is not stored as a number")
	}
	switch fn {
	case driver.Key, driver.Min, driver.Max:
		return driver.Column{Kind: of.Kind, Size: of.Size, Min: of.Min, Max: of.Max, Nullable: of.Nullable || fn != driver.Key}, nil
	case driver.Sum:
		return driver.Column{Kind: of.Kind}, nil
	case driver.SumOverflows:
		return driver.Column{Kind: value.KindBool}, nil
	case driver.Avg:
		if of.Kind == value.KindInt {
			return driver.Column{Kind: value.KindDecimal, Nullable: true}, nil
		}
		return driver.Column{Kind: of.Kind, Nullable: true}, nil
	case driver.Count, driver.CountDistinct:
	}
	return driver.Column{Kind: value.KindInt}, nil
}
