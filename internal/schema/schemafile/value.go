package schemafile

import (
	"errors"
	"fmt"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// ParseValue reads a value of the column, as fill= and the schema's defaults spell
// it. The error completes a sentence about the text.
func ParseValue(column *driver.Column, text string) (value.Value, error) {
	switch v := kinds.Of(column.Kind).Parse(text); {
	case v.Kind() == value.KindInvalid:
		return value.Value{}, errors.New(v.Text())
	case ddl.Fits(column, v):
		return v, nil
	case column.Kind == value.KindInt:
		return value.Value{}, fmt.Errorf("is not between %d and %d", column.Min, column.Max)
	}
	return value.Value{}, fmt.Errorf("is longer than the size of %d", column.Size)
}
