package store

import (
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/value"
)

// NumericField is a [NumberField] that knows the types of its sum and its average.
// Projects of version 2 have it in place of a NumberField, under the names below.
type NumericField[M, T, S, A any] struct{ Field[M, T] }

func (f NumericField[M, T, S, A]) number(*M, *S, *A) term { return f.typed.argument() }

// Add is [NumberField.Add].
func (f NumericField[M, T, S, A]) Add(delta T) Assignment[M] {
	return Assignment[M](f.typed.assign(delta, true))
}

// Sum is [Number.Sum] of the field.
func (f NumericField[M, T, S, A]) Sum() Measure[M, S] {
	return numberOf[M, S, A](f.typed.argument()).Sum()
}

// Avg is [Number.Avg] of the field.
func (f NumericField[M, T, S, A]) Avg() Measure[M, A] {
	return numberOf[M, S, A](f.typed.argument()).Avg()
}

// Times is [Number.Times] of the field.
func (f NumericField[M, T, S, A]) Times(other Numeric[M, S, A]) Number[M, S, A] {
	return numberOf[M, S, A](f.typed.argument()).Times(other)
}

// TimesInt is [Number.TimesInt] of the field.
func (f NumericField[M, T, S, A]) TimesInt(other Numeric[M, int64, decimal.Decimal]) Number[M, S, A] {
	return numberOf[M, S, A](f.typed.argument()).TimesInt(other)
}

// OptionalNumericField is a [NumericField] that may be NULL.
type OptionalNumericField[M, T, S, A any] struct {
	NumericField[M, T, S, A]
	nullable[M]
}

func optionalNumeric[M, T, S, A any](f NumericField[M, T, S, A]) OptionalNumericField[M, T, S, A] {
	return OptionalNumericField[M, T, S, A]{f, nullable[M]{&f.typed.term}}
}

// IntField is a field that holds an integer of any width.
type IntField[M, T any] = NumericField[M, T, int64, decimal.Decimal]

// NewIntField returns the field in the given column. Generated code calls it.
func NewIntField[M, T any](position int, encode func(T) value.Value) IntField[M, T] {
	return IntField[M, T]{NewField[M](position, encode)}
}

// OptionalIntField is an [IntField] that may be NULL.
type OptionalIntField[M, T any] = OptionalNumericField[M, T, int64, decimal.Decimal]

// NewOptionalIntField returns the field in the given column. Generated code calls it.
func NewOptionalIntField[M, T any](position int, encode func(T) value.Value) OptionalIntField[M, T] {
	return optionalNumeric(NewIntField[M](position, encode))
}

// DecimalField is a field that holds a decimal.
type DecimalField[M, T any] = NumericField[M, T, decimal.Decimal, decimal.Decimal]

// NewDecimalField returns the field in the given column. Generated code calls it.
func NewDecimalField[M, T any](position int, encode func(T) value.Value) DecimalField[M, T] {
	return DecimalField[M, T]{NewField[M](position, encode)}
}

// OptionalDecimalField is a [DecimalField] that may be NULL.
type OptionalDecimalField[M, T any] = OptionalNumericField[M, T, decimal.Decimal, decimal.Decimal]

// NewOptionalDecimalField returns the field in the given column. Generated code calls it.
func NewOptionalDecimalField[M, T any](position int, encode func(T) value.Value) OptionalDecimalField[M, T] {
	return optionalNumeric(NewDecimalField[M](position, encode))
}

// FloatField is a field that holds a float.
type FloatField[M, T any] = NumericField[M, T, float64, float64]

// NewFloatField returns the field in the given column. Generated code calls it.
func NewFloatField[M, T any](position int, encode func(T) value.Value) FloatField[M, T] {
	return FloatField[M, T]{NewField[M](position, encode)}
}

// OptionalFloatField is a [FloatField] that may be NULL.
type OptionalFloatField[M, T any] = OptionalNumericField[M, T, float64, float64]

// NewOptionalFloatField returns the field in the given column. Generated code calls it.
func NewOptionalFloatField[M, T any](position int, encode func(T) value.Value) OptionalFloatField[M, T] {
	return optionalNumeric(NewFloatField[M](position, encode))
}
