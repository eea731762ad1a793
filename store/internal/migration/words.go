package migration

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
)

// Words are the tokens of a statement as they are written, without its comments.
// Their methods ignore case.
type Words []string

// Split returns the words of SQL for a backend.
func Split(backend, sql string) Words {
	var words Words
	for sql != "" {
		kind, n := nextToken(backend, sql)
		switch {
		case n == unclosed:
			return words
		case kind == code:
			words = append(words, sql[:n])
		case kind == conditional:
			words = append(words, Split(backend, conditionalStart.ReplaceAllString(sql[:n-len("*/")], ""))...)
		}
		sql = sql[n:]
	}
	return words
}

// withoutBlockComments drops all but our own, since Spanner's DDL may have none.
func withoutBlockComments(backend, sql string) string {
	if backend != backends.Spanner {
		return sql
	}
	var kept strings.Builder
	for sql != "" {
		_, n := nextToken(backend, sql)
		if n == unclosed {
			n = len(sql)
		}
		if token := sql[:n]; strings.HasPrefix(token, "/*") && token != ddl.Partitioned && token != ddl.Repeated {
			kept.WriteByte(' ')
		} else {
			kept.WriteString(token)
		}
		sql = sql[n:]
	}
	return kept.String()
}

// Cut returns what follows the phrase, such as "DROP TABLE", and whether the words
// start with it. If not, it returns them all.
func (w Words) Cut(phrase string) (Words, bool) {
	rest := w
	for keyword := range strings.FieldsSeq(phrase) {
		if len(rest) == 0 || !strings.EqualFold(rest[0], keyword) {
			return w, false
		}
		rest = rest[1:]
	}
	return rest, true
}

// Skip passes over each of the phrases in turn, where it is there.
func (w Words) Skip(phrases ...string) Words {
	for _, phrase := range phrases {
		w, _ = w.Cut(phrase)
	}
	return w
}

// Is reports whether the words start with one of the phrases.
func (w Words) Is(phrases ...string) bool {
	return slices.ContainsFunc(phrases, func(phrase string) bool {
		_, ok := w.Cut(phrase)
		return ok
	})
}

// Has reports whether one of the phrases comes anywhere.
func (w Words) Has(phrases ...string) bool {
	for i := range w {
		if w[i:].Is(phrases...) {
			return true
		}
	}
	return false
}

// Mentions reports whether a word, quoted or not, is one of the names.
func (w Words) Mentions(names ...string) bool {
	return slices.ContainsFunc(w, func(word string) bool { return hasName(names, Unquote(word)) })
}

// Name returns the first word without its quotes, or "" if there is none.
func (w Words) Name() string {
	if len(w) == 0 {
		return ""
	}
	return Unquote(w[0])
}

// Unquote returns the name that a word spells.
func Unquote(word string) string {
	if len(word) < 2 || strings.IndexByte("\"`[", word[0]) < 0 {
		return word
	}
	quote := word[len(word)-1:]
	return strings.ReplaceAll(word[1:len(word)-1], quote+quote, quote)
}

func hasName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// tableRename reads ALTER TABLE a RENAME TO b, or RENAME TABLE a TO b.
func (w Words) tableRename() (from, to string, ok bool) {
	if len(w) == 6 && w.Is("ALTER TABLE") && w[3:].Is("RENAME TO") || len(w) == 5 && w.Is("RENAME TABLE") {
		return w[2:].Name(), w[len(w)-1:].Name(), true
	}
	return "", "", false
}
