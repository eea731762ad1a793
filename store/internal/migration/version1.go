package migration

import "strings"

// split is a file's statements, and the line on which each ends.
type split struct {
	statements []string
	lastLines  []int
}

// splitAsVersion1 cuts a file at every line that ends in a semicolon, also within a
// comment or a string. Ledgers hold checksums of the result, so it must never change.
// It returns nil for a file that version 1 refuses.
func splitAsVersion1(text string) *split {
	var (
		s       split
		section string
		inBlock bool
		pending []string
	)
	flush := func(line int) {
		if len(pending) > 0 {
			s.statements, s.lastLines = append(s.statements, joinLines(pending)), append(s.lastLines, line)
		}
		pending, inBlock = nil, false
	}
	for i, line := range strings.Split(text, "\n") {
		trimmed, between := strings.TrimSpace(line), !inBlock && len(pending) == 0
		switch annotation, ok := commentAfter(line, "+goose"); {
		case ok:
			switch annotation = strings.ToLower(annotation); {
			case annotation == up && section == "" && between, annotation == down && section != "" && between:
				section = annotation
			case annotation == statementBegin && between:
				inBlock = true
			case annotation == statementEnd && inBlock:
				flush(i + 1)
			case annotation != noTransaction:
				return nil
			}
		case section == down, len(pending) == 0 && (trimmed == "" || strings.HasPrefix(trimmed, "--")):
		case section == "":
			return nil
		default:
			if pending = append(pending, line); !inBlock && strings.HasSuffix(strings.TrimSpace(withoutComment(line)), ";") {
				flush(i + 1)
			}
		}
	}
	if section == "" || inBlock || len(pending) > 0 {
		return nil
	}
	return &s
}

// joinLines drops the final comment, and the final semicolon, which Spanner refuses.
func joinLines(lines []string) string {
	last := len(lines) - 1
	text := strings.Join(lines[:last], "\n") + "\n" + withoutComment(lines[last])
	return strings.TrimSuffix(strings.TrimSpace(text), ";")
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
