package kinds

import (
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/value"
)

const hexPrefix = "0x"

// Format spells a value as fill= and db/schema.json do.
func Format(v value.Value) string {
	switch Of(v.Kind()).Form {
	case Bool:
		return strconv.FormatBool(v.Bool())
	case Int:
		return strconv.FormatInt(v.Int(), 10)
	case Float:
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	case Time:
		return v.Time().Format(time.RFC3339Nano)
	case Bytes:
		return hexPrefix + hex.EncodeToString(v.Bytes())
	case Text:
		return v.Text()
	case Null:
		return "NULL"
	case None:
	}
	return "(a value that " + v.Text() + ")"
}

// Show spells a value for a person to read among others.
func Show(v value.Value) string {
	if Of(v.Kind()).FreeText {
		return strconv.Quote(v.Text())
	}
	return Format(v)
}

// Parse reverses [Format]. The result is invalid if the text is no value of the kind.
func (k *Kind) Parse(text string) value.Value {
	if k.parse != nil {
		return k.parse(text)
	}
	return value.Parse(k.Kind, text)
}

func parsed(v value.Value, err error, wanted string) value.Value {
	if err != nil {
		return value.Invalid("is not " + wanted)
	}
	return v
}

func parseBool(text string) value.Value {
	b, err := strconv.ParseBool(text)
	return parsed(value.Bool(b), err, "true or false")
}

func parseInt(text string) value.Value {
	n, err := strconv.ParseInt(text, 10, 64)
	return parsed(value.Int(n), err, "a whole number of up to 64 bits")
}

func parseFloat(text string) value.Value {
	f, err := strconv.ParseFloat(text, 64)
	return parsed(value.Float(f), err, "a number")
}

func parseDecimal(text string) value.Value {
	d, err := decimal.NewFromString(text)
	return parsed(value.Decimal(d), err, "a decimal number")
}

func parseTime(text string) value.Value {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		t, err = time.Parse(time.DateOnly, text)
	}
	return parsed(value.Time(t), err, "a time such as 2006-01-02 or 2006-01-02T15:04:05Z")
}

func parseBytes(text string) value.Value {
	digits, ok := strings.CutPrefix(text, hexPrefix)
	if !ok {
		return value.Parse(value.KindBytes, text)
	}
	b, err := hex.DecodeString(digits)
	return parsed(value.Bytes(b), err, "pairs of hex digits after "+hexPrefix)
}

func parseJSON(text string) value.Value { return value.RawJSON(append([]byte{}, text...)) }
