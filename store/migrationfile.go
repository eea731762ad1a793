package store

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// migration is one file, in goose's format.
type migration struct {
	version    int64
	name       string
	statements []string // of its Up section
	atomic     bool     // false after NO TRANSACTION
}

// checksum covers the first n statements, so that the rest of a migration that
// stopped half way may still be mended.
func (m *migration) checksum(n int) string {
	sum := sha256.Sum256([]byte(strings.Join(m.statements[:min(n, len(m.statements))], "\x00")))
	return hex.EncodeToString(sum[:])
}

// readMigrations returns a backend's migrations, oldest first.
func readMigrations(files fs.FS, backend string) ([]migration, error) {
	if files == nil {
		return nil, nil
	}
	folder := path.Join(backend, "migrations")
	entries, err := fs.ReadDir(files, folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, &Error{detail: err.Error(), cause: err}
	}
	var migrations []migration
	for _, entry := range entries {
		if entry.IsDir() || path.Ext(entry.Name()) != ".sql" {
			continue
		}
		text, err := fs.ReadFile(files, path.Join(folder, entry.Name()))
		if err != nil {
			return nil, &Error{detail: err.Error(), cause: err}
		}
		m, err := parseMigration(entry.Name(), string(text))
		if err != nil {
			return nil, err
		}
		migrations = append(migrations, m)
	}
	slices.SortStableFunc(migrations, func(a, b migration) int { return cmp.Compare(a.version, b.version) })
	for i := 1; i < len(migrations); i++ {
		if a, b := migrations[i-1], migrations[i]; a.version == b.version {
			return nil, invalidf("the migrations %s and %s have the same number: renumber the later one", a.name, b.name)
		}
	}
	return migrations, nil
}

func parseMigration(name, text string) (migration, error) {
	number, _, _ := strings.Cut(name, "_")
	version, err := strconv.ParseInt(number, 10, 64)
	if err != nil || version < 1 {
		return migration{}, invalidf("the migration %s must start with a positive number and an underscore", name)
	}
	// SQLite would store a legacy code page's bytes as they are. A NUL gives UTF-16 away.
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return migration{}, invalidf("the migration %s is not UTF-8 text: save it as UTF-8", name)
	}
	p := migrationParser{migration: migration{version: version, name: name, atomic: true}}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\uFEFF"))
	for i, line := range strings.Split(text, "\n") {
		if problem := p.read(line); problem != "" {
			return migration{}, invalidf("%s:%d: %s", name, i+1, problem)
		}
	}
	if problem := p.endSection(); problem != "" {
		return migration{}, invalidf("%s: %s", name, problem)
	}
	if p.section == "" {
		return migration{}, invalidf("%s: there is no line `-- +goose Up`", name)
	}
	return p.migration, nil
}

type migrationParser struct {
	migration

	section string // "up" or "down"
	inBlock bool   // between StatementBegin and StatementEnd
	pending []string
}

func (p *migrationParser) read(line string) (problem string) {
	trimmed := strings.TrimSpace(line)
	comment, isComment := strings.CutPrefix(trimmed, "--")
	if annotation, ok := strings.CutPrefix(strings.TrimSpace(comment), "+goose"); ok && isComment {
		return p.annotate(strings.ToLower(strings.TrimSpace(annotation)))
	}
	switch {
	case p.section == "down", len(p.pending) == 0 && (isComment || trimmed == ""):
	case p.section == "":
		return "a statement comes before `-- +goose Up`"
	default:
		if p.pending = append(p.pending, line); !p.inBlock && endsStatement(trimmed) {
			p.flush()
		}
	}
	return ""
}

func (p *migrationParser) annotate(annotation string) (problem string) {
	switch annotation {
	case "up", "down":
		if (annotation == "up") != (p.section == "") {
			return "`-- +goose Up` must come once, and first"
		}
		problem, p.section = p.endSection(), annotation
	case "statementbegin":
		problem, p.inBlock = p.endSection(), true
	case "statementend":
		if !p.inBlock {
			return "StatementEnd has no StatementBegin"
		}
		p.inBlock = false
		p.flush()
	case "no transaction":
		p.atomic = false
	default:
		return "the annotation is not one of Up, Down, StatementBegin, StatementEnd and NO TRANSACTION"
	}
	return problem
}

func (p *migrationParser) endSection() (problem string) {
	switch {
	case p.inBlock:
		return "StatementBegin has no StatementEnd"
	case len(p.pending) > 0:
		return "a statement does not end with a semicolon"
	}
	return ""
}

// flush drops the final semicolon, which Spanner refuses.
func (p *migrationParser) flush() {
	if n := len(p.pending); n > 0 {
		p.pending[n-1] = withoutComment(p.pending[n-1])
		p.statements = append(p.statements, strings.TrimSuffix(strings.TrimSpace(strings.Join(p.pending, "\n")), ";"))
	}
	p.pending = nil
}

func endsStatement(line string) bool {
	return strings.HasSuffix(strings.TrimSpace(withoutComment(line)), ";")
}

// withoutComment cuts a line at the first -- outside quotes.
func withoutComment(line string) string {
	var quote rune
	for i, r := range line {
		switch {
		case quote == r:
			quote = 0
		case quote != 0:
		case r == '\'' || r == '"' || r == '`':
			quote = r
		case strings.HasPrefix(line[i:], "--"):
			return line[:i]
		}
	}
	return line
}
