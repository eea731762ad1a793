package program

import (
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

// This file spells the oracle's queries as a user would write them for the store.

func each[T, U any](items []T, convert func(T) U) (converted []U) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

func specOf(c oracle.Cond) spec {
	switch parts := each(c.Parts, specOf); c.Op { //nolint:exhaustive // The others test a term.
	case oracle.All:
		return spec{}
	case oracle.And:
		return parts[0].And(parts[1:]...)
	case oracle.Or:
		return parts[0].Or(parts[1:]...)
	case oracle.Not:
		return parts[0].Not()
	case oracle.Has:
		return toOne(c.Relation).Has(parts[0])
	}
	if c.Term.Func != oracle.Field {
		return termOf(c.Term).test(c.Op, c.Values)
	}
	f := fieldOf(c.Term.Table, c.Term.Column)
	if c.Other != nil {
		return map[oracle.Op]func(store.Operand[model, value.Value]) spec{
			oracle.Eq: f.EqField, oracle.Ne: f.NeField, oracle.Lt: f.LtField, oracle.Le: f.LeField, oracle.Gt: f.GtField, oracle.Ge: f.GeField,
		}[c.Op](fieldOf(c.Other.Table, c.Other.Column))
	}
	if list := map[oracle.Op]func(...value.Value) spec{oracle.In: f.In, oracle.NotIn: f.NotIn}[c.Op]; list != nil {
		return list(c.Values...)
	}
	if match := map[oracle.Op]func(string) spec{
		oracle.HasPrefix: f.HasPrefix, oracle.HasSuffix: f.HasSuffix, oracle.Contains: f.Contains, oracle.EqFold: f.EqFold,
		oracle.HasPrefixFold: f.HasPrefixFold, oracle.HasSuffixFold: f.HasSuffixFold, oracle.ContainsFold: f.ContainsFold,
	}[c.Op]; match != nil {
		return match(c.Values[0].Text())
	}
	return values.untyped(f).test(c.Op, c.Values)
}

func orderOf(o oracle.Order) store.Order[model] {
	var t term
	switch o.Term.Func { //nolint:exhaustive // The others have Asc and Desc.
	case oracle.Via:
		return toOne(o.Term.Relation).By(orderOf(oracle.Order{Term: o.Term.Args[0], Desc: o.Desc}))
	case oracle.Fold:
		f := fieldOf(o.Term.Args[0].Table, o.Term.Args[0].Column)
		t = term{asc: f.AscFold, desc: f.DescFold}
	default:
		t = termOf(o.Term)
	}
	if o.Desc {
		return t.desc()
	}
	return t.asc()
}

func filterOf(f oracle.Filter) store.Filter { return store.Filter(f) }

func loadOf(l oracle.Load) store.Load[model] { return toMany(l.Relation).Load(listingOf(l.Query)) }

func lookupOf(q oracle.Query) store.Lookup[model] {
	return store.Lookup[model]{
		Filters: each(q.Filters, filterOf), With: each(q.With, loadOf),
		Options: store.BaseGetOptions{
			OrFail: q.OrFail, Preload: q.Preload != nil, IncludeDeleted: q.IncludeDeleted, ForUpdate: q.ForUpdate, SkipLocked: q.SkipLocked,
		},
	}
}

func listingOf(q oracle.Query) store.Listing[model] {
	return store.Listing[model]{
		Filters: each(q.Filters, filterOf), Where: specOf(q.Where), OrderBy: each(q.OrderBy, orderOf), With: each(q.With, loadOf),
		Options: store.BaseListOptions{
			Limit: null.Uint64FromPtr(q.Limit), Offset: null.Uint64FromPtr(q.Offset), Page: null.Uint64FromPtr(q.Page),
			Preload: q.Preload != nil, IncludeDeleted: q.IncludeDeleted, ForUpdate: q.ForUpdate, SkipLocked: q.SkipLocked,
		},
	}
}

func selectionOf(q oracle.Selection) store.Selection[model] {
	s := store.Selection[model]{
		Terms: each(q.Terms, func(t oracle.Term) store.Term[model] { return termOf(t).Term }),
		Where: specOf(q.Where), Having: specOf(q.Having), OrderBy: each(q.OrderBy, orderOf),
		Limit: q.Limit, Offset: q.Offset, Distinct: q.Distinct, IncludeDeleted: q.IncludeDeleted,
	}
	if q.From != nil {
		s.From = store.NewOwned[model, model](joinOf(q.From))
	}
	return s
}

func assignmentsOf(t *driver.Table, set []oracle.Assignment) []store.Assignment[model] {
	return each(set, func(a oracle.Assignment) store.Assignment[model] {
		switch f := fieldOf(t, a.Column); {
		case a.From != nil:
			return f.SetField(fieldOf(t, *a.From))
		case a.Add:
			return store.Named(dynamic.Field(a.Column), t.Columns[a.Column].Field, values.read).Add(a.Value)
		case a.Value.Present():
			return f.Set(a.Value)
		default:
			return f.SetNull()
		}
	})
}

func conflictOf(t *driver.Table, on oracle.Conflict) store.OnConflict[model] {
	field := func(column int) store.AnyField[model] { return fieldOf(t, column) }
	switch target := store.On(each(on.On, field)...); {
	case on.Replace:
		return target.Replace()
	case on.Ignore:
		return target.Ignore()
	default:
		return target.Update(each(on.Update, field)...)
	}
}

func recordOf(a *model) *oracle.Record {
	if a == nil {
		return nil
	}
	return &oracle.Record{Row: a.Row, Owned: a.Owned, Related: each(a.Related, recordsOf)}
}

func recordsOf(models []*model) []*oracle.Record { return each(models, recordOf) }

// modelOf returns a copy, which a write may change.
func modelOf(r *oracle.Record) *model { return (&model{Row: r.Row, Owned: r.Owned}).Clone() }
