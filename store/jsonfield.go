package store

import "github.com/isostore/isostore/store/value"

// JSONField is a field stored as JSON. It can be set but not compared, since
// equal documents have many spellings.
type JSONField[M, T any] struct{ typed *typed[T] }

// NewJSONField returns the field in the given column. Generated code calls it.
func NewJSONField[M, T any](position int, encode func(T) value.Value) JSONField[M, T] {
	return JSONField[M, T]{newColumn(position, encode)}
}

func (f JSONField[M, T]) plain(*M) *typed[T]     { return f.typed }
func (f JSONField[M, T]) selected(*M) selectable { return f.typed }
func (f JSONField[M, T]) stored(*M) selectable   { return f.typed }

// String returns the name of the field.
func (f JSONField[M, T]) String() string { return f.typed.String() }

// MarshalJSON is [Field.MarshalJSON].
func (f JSONField[M, T]) MarshalJSON() ([]byte, error) { return shown(f.typed.known(), f.typed) }

// Of is [Field.Of].
func (f JSONField[M, T]) Of(row Row[M]) (T, bool) { return f.typed.of(row.columns, row.index) }

// Cell is [Field.Cell].
func (f JSONField[M, T]) Cell(v T) Cell[M] { return Cell[M]{f.typed.cell(&v)} }

// NullCell is [Field.NullCell].
func (f JSONField[M, T]) NullCell() Cell[M] { return Cell[M]{f.typed.cell(nil)} }

// Set assigns v to the field, in UpdateWhere.
func (f JSONField[M, T]) Set(v T) Assignment[M] { return Assignment[M](f.typed.assign(v, false)) }

// SetField is [Field.SetField].
func (f JSONField[M, T]) SetField(other FieldOf[M, T]) Assignment[M] {
	return Assignment[M](f.typed.assignField(plainOf[M, T](other)))
}

// OptionalJSONField is a [JSONField] that may be NULL.
type OptionalJSONField[M, T any] struct {
	JSONField[M, T]
	nullable[M]
}

// NewOptionalJSONField returns the field in the given column. Generated code calls it.
func NewOptionalJSONField[M, T any](position int, encode func(T) value.Value) OptionalJSONField[M, T] {
	f := NewJSONField[M](position, encode)
	return OptionalJSONField[M, T]{f, nullable[M]{&f.typed.term}}
}
