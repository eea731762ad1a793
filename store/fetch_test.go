package store

import (
	"slices"
	"testing"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func TestKeyChunksListTheColumnThatVariesMost(t *testing.T) {
	for _, columns := range [][]int{{0, 1}, {1, 0}} {
		var rows, tuples []value.Row
		for n := range 3000 {
			row := value.Row{value.Int(n), value.Int(n % 3)}
			rows, tuples = append(rows, row), append(tuples, row.Pick(columns))
		}
		chunks := keyChunks(columns, tuples)
		if len(chunks) != 1 {
			t.Fatalf("the columns %v take %d statements, want 1", columns, len(chunks))
		}
		matches := func(row value.Row) bool {
			return slices.ContainsFunc(chunks, func(c driver.Cond) bool { return c.Match(row) })
		}
		if !matches(rows[7]) || matches(value.Row{value.Int(7), value.Int(2)}) {
			t.Errorf("the columns %v select other rows", columns)
		}
	}
}
