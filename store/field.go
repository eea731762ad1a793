package store

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// column is a term that is stored. Every kind of field has one.
type column[M, T any] struct{ typed[M, T] }

func newColumn[M, T any](position int, encode func(T) value.Value) column[M, T] {
	return column[M, T]{typed[M, T]{term{column: position}, &codec[T]{encode: encode}}}
}

// Set assigns v to the field, in UpdateWhere.
func (c column[M, T]) Set(v T) Assignment[M] {
	return Assignment[M]{term: c.term, value: c.encode(v), known: true}
}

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
type Field[M, T any] struct{ column[M, T] }

// NewField returns the field in the given column. Generated code calls it.
func NewField[M, T any](position int, encode func(T) value.Value) Field[M, T] {
	return Field[M, T]{newColumn[M](position, encode)}
}

// NewConvertedField is [NewField] for a type with its own conversion. Generated code calls it.
func NewConvertedField[M, T any](position int, encode func(T) value.Value) Field[M, T] {
	f := NewField[M](position, encode)
	f.codec.converted = true
	return f
}

// Operand is any field of M that has the type T, optional or not.
type Operand[M, T any] interface {
	operand() Field[M, T]
}

func (f Field[M, T]) operand() Field[M, T] { return f }

// Eq matches rows where the field is v.
func (f Field[M, T]) Eq(v T) Spec[M] { return f.compare(driver.Eq, v) }

// Ne matches rows where the field is not v, or is NULL.
func (f Field[M, T]) Ne(v T) Spec[M] { return f.Eq(v).Not() }

// Lt matches rows where the field is less than v.
func (f Field[M, T]) Lt(v T) Spec[M] { return f.compare(driver.Lt, v) }

// Le matches rows where the field is at most v.
func (f Field[M, T]) Le(v T) Spec[M] { return f.compare(driver.Le, v) }

// Gt matches rows where the field is greater than v.
func (f Field[M, T]) Gt(v T) Spec[M] { return f.compare(driver.Gt, v) }

// Ge matches rows where the field is at least v.
func (f Field[M, T]) Ge(v T) Spec[M] { return f.compare(driver.Ge, v) }

// In matches rows where the field is one of the values, so none if there are none.
func (f Field[M, T]) In(values ...T) Spec[M] {
	if len(values) > MaxRows {
		return Spec[M]{&node{brokenLimit: tooManyValues}}
	}
	encoded := make([]value.Value, len(values))
	for i, v := range values {
		encoded[i] = f.comparand(v)
	}
	return leaf[M](node{op: driver.In, term: f.term, values: encoded})
}

// NotIn matches rows where the field is none of the values, or is NULL.
func (f Field[M, T]) NotIn(values ...T) Spec[M] { return f.In(values...).Not() }

// EqField matches rows where the two fields are equal, and not NULL.
func (f Field[M, T]) EqField(other Operand[M, T]) Spec[M] { return f.compareField(driver.Eq, other) }

// NeField matches rows where the two fields differ, or either is NULL.
func (f Field[M, T]) NeField(other Operand[M, T]) Spec[M] { return f.EqField(other).Not() }

// LtField matches rows where the field is less than the other.
func (f Field[M, T]) LtField(other Operand[M, T]) Spec[M] { return f.compareField(driver.Lt, other) }

// LeField matches rows where the field is at most the other.
func (f Field[M, T]) LeField(other Operand[M, T]) Spec[M] { return f.compareField(driver.Le, other) }

// GtField matches rows where the field is greater than the other.
func (f Field[M, T]) GtField(other Operand[M, T]) Spec[M] { return f.compareField(driver.Gt, other) }

// GeField matches rows where the field is at least the other.
func (f Field[M, T]) GeField(other Operand[M, T]) Spec[M] { return f.compareField(driver.Ge, other) }

// Asc orders by the field, NULL first. A long field has no order: ErrInvalid.
func (f Field[M, T]) Asc() Order[M] {
	return Order[M]{term: f.term, known: f.known()}
}

// Desc orders by the field from the largest down, NULL last.
func (f Field[M, T]) Desc() Order[M] {
	return Order[M]{term: f.term, desc: true, known: f.known()}
}

func (f Field[M, T]) compare(op driver.Op, v T) Spec[M] {
	return leaf[M](node{op: op, term: f.term, values: []value.Value{f.comparand(v)}})
}

func (f Field[M, T]) compareField(op driver.Op, other Operand[M, T]) Spec[M] {
	var refusal string
	switch {
	case other == nil || !other.operand().known() || !f.known():
		refusal = "is compared with a field of no entity: take both from the generated Where variable"
	case f.storedUnlike(other.operand().typed):
		refusal = otherForm(other.operand().String())
	case f.varies():
		refusal = varyingForm
	default:
		return leaf[M](node{op: op, term: f.term, other: other.operand().term})
	}
	return leaf[M](node{op: op, term: f.term, values: []value.Value{value.Invalid(refusal)}})
}

