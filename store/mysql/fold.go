package mysql

import (
	"fmt"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
)

const (
	// searchWindow is at how many places one REGEXP may try to match. MySQL gives up at
	// 320,000, unless regexp_time_limit is raised, which no session can do.
	searchWindow = 300_000

	longestPart = 1000    // store.MaxFoldLength
	longestText = 2 << 20 // store.MaxValueBytes
)

// writeContainsFold searches a long column by overlapping windows.
func writeContainsFold(s *render.Statement, column *driver.Column, cond *driver.Cond) {
	search := func(text string) {
		render.Regexp(text+" REGEXP {value}", "(?-ix)", `\z`)(s, column, cond) // MariaDB's default flags are a setting.
	}
	window := func(start int) {
		search(fmt.Sprintf("SUBSTR({column}, %d, %d)", start+1, searchWindow+longestPart))
	}
	switch {
	case !column.Long(), cond.AtStart:
		search("{column}")
	case cond.AtEnd:
		search(fmt.Sprintf("RIGHT({column}, %d)", longestPart))
	default:
		s.Write("(")
		window(0)
		for start := searchWindow; start < longestText; start += searchWindow {
			s.Write(" OR LENGTH(")
			s.Column(column)
			s.Write(fmt.Sprintf(") > %d AND ", start))
			window(start)
		}
		s.Write(")")
	}
}
