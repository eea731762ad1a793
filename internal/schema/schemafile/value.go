package schemafile

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const hexPrefix = "0x"

// ParseValue reads a value of the column, as fill= and the schema's defaults spell
// it. The error completes a sentence about the text.
func ParseValue(column *driver.Column, text string) (value.Value, error) {
	switch v := parseKind(column.Kind, text); {
	case v.Kind() == value.KindInvalid:
		return value.Value{}, errors.New(v.Text())
	case ddl.Fits(column, v):
		return v, nil
	case column.Kind == value.KindInt:
		return value.Value{}, fmt.Errorf("is not between %d and %d", column.Min, column.Max)
	}
	return value.Value{}, fmt.Errorf("is longer than the size of %d", column.Size)
}

func parseKind(kind value.Kind, text string) value.Value {
	orElse := func(v value.Value, err error, wanted string) value.Value {
		if err != nil {
			return value.Invalid("is not " + wanted)
		}
		return v
	}
	switch kind {
	case value.KindBool:
		b, err := strconv.ParseBool(text)
		return orElse(value.Bool(b), err, "true or false")
	case value.KindInt:
		n, err := strconv.ParseInt(text, 10, 64)
		return orElse(value.Int(n), err, "a whole number of up to 64 bits")
	case value.KindFloat:
		f, err := strconv.ParseFloat(text, 64)
		return orElse(value.Float(f), err, "a number")
	case value.KindDecimal:
		d, err := decimal.NewFromString(text)
		return orElse(value.Decimal(d), err, "a decimal number")
	case value.KindTime:
		t, err := time.Parse(time.RFC3339Nano, text)
		if err != nil {
			t, err = time.Parse(time.DateOnly, text)
		}
		return orElse(value.Time(t), err, "a time such as 2006-01-02 or 2006-01-02T15:04:05Z")
	case value.KindJSON:
		return value.RawJSON(append([]byte{}, text...))
	case value.KindBytes:
		if digits, ok := strings.CutPrefix(text, hexPrefix); ok {
			b, err := hex.DecodeString(digits)
			return orElse(value.Bytes(b), err, "pairs of hex digits after "+hexPrefix)
		}
	case value.KindNull, value.KindString, value.KindUUID, value.KindInvalid:
	}
	return value.Parse(kind, text)
}

func formatValue(v value.Value) string {
	switch v.Kind() {
	case value.KindBool:
		return strconv.FormatBool(v.Bool())
	case value.KindInt:
		return strconv.FormatInt(v.Int(), 10)
	case value.KindFloat:
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	case value.KindTime:
		return v.Time().Format(time.RFC3339Nano)
	case value.KindBytes:
		return hexPrefix + hex.EncodeToString(v.Bytes())
	default:
		return v.Text()
	}
}
