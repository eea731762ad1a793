package store

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Assignment is one change in an UpdateWhere, made by a field's Set, SetNull, SetField or Add.
type Assignment[M any] struct {
	term  term
	value value.Value
	from  *term
	add   bool
	known bool
}

// Field is a field of M that has the type T. A comparison with NULL is false,
// except for Ne, NotIn and NeField, which are the complements of Eq, In and EqField.
type Field[M, T any] struct{ typed *typed[T] }

// NewField returns the field in the given column. Generated code calls it.
func NewField[M, T any](position int, encode func(T) value.Value) Field[M, T] {
	return Field[M, T]{newColumn(position, encode)}
}

// NewConvertedField is [NewField] for a type with its own conversion. Generated code calls it.
func NewConvertedField[M, T any](position int, encode func(T) value.Value) Field[M, T] {
	f := NewField[M](position, encode)
	f.typed.codec.converted = true
	return f
}

// Operand is any field of M that has the type T, optional or not.
type Operand[M, T any] interface {
	Plain[M, T]
	operand() *typed[T]
}

func (f Field[M, T]) operand() *typed[T]     { return f.typed }
func (f Field[M, T]) plain(*M) *typed[T]     { return f.typed }
func (f Field[M, T]) selected(*M) selectable { return f.typed }
func (f Field[M, T]) stored(*M) selectable   { return f.typed }

// String returns the name of the field.
func (f Field[M, T]) String() string { return f.typed.String() }

// MarshalJSON shows the field, for logs and golden files. It cannot be read back.
func (f Field[M, T]) MarshalJSON() ([]byte, error) { return shown(f.typed.known(), f.typed) }

// Of returns the field's value in a row, or false if that is NULL. It panics if the field was not selected.
func (f Field[M, T]) Of(row Row[M]) (T, bool) { return f.typed.of(row.columns, row.index) }

// Cell returns the field with the value v, for [RowOf].
func (f Field[M, T]) Cell(v T) Cell[M] { return Cell[M]{f.typed.cell(&v)} }

// NullCell returns the field with the value NULL, for [RowOf].
func (f Field[M, T]) NullCell() Cell[M] { return Cell[M]{f.typed.cell(nil)} }

// Set assigns v to the field, in UpdateWhere.
func (f Field[M, T]) Set(v T) Assignment[M] { return Assignment[M](f.typed.assign(v, false)) }

// SetField assigns to the field what the other held before the call, in UpdateWhere. If
// in some row that could not be written to the field, the call is ErrInvalid and changes nothing.
func (f Field[M, T]) SetField(other FieldOf[M, T]) Assignment[M] {
	return Assignment[M](f.typed.assignField(plainOf[M, T](other)))
}

// Eq matches rows where the field is v.
func (f Field[M, T]) Eq(v T) Spec[M] { return Spec[M](f.typed.compare(driver.Eq, v)) }

// Ne matches rows where the field is not v, or is NULL.
func (f Field[M, T]) Ne(v T) Spec[M] { return f.Eq(v).Not() }

// Lt matches rows where the field is less than v.
func (f Field[M, T]) Lt(v T) Spec[M] { return Spec[M](f.typed.compare(driver.Lt, v)) }

// Le matches rows where the field is at most v.
func (f Field[M, T]) Le(v T) Spec[M] { return Spec[M](f.typed.compare(driver.Le, v)) }

// Gt matches rows where the field is greater than v.
func (f Field[M, T]) Gt(v T) Spec[M] { return Spec[M](f.typed.compare(driver.Gt, v)) }

// Ge matches rows where the field is at least v.
func (f Field[M, T]) Ge(v T) Spec[M] { return Spec[M](f.typed.compare(driver.Ge, v)) }

// In matches rows where the field is one of the values, so none if there are none.
func (f Field[M, T]) In(values ...T) Spec[M] {
	return Spec[M](f.typed.in(values))
}

// NotIn matches rows where the field is none of the values, or is NULL.
func (f Field[M, T]) NotIn(values ...T) Spec[M] { return f.In(values...).Not() }

// EqField matches rows where the two fields are equal, and not NULL.
func (f Field[M, T]) EqField(other Operand[M, T]) Spec[M] {
	return Spec[M](f.typed.compareField(driver.Eq, other))
}

// NeField matches rows where the two fields differ, or either is NULL.
func (f Field[M, T]) NeField(other Operand[M, T]) Spec[M] { return f.EqField(other).Not() }

// LtField matches rows where the field is less than the other.
func (f Field[M, T]) LtField(other Operand[M, T]) Spec[M] {
	return Spec[M](f.typed.compareField(driver.Lt, other))
}

// LeField matches rows where the field is at most the other.
func (f Field[M, T]) LeField(other Operand[M, T]) Spec[M] {
	return Spec[M](f.typed.compareField(driver.Le, other))
}

