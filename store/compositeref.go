package store

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The engines do not check a foreign key that has a NULL anywhere. So that no row holds
// half a reference, its optional columns are NULL all together or not at all.

func checkWholeRefs(table *driver.Table, row value.Row) error {
	for _, key := range table.ForeignKeys {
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

// checkWholeAssignments is checkWholeRefs for rows that are not at hand.
func checkWholeAssignments(table *driver.Table, set []driver.Assignment) error {
	for _, key := range table.ForeignKeys {
		part := table.OptionalPart(key)
		var null, present, touched int
		for _, a := range set {
			if !slices.Contains(part, a.Column) {
				continue
			}
			if touched++; a.Value.Present() || a.From != nil {
				present++
			} else {
				null++
			}
		}
		if len(part) > 1 && touched > 0 && null < len(part) && present < len(part) {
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
