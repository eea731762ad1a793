package casefold

import (
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// variants holds, for each folded letter, the others that fold to it.
var variants = sync.OnceValue(func() map[rune]string {
	all := map[rune]string{}
	for from, to := range changes() {
		all[to] += string(from)
	}
	return all
})

// Pattern returns a regular expression for every text with the given folded form.
// It spells out each letter's cases, so it means the same to RE2, PCRE, ICU and PostgreSQL.
func Pattern(folded string) string {
	var pattern strings.Builder
	for _, r := range folded {
		switch others := variants()[r]; {
		case others != "":
			pattern.WriteString("[" + string(r) + others + "]")
		case r < utf8.RuneSelf && !unicode.IsDigit(r):
			pattern.WriteString(`\` + string(r))
		default:
			pattern.WriteRune(r)
		}
	}
	return pattern.String()
}
