package store

import "github.com/isostore/isostore/store/driver"

// Measure is a value of type T that sums up a group of rows of M. It belongs in the
// Terms, Having and OrderBy of a Select, and is ErrInvalid anywhere else.
type Measure[M, T any] struct{ typed *typed[T] }

func (m Measure[M, T]) selected(*M) selectable { return m.typed }

// String returns the term as it is written, such as Price.Sum().
func (m Measure[M, T]) String() string { return m.typed.String() }

// MarshalJSON shows the term, for logs and golden files. It cannot be read back.
func (m Measure[M, T]) MarshalJSON() ([]byte, error) { return shown(m.typed.known(), m.typed) }

// Of returns the term's value in a row, or false if that is NULL. It panics if the
// term was not selected. Two terms that were built in the same way are the same.
func (m Measure[M, T]) Of(row Row[M]) (T, bool) { return m.typed.of(row.columns, row.index) }

// Cell returns the term with the value v, for [RowOf].
func (m Measure[M, T]) Cell(v T) Cell[M] { return Cell[M]{m.typed.cell(&v)} }

// NullCell returns the term with the value NULL, for [RowOf].
func (m Measure[M, T]) NullCell() Cell[M] { return Cell[M]{m.typed.cell(nil)} }

// Eq matches where the value is v.
func (m Measure[M, T]) Eq(v T) Spec[M] { return Spec[M](m.typed.compare(driver.Eq, v)) }

// Ne matches where the value is not v, or is NULL.
func (m Measure[M, T]) Ne(v T) Spec[M] { return m.Eq(v).Not() }

// Lt matches where the value is less than v.
func (m Measure[M, T]) Lt(v T) Spec[M] { return Spec[M](m.typed.compare(driver.Lt, v)) }

// Le matches where the value is at most v.
func (m Measure[M, T]) Le(v T) Spec[M] { return Spec[M](m.typed.compare(driver.Le, v)) }

// Gt matches where the value is greater than v.
func (m Measure[M, T]) Gt(v T) Spec[M] { return Spec[M](m.typed.compare(driver.Gt, v)) }

// Ge matches where the value is at least v.
func (m Measure[M, T]) Ge(v T) Spec[M] { return Spec[M](m.typed.compare(driver.Ge, v)) }

// IsNull matches where the value is NULL.
func (m Measure[M, T]) IsNull() Spec[M] { return Spec[M](m.typed.isNull()) }

// IsNotNull matches where the value is not NULL.
func (m Measure[M, T]) IsNotNull() Spec[M] { return m.IsNull().Not() }

// Asc orders by the value, NULL first.
func (m Measure[M, T]) Asc() Order[M] { return Order[M](m.typed.order(false)) }

// Desc orders by the value from the largest down, NULL last.
func (m Measure[M, T]) Desc() Order[M] { return Order[M](m.typed.order(true)) }

func (t term) measured(method string, fn driver.Aggregate) term {
	return measureTerm(t.String()+"."+method+"()", fn, t)
}

// measured returns a measure whose values have the term's own Go type.
func (t *typed[T]) measured(method string, fn driver.Aggregate) *typed[T] {
	return t.derive(t.argument().measured(method, fn))
}

func (t *typed[T]) countDistinct() *typed[int64] {
	return &typed[int64]{t.argument().measured("CountDistinct", driver.CountDistinct), intCodec}
}

func measureTerm(name string, fn driver.Aggregate, of ...term) term {
	t := apply(name, 0, of...)
	t.computed.measure = fn
	return t
}

func (t term) isMeasure() bool { return t.computed != nil && t.computed.measure != 0 }

// Count is the number of rows in a group.
func Count[M any]() Measure[M, int64] {
	return Measure[M, int64]{&typed[int64]{measureTerm("Count()", driver.Count), intCodec}}
}

// Min is the first of a group's values in the order of Asc, NULL aside. With none it is NULL.
func (f Field[M, T]) Min() Measure[M, T] { return Measure[M, T]{f.typed.measured("Min", driver.Min)} }

// Max is the last of a group's values in the order of Asc. With none it is NULL.
func (f Field[M, T]) Max() Measure[M, T] { return Measure[M, T]{f.typed.measured("Max", driver.Max)} }

// CountDistinct is the number of different values in a group, NULL aside.
func (f Field[M, T]) CountDistinct() Measure[M, int64] {
	return Measure[M, int64]{f.typed.countDistinct()}
}

// Min is [Field.Min] of the value.
func (c Computed[M, T]) Min() Measure[M, T] {
	return Measure[M, T]{c.typed.measured("Min", driver.Min)}
}

// Max is [Field.Max] of the value.
func (c Computed[M, T]) Max() Measure[M, T] {
	return Measure[M, T]{c.typed.measured("Max", driver.Max)}
}

// CountDistinct is [Field.CountDistinct] of the value.
func (c Computed[M, T]) CountDistinct() Measure[M, int64] {
	return Measure[M, int64]{c.typed.countDistinct()}
}
