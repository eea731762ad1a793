// Package nullable makes a value of any type optional, without a pointer.
//
// isostore wrote this file once, and it is now the project's own. Generated code
// needs Type, its Valid, Value and Ptr, and TypeFromPtr.
package nullable

import "encoding/json"

// Type is a T or nothing. The zero Type is nothing.
type Type[T any] struct {
	value T
	Valid bool // there is a value
}

// TypeFrom returns a Type that holds v.
func TypeFrom[T any](v T) Type[T] { return Type[T]{value: v, Valid: true} }

// TypeFromPtr returns a Type that holds *p, or nothing if p is nil.
func TypeFromPtr[T any](p *T) Type[T] {
	if p == nil {
		return Type[T]{}
	}
	return TypeFrom(*p)
}

// Value returns the value, or the zero T if there is none.
func (t Type[T]) Value() (v T) {
	if t.Valid {
		v = t.value
	}
	return v
}

// Ptr returns a pointer to a copy of the value, or nil if there is none.
func (t Type[T]) Ptr() *T {
	if !t.Valid {
		return nil
	}
	return new(t.value)
}

// MarshalJSON writes the value, or null.
func (t Type[T]) MarshalJSON() ([]byte, error) { return json.Marshal(t.Ptr()) }

// UnmarshalJSON reads a value, or null.
func (t *Type[T]) UnmarshalJSON(text []byte) error {
	var p *T
	if err := json.Unmarshal(text, &p); err != nil {
		return err
	}
	*t = TypeFromPtr(p)
	return nil
}
