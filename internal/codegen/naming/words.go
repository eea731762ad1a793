// Package naming derives SQL names and Go identifiers from the names in a model.
// Its results end up in databases and in users' code, so its rules never change.
package naming

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// words splits a Go name: "HTTPServerIDs2" is HTTP, Server and IDs2.
func words(name string) []string {
	var all []string
	for part := range strings.SplitSeq(name, "_") {
		runes, start := []rune(part), 0
		for i := 1; i < len(runes); i++ {
			if startsWord(runes, i) {
				all, start = append(all, string(runes[start:i])), i
			}
		}
		if start < len(runes) {
			all = append(all, string(runes[start:]))
		}
	}
	return all
}

func startsWord(runes []rune, i int) bool {
	lower := func(i int) bool { return i < len(runes) && unicode.IsLower(runes[i]) }
	switch {
	case !unicode.IsUpper(runes[i]):
		return false
	case !unicode.IsUpper(runes[i-1]):
		return true
	default:
		// An initialism ends before a capitalised word, but keeps the s of "IDs" and the v of "IPv4".
		return lower(i+1) && (lower(i+2) || runes[i+1] != 's' && runes[i+1] != 'v')
	}
}

// Snake returns a Go name in lower-case ASCII with underscores, starting with a
// letter. Other characters are spelled by their code points.
func Snake(name string) string {
	var snake strings.Builder
	for _, r := range strings.ToLower(strings.Join(words(name), "_")) {
		if r > unicode.MaxASCII {
			fmt.Fprintf(&snake, "u%04x", r)
		} else {
			snake.WriteRune(r)
		}
	}
	return snake.String()
}

// Unexported returns an exported name with its first word in lower case.
func Unexported(name string) string {
	first := words(name)[0]
	if lower := strings.ToLower(first) + name[len(first):]; lower != name {
		return lower
	}
	return "x" + name // Some capitals have no lower case.
}

// MaxName is the longest SQL name in bytes, which is PostgreSQL's limit.
const MaxName = 63

// MaxTableName leaves room for the "pk_" of a table's key constraint.
const MaxTableName = MaxName - 3

// Shorten returns name if it has at most limit bytes, and else its start with a
// hash of the whole.
func Shorten(name string, limit int) string {
	if len(name) <= limit {
		return name
	}
	return Hashed(name, name, limit)
}

// Hashed returns name with a hash of identity, in at most limit bytes.
func Hashed(name, identity string, limit int) string {
	sum := sha256.Sum256([]byte(identity))
	hash := fmt.Sprintf("_%x", sum[:4])
	return strings.TrimRight(name[:min(len(name), limit-len(hash))], "_") + hash
}

// SystemColumn reports whether an engine keeps the column name for itself.
func SystemColumn(name string) bool {
	return slices.Contains([]string{
		"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid", // PostgreSQL
		"db_row_id", "db_trx_id", "db_roll_ptr", "fts_doc_id", // InnoDB
		"rowid", // SQLite
	}, strings.ToLower(name))
}

// SystemTable reports whether an engine, or isostore, keeps the table name for itself.
func SystemTable(name string) bool {
	return slices.ContainsFunc([]string{"pg_", "sqlite_", "isostore_", "pk_"}, func(prefix string) bool {
		return strings.HasPrefix(strings.ToLower(name), prefix)
	})
}

// Column returns a snake-case name as a column's name on every engine.
func Column(name string) string {
	if SystemColumn(name) {
		name += "_col"
	}
	return Shorten(name, MaxName)
}

// Table returns a snake-case name as a table's name on every engine.
func Table(name string) string {
	if SystemTable(name) {
		name = "t_" + name
	}
	return Shorten(name, MaxTableName)
}
