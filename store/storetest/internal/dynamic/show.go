package dynamic

import (
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/value"
)

// Show spells a value so that no two look alike. Long text ends in a checksum.
func Show(v value.Value) string {
	switch k, text := kinds.Of(v.Kind()), v.Text(); {
	case len(text) > 48 && k.Storable():
		return fmt.Sprintf("%.8q...(%d bytes, crc %08x)", text, len(text), crc32.ChecksumIEEE([]byte(text)))
	case k.Number != nil && k.Form != kinds.Int:
		return k.Name + "(" + kinds.Show(v) + ")"
	}
	return kinds.Show(v)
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
