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
	root          string
	files         *token.FileSet
	found, warned []problem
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

// warnf is refusef for a problem that does not stop the run.
func (p *problems) warnf(pos token.Pos, format string, args ...any) {
	p.warned = append(p.warned, p.locate(p.files.Position(pos), fmt.Sprintf(format, args...)))
}

func (p *problems) record(at token.Position, text string) {
	p.found = append(p.found, p.locate(at, text))
}

func (p *problems) locate(at token.Position, text string) problem {
	file := at.Filename
	if relative, err := filepath.Rel(p.root, file); err == nil && filepath.IsLocal(relative) {
		file = filepath.ToSlash(relative)
	}
	return problem{file, at.Line, text}
}

func (p *problems) err() error {
	if len(p.found) == 0 {
		return nil
	}
	return errors.New("the model was refused, and nothing was written:\n" + strings.Join(inFileOrder(p.found), "\n"))
}

func inFileOrder(found []problem) []string {
	slices.SortFunc(found, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line), cmp.Compare(a.text, b.text))
	})
	var lines []string
	for _, p := range slices.Compact(found) {
		lines = append(lines, p.String())
	}
	return lines
}

func (p problem) String() string { return fmt.Sprintf("%s:%d: %s", p.file, p.line, p.text) }
