package store

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The engines do not check a foreign key that has a NULL anywhere. So that no row holds
// half a reference, its optional columns are NULL all together or not at all.

func checkWholeRefs(table *driver.Table, keys []driver.ForeignKey, row value.Row) error {
	for _, key := range keys {
		if len(key.Columns) == 1 {
			continue
		}
		var null, set bool
		for _, column := range key.Columns {
			if table.Columns[column].Nullable {
				null, set = null || !row[column].Present(), set || row[column].Present()
			}
		}
		if null && set {
			return errPartRef(table, key)
		}
	}
	return nil
}

// refsAmong returns the references that have an optional part among the columns.
func refsAmong(table *driver.Table, columns []int) []driver.ForeignKey {
	return slices.DeleteFunc(slices.Clone(table.ForeignKeys), func(key driver.ForeignKey) bool {
		return !slices.ContainsFunc(table.OptionalPart(key), func(column int) bool { return slices.Contains(columns, column) })
	})
}

// checkWholeAssignments is checkWholeRefs for rows that are not at hand. What
// comes from another field counts as a value here, and is checked once it is read.
func checkWholeAssignments(table *driver.Table, set []driver.Assignment) error {
	for _, key := range table.ForeignKeys {
		part := table.OptionalPart(key)
		var null, present int
		for _, a := range set {
			switch {
			case !slices.Contains(part, a.Column):
			case a.Value.Present() || a.From != nil:
				present++
			default:
				null++
			}
		}
		if null+present > 0 && max(null, present) < len(part) {
			return errPartRef(table, key)
		}
	}
	return nil
}

func errPartRef(table *driver.Table, key driver.ForeignKey) error {
	e := &Error{kind: ErrInvalid}
	for _, column := range table.OptionalPart(key) {
		e.Fields = append(e.Fields, table.Columns[column].Field)
	}
	e.detail = strings.Join(e.Fields, " and ") + " are one reference: give them all a value, or make them all NULL"
	return e
}
