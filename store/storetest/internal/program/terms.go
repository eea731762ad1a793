package program

import (
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

// This file spells the oracle's terms with the store's, whose methods depend on their Go type.

type (
	model = dynamic.Aggregate
	spec  = store.Spec[model]
)

// codec has the ways between a value and the Go type that a term has.
type codec[T any] struct {
	encode func(T) value.Value
	decode func(value.Value) T
}

func (c codec[T]) read(v value.Value) (T, error) { return c.decode(v), nil }

func identity(v value.Value) value.Value { return v }

var (
	values   = codec[value.Value]{identity, identity}
	times    = codec[time.Time]{value.Time, value.Value.Time}
	dates    = codec[value.CivilDate]{value.Date[value.CivilDate], value.Value.Date}
	ints     = codec[int64]{value.Int[int64], value.Value.Int}
	floats   = codec[float64]{value.Float[float64], value.Value.Float}
	decimals = codec[decimal.Decimal]{value.Decimal, value.Value.Decimal}
)

// term is a term of the store, of any Go type.
type term struct {
	store.Term[model]

	of        func(store.Row[model]) value.Value
	test      func(oracle.Op, []value.Value) spec
	asc, desc func() store.Order[model]
}

// ordered has the methods of every term whose values are of type T.
type ordered[T any] interface {
	store.Term[model]
	Of(row store.Row[model]) (T, bool)
	Eq(v T) spec
	Ne(v T) spec
	Lt(v T) spec
	Le(v T) spec
	Gt(v T) spec
	Ge(v T) spec
	IsNull() spec
	IsNotNull() spec
	Asc() store.Order[model]
	Desc() store.Order[model]
}

type plain[T any] interface {
	ordered[T]
	store.Plain[model, T]
	Min() store.Measure[model, T]
	Max() store.Measure[model, T]
	CountDistinct() store.Measure[model, int64]
}

type number[S, A any] interface {
	plain[S]
	store.Numeric[model, S, A]
	Sum() store.Measure[model, S]
	Avg() store.Measure[model, A]
	Times(other store.Numeric[model, S, A]) store.Number[model, S, A]
	TimesInt(other store.Numeric[model, int64, decimal.Decimal]) store.Number[model, S, A]
}

func (c codec[T]) untyped(t ordered[T]) term {
	return term{
		Term: t, asc: t.Asc, desc: t.Desc,
		of: func(row store.Row[model]) value.Value {
			v, present := t.Of(row)
			return value.Optional(present, c.encode(v))
		},
		test: func(op oracle.Op, operands []value.Value) spec {
			if len(operands) == 0 {
				return map[oracle.Op]func() spec{oracle.IsNull: t.IsNull, oracle.IsNotNull: t.IsNotNull}[op]()
			}
			return map[oracle.Op]func(T) spec{
				oracle.Eq: t.Eq, oracle.Ne: t.Ne, oracle.Lt: t.Lt, oracle.Le: t.Le, oracle.Gt: t.Gt, oracle.Ge: t.Ge,
			}[op](c.decode(operands[0]))
		},
	}
}

func termOf(t oracle.Term) term {
	of := t
	if t.Func == oracle.Rows {
		return ints.untyped(store.Count[model]())
	} else if t.IsMeasure() {
		of = t.Args[0]
	}
	switch of.Kind() { //nolint:exhaustive // The others have no methods of their own.
	case value.KindInt:
		return measuredNumber(t.Func, intOf(of), ints, decimals)
	case value.KindDecimal:
		return measuredNumber(t.Func, numberOf(of, decimals, store.NewOptionalDecimalField[model]), decimals, decimals)
	case value.KindFloat:
		return measuredNumber(t.Func, numberOf(of, floats, store.NewOptionalFloatField[model]), floats, floats)
	case value.KindTime:
		return times.measured(t.Func, timeOf(of))
	case value.KindDate:
		return dates.measured(t.Func, dateOf(of))
	}
	return values.measured(t.Func, values.plainOf(of, nil))
}

// measured returns the measure of t that fn names, or else t.
func (c codec[T]) measured(fn oracle.Func, t plain[T]) term {
	switch fn { //nolint:exhaustive // The others are no measures of every type.
	case oracle.Min:
		return c.untyped(t.Min())
	case oracle.Max:
		return c.untyped(t.Max())
	case oracle.CountDistinct:
		return ints.untyped(t.CountDistinct())
	}
	return c.untyped(t)
}

func measuredNumber[S, A any](fn oracle.Func, t number[S, A], sums codec[S], averages codec[A]) term {
	switch fn { //nolint:exhaustive // The others are not only for numbers.
	case oracle.Sum:
		return sums.untyped(t.Sum())
	case oracle.Avg:
		return averages.untyped(t.Avg())
	}
	return sums.measured(fn, t)
}

// plainOf leaves to other what is neither a field nor reached by a relation.
func (c codec[T]) plainOf(t oracle.Term, other func(oracle.Term) plain[T]) plain[T] {
	switch t.Func { //nolint:exhaustive // As said.
	case oracle.Field:
		return store.Named(store.NewOptionalField[model](t.Column, c.encode), t.Describe().Field, c.read)
	case oracle.Via:
		return store.Via(toOne(t.Relation), c.plainOf(t.Args[0], other))
	}
	return other(t)
}

func timeOf(t oracle.Term) plain[time.Time] {
	return times.plainOf(t, func(cut oracle.Term) plain[time.Time] {
		return map[oracle.Func]func(store.Plain[model, time.Time]) store.Computed[model, time.Time]{
			oracle.Hour: store.Hour[model], oracle.Day: store.Day[model],
			oracle.Month: store.Month[model, time.Time], oracle.Year: store.Year[model, time.Time],
		}[cut.Func](timeOf(cut.Args[0]))
	})
}

func dateOf(t oracle.Term) plain[value.CivilDate] {
	return dates.plainOf(t, func(cut oracle.Term) plain[value.CivilDate] {
		if cut.Func == oracle.Month {
			return store.Month(dateOf(cut.Args[0]))
		}
		return store.Year(dateOf(cut.Args[0]))
	})
}

func intOf(t oracle.Term) number[int64, decimal.Decimal] {
	return numberOf(t, ints, store.NewOptionalIntField[model])
}

func numberOf[S, A any](t oracle.Term, c codec[S], field func(int, func(S) value.Value) store.OptionalNumericField[model, S, S, A]) number[S, A] {
	switch {
	case t.Func == oracle.Field:
		return store.Named(field(t.Column, c.encode), t.Describe().Field, c.read)
	case t.Func == oracle.Via:
		return store.ViaNumber(toOne(t.Relation), numberOf(t.Args[0], c, field))
	case t.Func == oracle.Count:
		count, _ := any(toMany(t.Relation).Count()).(number[S, A])
		return count
	case t.Args[1].Kind() == value.KindInt:
		return numberOf(t.Args[0], c, field).TimesInt(intOf(t.Args[1]))
	}
	return numberOf(t.Args[0], c, field).Times(numberOf(t.Args[1], c, field))
}

// fieldOf returns a column with the methods of an optional string, which are all but Add.
func fieldOf(t *driver.Table, column int) store.OptionalStringField[model, value.Value] {
	return store.Named(store.NewOptionalStringField[model](column, identity), t.Columns[column].Field, values.read)
}

func joinOf(r *oracle.Relation) store.Join {
	join := store.Join{Name: r.Name, Position: r.Position, Table: r.Table.Name, From: r.From, To: r.To}
	if r.Through != nil {
		join.Through = &store.Through{Table: r.Through.Table.Name, From: r.Through.From, To: r.Through.To}
	}
	return join
}

func toMany(r *oracle.Relation) store.ToMany[model, model] {
	return store.NewToMany[model, model](joinOf(r))
}

func toOne(r *oracle.Relation) store.ToOne[model, model] {
	if r.Each {
		return store.NewOwned[model, model](joinOf(r)).Each()
	}
	return store.NewToOne[model, model](joinOf(r))
}
