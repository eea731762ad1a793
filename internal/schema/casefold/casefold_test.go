package casefold

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode"
)

// If a newer Go fails this, do not regenerate the table: indexes and cursors hold what it folded.
// The conformance suite holds each engine's SQL to the table.
func TestTheTableAgreesWithGo(t *testing.T) {
	for r := range rune(unicode.MaxRune + 1) {
		folded := Rune(r)
		if folded != Rune(unicode.SimpleFold(r)) || folded != r && !strings.EqualFold(string(r), string(folded)) {
			t.Errorf("%U: our Unicode %s and Go's %s have parted", r, unicodeVersion, unicode.Version)
		}
		if folded != unicode.ToLower(folded) && r != dottedI {
			t.Errorf("%U folds to %U, which is not lower case", r, folded)
		}
	}
}

func TestComparingAndMatchingFollowTheFoldedForm(t *testing.T) {
	random, letters := rand.New(rand.NewPCG(1, 2)), []rune("kK\u212AsSſßẞiIİı_1.\n\\]Ⱥⱥ𐐀𐐨")
	text := func() (s string) {
		for range random.IntN(4) {
			s += string(letters[random.IntN(len(letters))])
		}
		return s
	}
	for range 5000 {
		a, b := text(), text()
		if got, want := Compare(a, b), strings.Compare(String(a), String(b)); got != want || (got == 0) != strings.EqualFold(a, b) {
			t.Fatalf("Compare(%q, %q) = %d, want %d", a, b, got, want)
		}
		if got, want := regexp.MustCompile(Pattern(String(b))).MatchString(a), Contains(a, String(b), false, false); got != want {
			t.Fatalf("the pattern of %q on %q gave %t, want %t", b, a, got, want)
		}
	}
}
