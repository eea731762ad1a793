package driver

import "github.com/isostore/isostore/store/value"

// ValueObject is a set of columns that are valid only together. It is no concern of an engine's.
type ValueObject struct {
	Field   string
	Columns []int
	Valid   func(value.Row) bool // takes a whole row, and reads only Columns
}

// Misread says why v would not be read back equal through the column's conversion, or
// nothing if it would. The reason completes a sentence about the field.
func (c *Column) Misread(v value.Value) (reason string) {
	if c.Reread == nil {
		return ""
	}
	switch again := c.Reread(v); {
	case again.Kind() == value.KindInvalid:
		return again.Text()
	case again == v:
		return ""
	case again == c.Reread(v):
		return "would be read back as another value, by its type's conversion"
	case !c.MayVary:
		return "has another stored form each time, so no key or index could find it"
	}
	return ""
}
