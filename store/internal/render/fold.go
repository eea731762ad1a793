package render

import (
	"strconv"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// fold writes the folded form of a stored column, as its index has it if there is one.
func (s *Statement) fold(folded *driver.Column) {
	position := folded.Expr.Args[0]
	switch column := &s.table.Columns[position]; {
	case !s.table.IndexesFolded(position):
		s.computeFold(column, folded.Size)
	case s.dialect.FoldsInColumns:
		s.Column(&driver.Column{Name: casefold.Column(column.Name)})
	default:
		s.fill(casefold.Call("{column}"), column, nil)
	}
}

// computeFold folds the first size characters of a column.
func (s *Statement) computeFold(column *driver.Column, size int) {
	start := len(s.Text)
	if column.Size != size {
		s.Write("SUBSTR(")
		s.Column(column)
		s.Write(", 1, " + strconv.Itoa(size) + ")")
	} else {
		s.Column(column)
	}
	text := string(s.Text[start:])
	s.Text = append(s.Text[:start], s.dialect.Fold(text, size)...)
}

// Regexp returns a [Dialect.ContainsFold] for an engine with regular expressions. The
// template matches a {column} with the pattern in {value}, which the flags lead.
func Regexp(template, flags, endOfText string) func(*Statement, *driver.Column, *driver.Cond) {
	return func(s *Statement, column *driver.Column, cond *driver.Cond) {
		pattern := casefold.Pattern(cond.Value.Text())
		if cond.AtStart {
			pattern = `\A` + pattern
		}
		if cond.AtEnd {
			pattern += endOfText // A $ would also match before a last newline.
		}
		s.expand(template, column, value.String(flags+pattern))
	}
}
