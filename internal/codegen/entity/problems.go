package entity

import (
	"cmp"
	"errors"
	"fmt"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
)

// problems collects all that is wrong with a model, to report it in one run.
type problems struct {
	root  string
	files *token.FileSet
	found []problem
}

type problem struct {
	file string
	line int
	text string
}

// refusef records a problem. The text gives the reason, a semicolon, and the remedy.
func (p *problems) refusef(pos token.Pos, format string, args ...any) {
	p.record(p.files.Position(pos), fmt.Sprintf(format, args...))
}

func (p *problems) record(at token.Position, text string) {
	file := at.Filename
	if relative, err := filepath.Rel(p.root, file); err == nil && filepath.IsLocal(relative) {
		file = filepath.ToSlash(relative)
	}
	p.found = append(p.found, problem{file, at.Line, text})
}

func (p *problems) err() error {
	if len(p.found) == 0 {
		return nil
	}
	slices.SortFunc(p.found, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line), cmp.Compare(a.text, b.text))
	})
	lines := []string{"the model was refused, and nothing was written:"}
	for _, found := range slices.Compact(p.found) {
		lines = append(lines, fmt.Sprintf("%s:%d: %s", found.file, found.line, found.text))
	}
	return errors.New(strings.Join(lines, "\n"))
}
