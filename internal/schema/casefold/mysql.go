package casefold

import (
	"fmt"
	"slices"
	"sync"
)

// MySQL returns SQL for the folded form of a column of at most size characters, for
// MySQL and MariaDB. Its collation is left to the caller.
//
// Neither server can map characters by a table. But both have a collation that fixes
// LOWER at Unicode 5.2, so REPLACE need only fold what that would not.
func MySQL(column string, size int) string {
	before, after := mysqlParts()
	// REPLACE claims to give a huge text, for which a sort would keep room.
	return fmt.Sprintf("LEFT(IF(LENGTH(%[1]s) = CHAR_LENGTH(%[1]s), LOWER(%[1]s COLLATE %[2]s), %[3]s%[1]s%[4]s), %[5]d)",
		column, unicode52, before, after, size)
}

const unicode52 = "utf8mb4_unicode_520_ci"

// Letters are replaced as bytes, since the servers keep a column's expression in a character
// set of three bytes, and MariaDB garbles a literal that names another.
var mysqlParts = sync.OnceValues(func() (before, after string) {
	e := nest{"CAST(", " AS BINARY)"}
	replace := func(from, to rune) { e.wrap("REPLACE(", ",0x%X,0x%X)", string(from), string(to)) }
	for from, to := range changes() {
		// LOWER works in place, and would cut a text short if a letter grew.
		if isVariant(from) || newerThanUnicode52(from) || len(string(to)) > len(string(from)) {
			replace(from, to)
		}
	}
	replace(dottedI, spareForDottedI)
	e.wrap("CAST(LOWER(CONVERT(", " USING utf8mb4) COLLATE %s) AS BINARY)", unicode52)
	replace(spareForDottedI, dottedI)
	e.wrap("CONVERT(", " USING utf8mb4)")
	return e.before, e.after
})

// newerThanUnicode52 reports whether a letter that folding changes got its lower case later.
func newerThanUnicode52(r rune) bool {
	return slices.ContainsFunc([][2]rune{
		{0x037F, 0x037F}, {0x0526, 0x052E}, {0x10C7, 0x1CBF}, {0x2C2F, 0x2C2F}, {0x2CF2, 0x2CF2},
		{0xA660, 0xA660}, {0xA698, 0xA69A}, {0xA78D, 0xA7F5}, {0x104B0, 0x1E921},
	}, func(span [2]rune) bool { return span[0] <= r && r <= span[1] })
}
