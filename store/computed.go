package store

import (
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Plain is a term that each row of M has a T for: a field, or a [Computed].
type Plain[M, T any] interface {
	Term[M]
	plain(*M) *typed[T]
}

// plainOf gives the zero value for nil, so that the call which uses it is refused.
func plainOf[M, T any](p Plain[M, T]) *typed[T] {
	if isNil(p) {
		return nil
	}
	return p.plain(nil)
}

// derived has the methods of a term that is not stored, which are those of a measure.
type derived[M, T any] = Measure[M, T]

// Computed is a value of type T that the engine works out for each row of M. It can
// be selected, measured, compared and sorted as a [Field] can, but not set.
type Computed[M, T any] struct{ derived[M, T] }

func computed[M, T any](t *typed[T]) Computed[M, T] { return Computed[M, T]{derived[M, T]{t}} }

func (c Computed[M, T]) plain(*M) *typed[T] { return c.typed }

// Via is a term of the row that a relation leads to, and NULL if it leads to none.
// It nests. For a number to sum or multiply, use [ViaNumber].
func Via[M, R, T any](relation ToOne[M, R], of Plain[R, T]) Computed[M, T] {
	far := plainOf(of)
	return computed[M](far.derive(relation.reach(far.argument())))
}

// Hour is the start of the hour that a time is in.
func Hour[M any](of Plain[M, time.Time]) Computed[M, time.Time] { return cut("Hour", driver.Hour, of) }

// Day is the start of the UTC day that a time is in.
func Day[M any](of Plain[M, time.Time]) Computed[M, time.Time] { return cut("Day", driver.Day, of) }

// Month is the start of the UTC month that a time is in, or the first day of a date's month.
func Month[M any, T time.Time | ~value.CivilDate](of Plain[M, T]) Computed[M, T] {
	return cut("Month", driver.Month, of)
}

// Year is the start of the UTC year that a time is in, or the first day of a date's year.
func Year[M any, T time.Time | ~value.CivilDate](of Plain[M, T]) Computed[M, T] {
	return cut("Year", driver.Year, of)
}

func cut[M, T any](name string, unit driver.Func, of Plain[M, T]) Computed[M, T] {
	whole := plainOf(of)
	return computed[M](whole.derive(apply(name+"("+whole.String()+")", unit, whole.argument())))
}

// apply returns the term that is a function of others.
func apply(name string, fn driver.Func, args ...term) term {
	c := &computation{fn: fn, args: args}
	for _, arg := range args {
		c.depth = max(c.depth, arg.relationDepth())
	}
	return term{name: name, computed: c}
}

// cutColumn checks the cut of a time or a date, and returns its column.
func (v *view) cutColumn(unit string, expr *driver.Expr) (driver.Column, error) {
	of := &v.Columns[expr.Args[0]]
	ofDate := of.Kind == value.KindDate && (expr.Func == driver.Month || expr.Func == driver.Year)
	if of.Kind != value.KindTime && !ofDate {
		return driver.Column{}, fieldError(ErrInvalid, of, "is not stored as a time, so it has no "+unit)
	}
	return driver.Column{Name: unit + "(" + of.Name + ")", Kind: of.Kind, Nullable: of.Nullable, Expr: expr}, nil
}
