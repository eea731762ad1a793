package casefold

import (
	"fmt"
	"hash/crc32"
)

// Function is the SQL function that folds a text in the indexes of PostgreSQL and SQLite.
const Function = "isostore_fold"

// Call returns a call of [Function].
func Call(column string) string { return Function + "(" + column + ")" }

// Column returns the name of the hidden column in which MySQL and Spanner keep the folded form of another.
func Column(of string) string {
	const longest, checksumLength = 63, 8
	name := Function + "_" + of
	if len(name) > longest {
		return fmt.Sprintf("%s%08x", name[:longest-checksumLength], crc32.ChecksumIEEE([]byte(of)))
	}
	return name
}
