package store

import (
	"github.com/isostore/isostore/store/value"
)

// typed is a term of M whose values have the Go type T. Every field, computed value
// and measure is one.
type typed[M, T any] struct {
	term  term
	codec *codec[T] // nil in a zero value
}

// codec has the ways between a Go type and a value. Terms share it by its address,
// since reflect.DeepEqual, which mocks use, finds no two functions equal.
type codec[T any] struct {
	encode func(T) value.Value
	decode func(value.Value) (T, error) // nil in code generated before fields had names

	converted bool // encode calls the type's own method
}

// Named returns the field with the name that it prints as, and with the way from a
// value back to its Go type. Generated code calls it.
func Named[F, T any, P interface {
	*F
	name(string, func(value.Value) (T, error))
}](field F, name string, decode func(value.Value) (T, error)) F {
	P(&field).name(name, decode)
	return field
}

func (t *typed[M, T]) name(name string, decode func(value.Value) (T, error)) {
	if t.term.name = name; t.known() {
		t.codec = &codec[T]{t.codec.encode, decode, t.codec.converted}
	}
}

// known is false of a zero value, which belongs to no entity.
func (t typed[M, T]) known() bool { return t.codec != nil && t.codec.encode != nil }

// argument returns the term for another to be computed from. That of a zero value is refused.
func (t typed[M, T]) argument() term {
	if !t.known() {
		return term{column: noColumn}
	}
	return t.term
}

func (t typed[M, T]) encode(v T) value.Value {
	if !t.known() {
		return value.Invalid("belongs to no entity: take the field from the generated Where variable, not from a zero value")
	}
	return t.codec.encode(v)
}

const varyingForm = "has another stored form each time, so it cannot be compared"

// comparand is encode for a filter, which a stored form that varies would never match.
func (t typed[M, T]) comparand(v T) value.Value {
	encoded := t.encode(v)
	if t.known() && t.codec.converted && encoded != t.encode(v) {
		return value.Invalid(varyingForm)
	}
	return encoded
}

// varies reports whether the zero T has another stored form each time.
func (t typed[M, T]) varies() bool {
	var zero T
	return t.codec.converted && t.encode(zero) != t.encode(zero) //nolint:staticcheck // The two calls may differ.
}

// storedUnlike reports whether only one of two fields is stored through the conversion of their type.
func (t typed[M, T]) storedUnlike(other typed[M, T]) bool {
	return t.known() && other.known() && t.codec.converted != other.codec.converted
}

func otherForm(field string) string { return "is not stored in the same form as " + field }

// String returns the term as it is written, such as Price.Sum().
func (t typed[M, T]) String() string { return t.term.String() }

// MarshalJSON shows the term, for logs and golden files. It cannot be read back.
func (t typed[M, T]) MarshalJSON() ([]byte, error) { return shown(t.known(), t) }
