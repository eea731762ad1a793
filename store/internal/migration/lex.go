package migration

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/isostore/isostore/internal/schema/backends"
)

type tokenKind uint8

const (
	space tokenKind = iota
	comment
	conditional // MySQL's /*! */ and MariaDB's /*M! */, which hold SQL
	code        // a word, something quoted, or one other character
)

// unclosed is the length of a comment or a quote that does not end.
const unclosed = -1

var (
	dollarTag        = regexp.MustCompile(`^\$(?:[\pL_][\pL\d_]*)?\$`)
	conditionalStart = regexp.MustCompile(`^/\*M?!\d*`)
)

// nextToken measures the token at the start of text, by the backend's rules.
func nextToken(backend, text string) (tokenKind, int) {
	backslashes := backend == backends.MySQL || backend == backends.Spanner
	switch c := text[0]; {
	case c <= ' ':
		return space, 1
	case strings.HasPrefix(text, "--") && !isDoubleMinus(backend, text), c == '#' && backslashes:
		line, _, _ := strings.Cut(text, "\n")
		return comment, len(line)
	case backend == backends.MySQL && c == '/' && conditionalStart.MatchString(text):
		return conditional, through(text, 2, "*/")
	case strings.HasPrefix(text, "/*") && backend == backends.PostgreSQL:
		return comment, nestedComment(text)
	case strings.HasPrefix(text, "/*"):
		return comment, through(text, 2, "*/")
	case backend == backends.Spanner && (strings.HasPrefix(text, `'''`) || strings.HasPrefix(text, `"""`)):
		return code, quoted(text, 3, text[:3], true)
	case c == '\'', c == '"':
		return code, quoted(text, 1, text[:1], backslashes)
	case c == '`' && backend != backends.PostgreSQL:
		return code, quoted(text, 1, "`", backend == backends.Spanner)
	case c == '[' && backend == backends.SQLite:
		return code, through(text, 1, "]")
	case backend == backends.PostgreSQL && (strings.HasPrefix(text, "E'") || strings.HasPrefix(text, "e'")):
		return code, quoted(text, 2, "'", true)
	case backend == backends.PostgreSQL && c == '$' && dollarTag.MatchString(text):
		tag := dollarTag.FindString(text)
		return code, through(text, len(tag), tag)
	}
	n := 0
	for n < len(text) && inWord(text[n]) {
		n++
	}
	return code, max(n, 1)
}

// isDoubleMinus tells MySQL's n--1 from a comment.
func isDoubleMinus(backend, text string) bool {
	return backend == backends.MySQL && len(text) > 2 && strings.IndexByte("0123456789(", text[2]) >= 0
}

func inWord(c byte) bool {
	return c == '_' || c == '$' || c >= utf8.RuneSelf || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

func through(text string, from int, end string) int {
	if i := strings.Index(text[from:], end); i >= 0 {
		return from + i + len(end)
	}
	return unclosed
}

func quoted(text string, from int, quote string, backslashes bool) int {
	for i := from; i < len(text); i++ {
		switch {
		case backslashes && text[i] == '\\', len(quote) == 1 && text[i] == quote[0] && strings.HasPrefix(text[i+1:], quote):
			i++
		case strings.HasPrefix(text[i:], quote):
			return i + len(quote)
		}
	}
	return unclosed
}

func nestedComment(text string) int {
	depth := 0
	for i := 0; i+1 < len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			depth, i = depth+1, i+1
		case "*/":
			if depth, i = depth-1, i+1; depth == 0 {
				return i + 1
			}
		}
	}
	return unclosed
}
