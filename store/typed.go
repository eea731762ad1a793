package store

import (
	"reflect"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// typed is a term whose values have the Go type T. Every field, computed value and measure
// points to one, except a zero value, so its methods take nil.
//
// It does their work, and knows no entity, to keep users' builds short: Go compiles each
// method of a generic type four times for each entity and type, and again for each type that
// embeds it. So those have few methods, of one line each, and embed little.
type typed[T any] struct {
	term  term
	codec *codec[T]
}

// codec has the ways between a Go type and a value. Terms share it by its address,
// since reflect.DeepEqual, which mocks use, finds no two functions equal.
type codec[T any] struct {
	encode func(T) value.Value
	decode func(value.Value) (T, error) // nil in code generated before fields had names

	converted bool // encode calls the type's own method
}

func newColumn[T any](position int, encode func(T) value.Value) *typed[T] {
	return &typed[T]{term{column: position}, &codec[T]{encode: encode}}
}

// Named gives a new field the name that it prints as, and the way from a value back to
// its Go type. Generated code calls it.
func Named[F Plain[M, T], M, T any](field F, name string, decode func(value.Value) (T, error)) F {
	field.plain(nil).name(name, decode)
	return field
}

func (t *typed[T]) name(name string, decode func(value.Value) (T, error)) {
	if t.known() {
		t.term.name, t.codec.decode = name, decode
	}
}

// known is false of a zero value, which belongs to no entity.
func (t *typed[T]) known() bool { return t != nil && t.codec != nil && t.codec.encode != nil }

// own returns the term that a condition or an assignment names, so that an error can.
func (t *typed[T]) own() term {
	if t == nil {
		return term{}
	}
	return t.term
}

// argument returns the term for another to be computed from. That of a zero value is refused.
func (t *typed[T]) argument() term {
	if !t.known() {
		return term{column: noColumn}
	}
	return t.term
}

// derive returns another term of the same Go type.
func (t *typed[T]) derive(other term) *typed[T] {
	if t == nil {
		return &typed[T]{term: other}
	}
	return &typed[T]{other, t.codec}
}

func (t *typed[T]) encode(v T) value.Value {
	if !t.known() {
		return value.Invalid("belongs to no entity: take the field from the generated Where variable, not from a zero value")
	}
	return t.codec.encode(v)
}

const varyingForm = "has another stored form each time, so it cannot be compared"

// comparand is encode for a filter, which a stored form that varies would never match.
func (t *typed[T]) comparand(v T) value.Value {
	encoded := t.encode(v)
	if t.known() && t.codec.converted && encoded != t.encode(v) {
		return value.Invalid(varyingForm)
	}
	return encoded
}

// varies reports whether the zero T has another stored form each time.
func (t *typed[T]) varies() bool {
	var zero T
	return t.codec.converted && t.encode(zero) != t.encode(zero) //nolint:staticcheck // The two calls may differ.
}

// storedUnlike reports whether only one of two fields is stored through the conversion of their type.
func (t *typed[T]) storedUnlike(other *typed[T]) bool {
	return t.known() && other.known() && t.codec.converted != other.codec.converted
}

// isNil also finds a nil pointer in an interface, whose methods would panic.
func isNil(v any) bool {
	pointer := reflect.ValueOf(v)
	return v == nil || pointer.Kind() == reflect.Pointer && pointer.IsNil()
}

func otherForm(field string) string { return "is not stored in the same form as " + field }

func (t *typed[T]) String() string { return t.own().String() }

func (t *typed[T]) compare(op driver.Op, v T) Spec[anyModel] {
	return t.own().test(op, t.comparand(v))
}

func (t *typed[T]) match(op driver.Op, text string) Spec[anyModel] {
	return t.argument().test(op, value.String(text))
}

func (t term) test(op driver.Op, operands ...value.Value) Spec[anyModel] {
	return leaf[anyModel](node{op: op, term: t, values: operands})
}

func (t *typed[T]) in(values []T) Spec[anyModel] {
	if len(values) > MaxRows {
		return Spec[anyModel]{&node{brokenLimit: tooManyValues}}
	}
	encoded := make([]value.Value, len(values))
	for i, v := range values {
		encoded[i] = t.comparand(v)
	}
	return t.own().test(driver.In, encoded...)
}

func (t *typed[T]) isNull() Spec[anyModel] { return t.argument().test(driver.IsNull) }

// operand is the part of an [Operand] that knows no entity.
type operand[T any] interface{ operand() *typed[T] }

func (t *typed[T]) compareField(op driver.Op, field operand[T]) Spec[anyModel] {
	var refusal string
	switch {
	case isNil(field) || !field.operand().known() || !t.known():
		refusal = "is compared with a field of no entity: take both from the generated Where variable"
	case t.storedUnlike(field.operand()):
		refusal = otherForm(field.operand().String())
	case t.varies():
		refusal = varyingForm
	default:
		return leaf[anyModel](node{op: op, term: t.term, other: field.operand().term})
	}
	return t.own().test(op, value.Invalid(refusal))
}

func (t *typed[T]) order(desc bool) Order[anyModel] {
	return Order[anyModel]{term: t.own(), desc: desc, known: t.known()}
}

func (t *typed[T]) foldedOrder(desc bool) Order[anyModel] {
	return Order[anyModel]{term: t.own().folded(), desc: desc, known: t.known()}
}

func (t *typed[T]) assign(v T, add bool) Assignment[anyModel] {
	return Assignment[anyModel]{term: t.own(), value: t.encode(v), add: add, known: true}
}

func (t *typed[T]) assignField(other *typed[T]) Assignment[anyModel] {
	if t.storedUnlike(other) {
		return Assignment[anyModel]{term: t.term, value: value.Invalid(otherForm(other.String())), known: true}
	}
	return Assignment[anyModel]{term: t.argument(), from: new(other.argument()), known: true}
}
