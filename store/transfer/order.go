package transfer

import (
	"slices"

	"github.com/isostore/isostore/internal/schema/tableorder"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// stage is one table's place in a copy.
type stage struct {
	table *driver.Table

	// late holds the references that may point to a row not yet copied. They are
	// stored as NULL at first, and linked when every row is there.
	late []driver.ForeignKey

	copied int64 // rows that the target held at the start
}

// stages orders tables so that each follows those it refers to. Where references
// form a cycle it leaves an optional one for later, and every cycle has one.
func stages(tables []*driver.Table) []*stage {
	tables = tableorder.ParentsFirst(tables)
	ordered := make([]*stage, len(tables))
	for i, table := range tables {
		late := slices.DeleteFunc(slices.Clone(table.ForeignKeys), func(key driver.ForeignKey) bool {
			return !slices.ContainsFunc(tables[i:], func(t *driver.Table) bool { return t.Name == key.Table })
		})
		ordered[i] = &stage{table: table, late: late}
	}
	return ordered
}

// mustWait reports whether the row's reference is to a row that is copied after it.
func (s *stage) mustWait(row value.Row, key driver.ForeignKey) bool {
	target := row.Pick(key.Columns)
	if slices.Contains(target, value.Value{}) {
		return false
	}
	return key.Table != s.table.Name || slices.CompareFunc(target, row.Pick(s.table.Key), value.Compare) > 0
}

// unlink clears the references that must wait.
func (s *stage) unlink(row value.Row) {
	for _, key := range s.late {
		if s.mustWait(row, key) {
			for _, column := range s.table.OptionalPart(key) {
				row[column] = value.Value{}
			}
		}
	}
}

func (s *stage) lateColumns() map[int]bool {
	columns := map[int]bool{}
	for _, key := range s.late {
		for _, column := range s.table.OptionalPart(key) {
			columns[column] = true
		}
	}
	return columns
}
