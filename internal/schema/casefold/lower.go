package casefold

import (
	"fmt"
	"strings"
)

// This file holds what is common to the engines that fold by correcting their LOWER.

// isVariant reports whether a letter that folding changes is no capital, so that LOWER leaves it: ſ and ς are such.
func isVariant(r rune) bool {
	return 0x1C80 <= r && r <= 0x1C88 || strings.ContainsRune("\u00B5\u017F\u0345\u03C2\u03D0\u03D1\u03D5\u03D6\u03F0\u03F1\u03F5\u1E9B\u1FBE", r)
}

// LOWER changes İ, and folding does not. Meanwhile a variant stands in for it, which is
// free once the text's own are replaced.
const (
	dottedI         = '\u0130'
	spareForDottedI = '\u017F'
)

// nest is the two sides of an expression, around its innermost argument.
type nest struct{ before, after string }

func (n *nest) wrap(before, after string, args ...any) {
	n.before, n.after = before+n.before, n.after+fmt.Sprintf(after, args...)
}
