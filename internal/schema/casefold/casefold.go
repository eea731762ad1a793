// Package casefold is what ignoring case means, in Go and in each engine's SQL: the simple
// case folding of Unicode 15.0, under which texts are equal as strings.EqualFold has it.
//
// The folded form of a letter is its lower case. Indexes and cursors hold that form, so
// the table is our own, and follows neither Go's nor a server's version of Unicode.
package casefold

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"
)

// run says that every stride-th letter from first to last folds to itself plus delta.
type run struct{ first, last, stride, delta rune }

// Rune returns the folded form of r.
func Rune(r rune) rune {
	if r < utf8.RuneSelf {
		if 'A' <= r && r <= 'Z' {
			r += 'a' - 'A'
		}
		return r
	}
	i, _ := slices.BinarySearchFunc(runs[:], r, func(x run, r rune) int { return cmp.Compare(x.last, r) })
	if i < len(runs) && r >= runs[i].first && (r-runs[i].first)%runs[i].stride == 0 {
		r += runs[i].delta
	}
	return r
}

// String returns the folded form of text, which has as many characters.
func String(text string) string { return strings.Map(Rune, text) }

// Compare orders two texts by their folded forms.
func Compare(a, b string) int {
	for a != "" && b != "" {
		x, xSize := utf8.DecodeRuneInString(a)
		y, ySize := utf8.DecodeRuneInString(b)
		if x != y {
			if order := cmp.Compare(Rune(x), Rune(y)); order != 0 {
				return order
			}
		}
		a, b = a[xSize:], b[ySize:]
	}
	return cmp.Compare(len(a), len(b))
}

// Contains reports whether the folded form of text holds part, which is folded
// already: at its start and at its end, if asked.
func Contains(text, part string, atStart, atEnd bool) bool {
	switch {
	case atStart && atEnd:
		return Compare(text, part) == 0
	case atStart:
		return strings.HasPrefix(String(text), part)
	case atEnd:
		return strings.HasSuffix(String(text), part)
	}
	return strings.Contains(String(text), part)
}

// changes yields, in order, each letter that folding changes, and its folded form.
func changes() iter.Seq2[rune, rune] {
	return func(yield func(from, to rune) bool) {
		for _, x := range runs {
			for r := x.first; r <= x.last; r += x.stride {
				if !yield(r, r+x.delta) {
					return
				}
			}
		}
	}
}
