package live

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A database may have names that some engine refuses, such as "Unit Price". A project
// then has a plain name, unit_price, which new databases get, and which finds the other here.

// maxPlain is the most bytes of a plain name, which suits a table too.
const maxPlain = 60

var separators = regexp.MustCompile(`[^a-z0-9]+`)

// PlainName returns a name in lower-case ASCII with underscores, starting with a letter.
// Other letters are spelled by their code points.
func PlainName(name string) string {
	if plain := spellOut(name); len(plain) <= maxPlain {
		return plain
	}
	return MarkedName(name)
}

// MarkedName is a [PlainName] that no other name has, and that no engine reserves.
func MarkedName(name string) string {
	sum := sha256.Sum256([]byte(name))
	plain, mark := "x_"+spellOut(name), fmt.Sprintf("_%x", sum[:4])
	return strings.TrimRight(plain[:min(len(plain), maxPlain-len(mark))], "_") + mark
}

func spellOut(name string) string {
	var ascii strings.Builder
	for _, r := range strings.ToLower(name) {
		if r > unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			fmt.Fprintf(&ascii, "u%04x", r)
		} else {
			ascii.WriteRune(r)
		}
	}
	plain := strings.Trim(separators.ReplaceAllString(ascii.String(), "_"), "_")
	if plain == "" || plain[0] < 'a' {
		plain = "x" + plain
	}
	return plain
}

// names finds tables or columns by a project's names for them.
type names[T any] map[string]*T

func (n *names[T]) add(name string, item *T) {
	if *n == nil {
		*n = names[T]{}
	}
	(*n)[name] = item
}

// find prefers the very name. It finds nothing where two others would do equally.
func (n names[T]) find(name string) *T {
	if item := n[name]; item != nil {
		return item
	}
	var found []*T
	for other, item := range n {
		if strings.EqualFold(name, PlainName(other)) || strings.HasPrefix(name, "x_") && name == MarkedName(other) || strings.EqualFold(name, other) {
			found = append(found, item)
		}
	}
	if len(found) != 1 {
		return nil
	}
	return found[0]
}
