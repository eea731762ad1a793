package dynamic

import (
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/isostore/isostore/store/value"
)

// Show spells a value so that no two look alike. Long text ends in a checksum.
func Show(v value.Value) string {
	switch v.Kind() {
	case value.KindNull:
		return "NULL"
	case value.KindBool:
		return strconv.FormatBool(v.Bool())
	case value.KindInt:
		return strconv.FormatInt(v.Int(), 10)
	case value.KindFloat:
		return "float(" + strconv.FormatFloat(v.Float(), 'g', -1, 64) + ")"
	case value.KindTime:
		return v.Time().Format(time.RFC3339Nano)
	case value.KindDecimal:
		return "decimal(" + v.Text() + ")"
	case value.KindUUID:
		return v.Text()
	case value.KindInvalid:
		return "<a value that " + v.Text() + ">"
	default:
		text := v.Text()
		if len(text) > 48 {
			return fmt.Sprintf("%.8q...(%d bytes, crc %08x)", text, len(text), crc32.ChecksumIEEE([]byte(text)))
		}
		return strconv.Quote(text)
	}
}

// ShowRow spells a list of values.
func ShowRow(row value.Row) string { return "(" + join(row, ", ", Show) + ")" }

// ShowAll spells aggregates, one a line.
func ShowAll(aggregates []*Aggregate) string { return join(aggregates, "\n", (*Aggregate).String) }

// String spells a with its children and its preloaded rows.
func (a *Aggregate) String() string {
	if a == nil {
		return "nil"
	}
	parts := []string{ShowRow(a.Row)}
	for _, children := range a.Owned {
		parts = append(parts, "owns["+join(children, " ", ShowRow)+"]")
	}
	for _, related := range a.Related {
		parts = append(parts, "related["+join(related, " ", (*Aggregate).String)+"]")
	}
	return strings.Join(parts, " ")
}

func join[T any](items []T, separator string, show func(T) string) string {
	shown := make([]string, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return strings.Join(shown, separator)
}
