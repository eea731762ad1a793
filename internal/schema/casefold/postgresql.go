package casefold

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
)

// PostgreSQL returns SQL for the folded form of a column. It looks each character up by
// binary search, where translate would read the whole table.
func PostgreSQL(column string) string {
	return fmt.Sprintf(`(CASE WHEN octet_length(%[1]s) = length(%[1]s) THEN lower(%[1]s COLLATE "C") ELSE (SELECT string_agg(%[2]s, '' ORDER BY place) `+
		`FROM unnest(string_to_array(%[1]s, NULL)) WITH ORDINALITY AS isostore_letters (letter, place)) END COLLATE "C")`, column, postgresLetter())
}

// PostgreSQLFunction returns the statement that defines [Function]. An index can hold
// neither a subquery nor so long an expression. PL/pgSQL plans it once for each session.
func PostgreSQLFunction() string {
	return "CREATE OR REPLACE FUNCTION " + Function + "(text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$BEGIN " +
		`IF octet_length($1) = length($1) THEN RETURN lower($1 COLLATE "C"); END IF; RETURN ` + PostgreSQL("$1") + "; END$$"
}

// postgresLetter cuts the code points into spans, each with one delta for its even ones and one for its odd.
var postgresLetter = sync.OnceValue(func() string {
	var starts, deltas []string
	span := func(start rune, byParity [2]rune) {
		starts = append(starts, strconv.Itoa(int(start)))
		deltas = append(deltas, fmt.Sprintf("%d,%d", byParity[0], byParity[1]))
	}
	var next rune
	for _, x := range runs {
		if next < x.first {
			span(next, [2]rune{})
		}
		var byParity [2]rune
		byParity[x.first%2], byParity[(x.first+x.stride)%2] = x.delta, x.delta
		span(x.first, byParity)
		next = x.last + 1
	}
	span(next, [2]rune{})
	return fmt.Sprintf("chr(ascii(letter) + ('{%s}'::int[])[2 * width_bucket(ascii(letter), '{%s}'::int[]) - 1 + ascii(letter) %% 2])",
		strings.Join(deltas, ","), strings.Join(starts, ","))
})
