package casefold

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Spanner returns SQL for the folded form of a column.
//
// A generated column has no way to map characters by a table, and calls nest only 75
// deep. So LOWER does most of the work, and regular expressions the rest.
func Spanner(column string) string {
	before, after := spannerParts()
	return fmt.Sprintf("IF(BYTE_LENGTH(%[1]s) = CHAR_LENGTH(%[1]s), LOWER(%[1]s), %[2]s%[1]s%[3]s)", column, before, after)
}

const (
	finalSigma = '\u03C2'
	hiddenMark = '\u03D0' // a variant, and so free
)

var spannerParts = sync.OnceValues(func() (before, after string) {
	var e nest
	replace := func(from, to rune) { e.wrap("REPLACE(", ",'%s','%s')", escape(from), escape(to)) }
	replaceBytes := func(from, to string) {
		e.wrap("CAST(REGEXP_REPLACE(CAST(", " AS BYTES),b'%s',b'%s') AS STRING)", from, to)
	}
	// Each letter that LOWER would miss is followed by a list of all their folded forms. Then
	// the two give way to the right one of those, which is where a search for it stops.
	var missed, list string
	var searches []string
	correct := func(from, to rune) {
		missed, list, searches = missed+escape(from), list+escape(to), append(searches, escape(from)+"[^"+escape(to)+"]*")
	}
	for from, to := range changes() {
		if isVariant(from) || newerThanUnicode12(from) {
			correct(from, to)
		}
	}
	correct(dottedI, spareForDottedI)
	e.wrap("REGEXP_REPLACE(", `,'[%s]','\\0%s!')`, missed, list)
	e.wrap("REGEXP_REPLACE(", `,'(?:%s)(.)[^!]*!','\\1')`, strings.Join(searches, "|"))

	// LOWER follows Spanner's version of Unicode, which gains letters. So each character from U+1000 that
	// has no case in our table is hidden from it: its last two bytes move into characters of their own.
	// What remains is a multiple of U+1000, and none of these has a case.
	const mark = `\xCF\x90` // hiddenMark, in bytes
	e.wrap("REGEXP_REPLACE(", `,'[^\u0000-\u0FFF%s]','\\0%s')`, casedFrom(0x1000), escape(hiddenMark))
	replaceBytes(`(.)(.)`+mark, `\x80\x80\xC2\\1\xC2\\2`+mark)
	e.wrap("LOWER(", ")")
	replaceBytes(`\x80\x80\xC2(.)\xC2(.)`+mark, `\\1\\2`)

	replace(spareForDottedI, dottedI)
	replace(finalSigma, Rune(finalSigma)) // LOWER makes more of them.
	return e.before, e.after
})

// casedFrom returns the letters from least on that have another case, as the ranges of a character class.
func casedFrom(least rune) string {
	var letters []rune
	for from, to := range changes() {
		letters = append(letters, from, to)
	}
	letters = slices.DeleteFunc(letters, func(r rune) bool { return r < least })
	slices.Sort(letters)
	var class strings.Builder
	for i, r := range letters {
		if i == 0 || r > letters[i-1]+1 {
			class.WriteString(escape(r) + "-")
		}
		if i == len(letters)-1 || letters[i+1] > r+1 {
			class.WriteString(escape(r))
		}
	}
	return class.String()
}

// newerThanUnicode12 reports whether a letter that folding changes is unknown to the emulator.
func newerThanUnicode12(r rune) bool {
	return r == 0x2C2F || 0xA7C0 <= r && r <= 0xA7F5 || 0x10570 <= r && r <= 0x10595
}

// escape keeps a migration in ASCII, where no editor normalises it.
func escape(r rune) string {
	if r > 0xFFFF {
		return fmt.Sprintf(`\U%08X`, r)
	}
	return fmt.Sprintf(`\u%04X`, r)
}
