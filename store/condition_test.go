package store

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The alphabet holds the runes after which the next one is not simply one more.
func TestAPrefixIsExactlyARange(t *testing.T) {
	alphabet := []rune{1, 'a', 'b', 0x7f, 0x80, 0xd7ff, 0xe000, 0xfffd, 0xffff, 0x10000, 0x10ffff}
	random := rand.New(rand.NewPCG(1, 2))
	word := func(most int) string {
		var text []rune
		for range random.IntN(most + 1) {
			text = append(text, alphabet[random.IntN(len(alphabet))])
		}
		return string(text)
	}
	texts := newTable(&driver.Table{Columns: []driver.Column{{Kind: value.KindString}}})
	field := NewStringField[value.Row](0, value.String[string])
	for range 20_000 {
		prefix, text := word(2), word(3)
		cond, err := (&view{table: texts}).compile(field.HasPrefix(prefix).node, false)
		if want := strings.HasPrefix(text, prefix); err != nil || cond.Match(value.Row{value.String(text)}) != want {
			t.Fatalf("%+q has the prefix %+q: want %v; error %v", text, prefix, want, err)
		}
	}
}

// A spec that shares its parts doubles at each step, and walking it would never end.
func TestASpecThatSharesItsPartsIsRefusedUnwalked(t *testing.T) {
	numbers := newTable(&driver.Table{Columns: []driver.Column{{Kind: value.KindInt}}})
	for _, spec := range []Spec[value.Row]{NewField[value.Row](0, value.Int[int]).Eq(1), {}} {
		for range 200 {
			spec = spec.Or(spec.Not()).And(spec)
		}
		if _, err := (&view{table: numbers}).compile(spec.node, false); own(err) == nil || !own(err).Is(ErrLimit) {
			t.Errorf("got %v, want ErrLimit", err)
		}
	}
}
