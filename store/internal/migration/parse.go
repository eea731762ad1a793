package migration

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The annotations of goose.
const (
	up             = "up"
	down           = "down"
	statementBegin = "statementbegin"
	statementEnd   = "statementend"
	noTransaction  = "no transaction"
)

// Parse reads one migration.
func Parse(backend, name, text string) (*File, error) {
	number, _, _ := strings.Cut(name, "_")
	version, err := strconv.ParseInt(number, 10, 64)
	if err != nil || version < 1 {
		return nil, Refusef("the migration %s must start with a positive number and an underscore", name)
	}
	// SQLite would store a legacy code page's bytes as they are. A NUL gives UTF-16 away.
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return nil, Refusef("the migration %s is not UTF-8 text: save it as UTF-8", name)
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\uFEFF"))
	file := &File{Backend: backend, Version: version, Name: name, Atomic: true, version1: splitAsVersion1(text)}
	switch file.Flaw = (&parser{File: file, text: text}).parse(); {
	case file.Flaw == nil:
		file.findRebuilds()
	case file.version1 == nil:
		return nil, file.Flaw
	default:
		file.Statements, file.lastLines, file.Rebuilds = file.version1.statements, file.version1.lastLines, nil
	}
	return file, nil
}

// parser goes through a file line by line, as goose does, while a lexer that may run
// ahead tells it which lines are within a comment or a string.
type parser struct {
	*File

	text    string
	line    int      // the number of the current one
	section string   // up or down
	inBlock bool     // between StatementBegin and StatementEnd
	block   []string // the lines there

	lexed   int // the offset that the lexer has reached
	pending pending
}

// pending is the statement that is being read.
type pending struct {
	begun  bool // if only by a block comment, which goes to the server too
	start  int  // its offset
	lastAt int  // the offset of its last word; zero if it has none yet
}

func (p *parser) parse() error {
	offset := 0
	for line := range strings.SplitSeq(p.text, "\n") {
		p.line++
		if problem := p.read(line, offset); problem != "" {
			return Refusef("%s:%d: %s", p.Name, p.line, problem)
		}
		offset += len(line) + 1
	}
	if problem := p.endSection(); problem != "" {
		return Refusef("%s: %s", p.Name, problem)
	}
	if p.section == "" {
		return Refusef("%s: there is no line `-- +goose Up`", p.Name)
	}
	if n := len(p.Rebuilds); n > 0 && p.Rebuilds[n-1].First == len(p.Statements) {
		return Refusef("%s: no statement follows `-- isostore:rebuild`", p.Name)
	}
	return nil
}

func (p *parser) read(line string, offset int) (problem string) {
	annotation, annotated := commentAfter(line, "+goose")
	annotation = strings.ToLower(annotation)
	if p.lexed > offset {
		if annotation == up || annotation == down {
			return "a comment or a string is still open here, where goose would start a section"
		}
		return p.lex(offset + len(line))
	}
	trimmed := strings.TrimSpace(line)
	isComment := strings.HasPrefix(trimmed, "--")
	switch directive, directed := commentAfter(line, "isostore:"); {
	case annotated:
		return p.annotate(annotation)
	case p.section == down:
	case directed && !p.hasWords() && len(p.block) == 0:
		return p.direct(strings.Fields(directive))
	case p.inBlock:
		if len(p.block) > 0 || !isComment && trimmed != "" {
			p.block = append(p.block, line)
		}
	case !isComment && trimmed != "":
		if p.lexed = offset; !p.pending.begun {
			p.pending.begun, p.pending.start = true, offset
		}
		return p.lex(offset + len(line))
	}
	return ""
}

// commentAfter returns the rest of a line that is a comment with the prefix.
func commentAfter(line, prefix string) (string, bool) {
	comment, isComment := strings.CutPrefix(strings.TrimSpace(line), "--")
	if rest, ok := strings.CutPrefix(strings.TrimSpace(comment), prefix); ok && isComment {
		return strings.TrimSpace(rest), true
	}
	return "", false
}

func (p *parser) hasWords() bool { return p.pending.lastAt > 0 }

// lex reads to the end of the line, and ends the statement if a semicolon came last.
func (p *parser) lex(lineEnd int) (problem string) {
	for p.lexed < lineEnd {
		rest := p.text[p.lexed:]
		kind, n := nextToken(p.Backend, rest)
		switch {
		case n == unclosed && kind == code:
			return "the quote that opens here is never closed"
		case n == unclosed:
			return "the comment that opens here is never closed"
		case kind == space, kind == comment, strings.TrimSpace(rest[:n]) == "":
		case p.section == "":
			return "a statement comes before `-- +goose Up`"
		default:
			p.pending.lastAt = p.lexed
		}
		p.lexed += n
	}
	if p.lexed == lineEnd && p.hasWords() && p.text[p.pending.lastAt] == ';' {
		// Spanner refuses the semicolon.
		p.add(strings.TrimLeftFunc(p.text[p.pending.start:p.pending.lastAt], unicode.IsSpace))
	}
	return ""
}

func (p *parser) add(statement string) {
	p.Statements, p.lastLines = append(p.Statements, statement), append(p.lastLines, p.line)
	p.pending, p.block = pending{}, nil
}

func (p *parser) annotate(annotation string) (problem string) {
	switch annotation {
	case up, down:
		if (annotation == up) != (p.section == "") {
			return "`-- +goose Up` must come once, and first"
		}
		problem, p.section = p.endSection(), annotation
	case statementBegin:
		if p.section == "" {
			return "a statement comes before `-- +goose Up`"
		}
		problem, p.inBlock = p.endSection(), true
	case statementEnd:
		if !p.inBlock {
			return "StatementEnd has no StatementBegin"
		}
		if p.inBlock = false; len(p.block) > 0 {
			p.add(joinLines(p.block))
		}
	case noTransaction:
		p.Atomic = false
	default:
		return "the annotation is not one of Up, Down, StatementBegin, StatementEnd and NO TRANSACTION"
	}
	return problem
}

func (p *parser) endSection() (problem string) {
	switch {
	case p.inBlock:
		return "StatementBegin has no StatementEnd"
	case p.hasWords():
		return "a statement does not end with a semicolon"
	}
	p.pending = pending{}
	return ""
}

// direct reads a line `-- isostore:...`. Those that it passes over are the generator's.
func (p *parser) direct(fields []string) (problem string) {
	switch words := Words(fields); {
	case words.Is("after-deploy"):
		if len(p.Statements) > 0 {
			return "`-- isostore:after-deploy` marks a whole file, so it must come before the first statement"
		}
		p.AfterDeploy = true
	case words.Is("schema"):
		p.Generated = true
	case words.Is("rebuild"):
		rebuild, ok := parseRebuild(fields[1:], len(p.Statements))
		if !ok {
			return "want `-- isostore:rebuild TABLE columns=a,b indexes=x,y`"
		}
		p.Rebuilds = append(p.Rebuilds, rebuild)
	}
	return ""
}
