package store

import "github.com/isostore/isostore/store/driver"

// Measure is a value of type T that sums up a group of rows of M. It belongs in the
// Terms, Having and OrderBy of a Select, and is ErrInvalid anywhere else.
type Measure[M, T any] struct{ derived[M, T] }

func measure[M, T any](method string, fn driver.Aggregate, of term, c *codec[T]) Measure[M, T] {
	return Measure[M, T]{derived[M, T]{typed[M, T]{measureTerm(of.String()+"."+method+"()", fn, of), c}}}
}

func measureTerm(name string, fn driver.Aggregate, of ...term) term {
	t := apply(name, 0, of...)
	t.computed.measure = fn
	return t
}

func (t term) isMeasure() bool { return t.computed != nil && t.computed.measure != 0 }

// Count is the number of rows in a group.
func Count[M any]() Measure[M, int64] {
	return Measure[M, int64]{derived[M, int64]{typed[M, int64]{measureTerm("Count()", driver.Count), intCodec}}}
}

// Min is the first of a group's values in the order of Asc, NULL aside. With none it is NULL.
func (f Field[M, T]) Min() Measure[M, T] { return measure[M]("Min", driver.Min, f.argument(), f.codec) }

// Max is the last of a group's values in the order of Asc. With none it is NULL.
func (f Field[M, T]) Max() Measure[M, T] { return measure[M]("Max", driver.Max, f.argument(), f.codec) }

// CountDistinct is the number of different values in a group, NULL aside.
func (f Field[M, T]) CountDistinct() Measure[M, int64] {
	return measure[M]("CountDistinct", driver.CountDistinct, f.argument(), intCodec)
}

// Min is [Field.Min] of the value.
func (c Computed[M, T]) Min() Measure[M, T] { return c.field().Min() }

// Max is [Field.Max] of the value.
func (c Computed[M, T]) Max() Measure[M, T] { return c.field().Max() }

// CountDistinct is [Field.CountDistinct] of the value.
func (c Computed[M, T]) CountDistinct() Measure[M, int64] { return c.field().CountDistinct() }