// nullable holds the methods of a field that may be NULL.
type nullable[M any] struct{ subject term }

// IsNull matches rows where the field is NULL.
func (n nullable[M]) IsNull() Spec[M] { return leaf[M](node{op: driver.IsNull, term: n.subject}) }

// IsNotNull matches rows where the field is not NULL.
func (n nullable[M]) IsNotNull() Spec[M] { return n.IsNull().Not() }

// SetNull assigns NULL to the field, in UpdateWhere.
func (n nullable[M]) SetNull() Assignment[M] {
	return Assignment[M]{term: n.subject, known: true}
}

// OptionalField is a [Field] that may be NULL.
type OptionalField[M, T any] struct {
	Field[M, T]
	nullable[M]
}

// NewOptionalField returns the field in the given column. Generated code calls it.
func NewOptionalField[M, T any](position int, encode func(T) value.Value) OptionalField[M, T] {
	return OptionalField[M, T]{NewField[M](position, encode), nullable[M]{term{column: position}}}
}

// NewOptionalConvertedField is [NewOptionalField] for a type with its own conversion. Generated code calls it.
func NewOptionalConvertedField[M, T any](position int, encode func(T) value.Value) OptionalField[M, T] {
	f := NewOptionalField[M](position, encode)
	f.codec.converted = true
	return f
}

func (f *OptionalField[M, T]) name(name string, decode func(value.Value) (T, error)) {
	f.Field.name(name, decode)
	f.subject = f.term
}

// StringField is a [Field] that holds text. Matching is literal and case-sensitive.
type StringField[M, T any] struct{ Field[M, T] }

// NewStringField returns the field in the given column. Generated code calls it.
func NewStringField[M, T any](position int, encode func(T) value.Value) StringField[M, T] {
	return StringField[M, T]{NewField[M](position, encode)}
}

// HasPrefix matches rows where the field starts with text. It can use an index.
func (f StringField[M, T]) HasPrefix(text string) Spec[M] { return f.match(opHasPrefix, text) }

// HasSuffix matches rows where the field ends with text.
func (f StringField[M, T]) HasSuffix(text string) Spec[M] { return f.match(driver.HasSuffix, text) }

// Contains matches rows where the field contains text.
func (f StringField[M, T]) Contains(text string) Spec[M] { return f.match(driver.Contains, text) }

func (f StringField[M, T]) match(op driver.Op, text string) Spec[M] {
	return leaf[M](node{op: op, term: f.term, values: []value.Value{value.String(text)}})
}

// OptionalStringField is a [StringField] that may be NULL.
type OptionalStringField[M, T any] struct {
	StringField[M, T]
	nullable[M]
}

// NewOptionalStringField returns the field in the given column. Generated code calls it.
func NewOptionalStringField[M, T any](position int, encode func(T) value.Value) OptionalStringField[M, T] {
	return OptionalStringField[M, T]{NewStringField[M](position, encode), nullable[M]{term{column: position}}}
}

func (f *OptionalStringField[M, T]) name(name string, decode func(value.Value) (T, error)) {
	f.StringField.name(name, decode)
	f.subject = f.term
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
	assignment := f.Set(delta)
	assignment.add = true
	return assignment
}

// OptionalNumberField is a [NumberField] that may be NULL.
type OptionalNumberField[M, T any] struct {
	NumberField[M, T]
	nullable[M]
}

// NewOptionalNumberField returns the field in the given column. Generated code calls it.
func NewOptionalNumberField[M, T any](position int, encode func(T) value.Value) OptionalNumberField[M, T] {
	return OptionalNumberField[M, T]{NewNumberField[M](position, encode), nullable[M]{term{column: position}}}
}

func (f *OptionalNumberField[M, T]) name(name string, decode func(value.Value) (T, error)) {
	f.NumberField.name(name, decode)
	f.subject = f.term
}

// JSONField is a field stored as JSON. It can be set but not compared, since
// equal documents have many spellings.
type JSONField[M, T any] struct{ column[M, T] }

// NewJSONField returns the field in the given column. Generated code calls it.
func NewJSONField[M, T any](position int, encode func(T) value.Value) JSONField[M, T] {
	return JSONField[M, T]{newColumn[M](position, encode)}
}

// OptionalJSONField is a [JSONField] that may be NULL.
type OptionalJSONField[M, T any] struct {
	JSONField[M, T]
	nullable[M]
}

// NewOptionalJSONField returns the field in the given column. Generated code calls it.
func NewOptionalJSONField[M, T any](position int, encode func(T) value.Value) OptionalJSONField[M, T] {
	return OptionalJSONField[M, T]{NewJSONField[M](position, encode), nullable[M]{term{column: position}}}
}

func (f *OptionalJSONField[M, T]) name(name string, decode func(value.Value) (T, error)) {
	f.JSONField.name(name, decode)
	f.subject = f.term
}