// GtField matches rows where the field is greater than the other.
func (f Field[M, T]) GtField(other Operand[M, T]) Spec[M] {
	return Spec[M](f.typed.compareField(driver.Gt, other))
}

// GeField matches rows where the field is at least the other.
func (f Field[M, T]) GeField(other Operand[M, T]) Spec[M] {
	return Spec[M](f.typed.compareField(driver.Ge, other))
}

// Asc orders by the field, NULL first. A long field has no order: ErrInvalid.
func (f Field[M, T]) Asc() Order[M] {
	return Order[M](f.typed.order(false))
}

// Desc orders by the field from the largest down, NULL last.
func (f Field[M, T]) Desc() Order[M] {
	return Order[M](f.typed.order(true))
}

// nullable holds the methods of a field that may be NULL.
type nullable[M any] struct{ subject *term }

// orNone lets the term of a zero value be refused.
func orNone(t *term) term {
	if t == nil {
		return term{column: noColumn}
	}
	return *t
}

// IsNull matches rows where the field is NULL.
func (n nullable[M]) IsNull() Spec[M] { return Spec[M](orNone(n.subject).test(driver.IsNull)) }

// IsNotNull matches rows where the field is not NULL.
func (n nullable[M]) IsNotNull() Spec[M] { return n.IsNull().Not() }

// SetNull assigns NULL to the field, in UpdateWhere.
func (n nullable[M]) SetNull() Assignment[M] {
	return Assignment[M]{term: orNone(n.subject), known: true}
}

// OptionalField is a [Field] that may be NULL.
type OptionalField[M, T any] struct {
	Field[M, T]
	nullable[M]
}

// NewOptionalField returns the field in the given column. Generated code calls it.
func NewOptionalField[M, T any](position int, encode func(T) value.Value) OptionalField[M, T] {
	f := NewField[M](position, encode)
	return OptionalField[M, T]{f, nullable[M]{&f.typed.term}}
}

// NewOptionalConvertedField is [NewOptionalField] for a type with its own conversion. Generated code calls it.
func NewOptionalConvertedField[M, T any](position int, encode func(T) value.Value) OptionalField[M, T] {
	f := NewOptionalField[M](position, encode)
	f.typed.codec.converted = true
	return f
}

// StringField is a [Field] that holds text. Matching is literal and case-sensitive.
type StringField[M, T any] struct{ Field[M, T] }

// NewStringField returns the field in the given column. Generated code calls it.
func NewStringField[M, T any](position int, encode func(T) value.Value) StringField[M, T] {
	return StringField[M, T]{NewField[M](position, encode)}
}

// HasPrefix matches rows where the field starts with text. It can use an index.
func (f StringField[M, T]) HasPrefix(text string) Spec[M] {
	return Spec[M](f.typed.match(opHasPrefix, text))
}

// HasSuffix matches rows where the field ends with text.
func (f StringField[M, T]) HasSuffix(text string) Spec[M] {
	return Spec[M](f.typed.match(driver.HasSuffix, text))
}

// Contains matches rows where the field contains text.
func (f StringField[M, T]) Contains(text string) Spec[M] {
	return Spec[M](f.typed.match(driver.Contains, text))
}

// OptionalStringField is a [StringField] that may be NULL.
type OptionalStringField[M, T any] struct {
	StringField[M, T]
	nullable[M]
}

// NewOptionalStringField returns the field in the given column. Generated code calls it.
func NewOptionalStringField[M, T any](position int, encode func(T) value.Value) OptionalStringField[M, T] {
	f := NewStringField[M](position, encode)
	return OptionalStringField[M, T]{f, nullable[M]{&f.typed.term}}
}

// NumberField is a [Field] that holds an integer, a float or a decimal.
type NumberField[M, T any] struct{ Field[M, T] }

// NewNumberField returns the field in the given column. Generated code calls it.
func NewNumberField[M, T any](position int, encode func(T) value.Value) NumberField[M, T] {
	return NumberField[M, T]{NewField[M](position, encode)}
}

// Add adds delta to the field, in UpdateWhere. NULL stays NULL. If the sum would
// not fit T in some row, the call is ErrInvalid and changes nothing.
func (f NumberField[M, T]) Add(delta T) Assignment[M] {
	return Assignment[M](f.typed.assign(delta, true))
}

// OptionalNumberField is a [NumberField] that may be NULL.
type OptionalNumberField[M, T any] struct {
	NumberField[M, T]
	nullable[M]
}

// NewOptionalNumberField returns the field in the given column. Generated code calls it.
func NewOptionalNumberField[M, T any](position int, encode func(T) value.Value) OptionalNumberField[M, T] {
	f := NewNumberField[M](position, encode)
	return OptionalNumberField[M, T]{f, nullable[M]{&f.typed.term}}
}
