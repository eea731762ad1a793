// Package spelling words the error for a name that is not one of a known few.
package spelling

import (
	"fmt"
	"strings"
)

// Unknown says that word is no valid what, and offers the nearest valid spelling.
// If nothing is near, it lists them all.
func Unknown(what, word string, valid []string) string {
	if len(valid) == 0 {
		return fmt.Sprintf("unknown %s %q", what, word)
	}
	nearest, least := "", 0
	for i, candidate := range valid {
		if d := distance(strings.ToLower(word), strings.ToLower(candidate)); i == 0 || d < least {
			nearest, least = candidate, d
		}
	}
	if least <= max(2, len(nearest)/2) && least < len(nearest) {
		return fmt.Sprintf("unknown %s %q; did you mean %q?", what, word, nearest)
	}
	return fmt.Sprintf("unknown %s %q; use one of %s", what, word, strings.Join(valid, ", "))
}

// distance counts the insertions, deletions and substitutions from a to b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
