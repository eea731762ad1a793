package entity

import (
	"go/token"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
)

// Each limit is that of the narrowest engine.
const (
	maxIndexBytes   = 2600  // a PostgreSQL index entry, less its overhead
	maxIndexColumns = 16    // MySQL and Spanner
	MaxIndexes      = 63    // MySQL, besides the key
	MaxColumns      = 250   // sqlboiler numbers a struct's fields in one byte
	maxRowBytes     = 65000 // MySQL, not counting what long columns hold
	maxPageBytes    = 8000  // what InnoDB cannot move off a row's page
	maxFolded       = 4     // MariaDB keeps a table's expressions in 64 KiB, and each takes 13

	maxInlineBytes = 255 // InnoDB never moves a shorter column off the page
	offPageBytes   = 41  // and may leave this much of a longer one
)

// widest returns the most bytes that the column takes in a row or an index.
func widest(column driver.Column) int {
	if column.Long() {
		return 12
	}
	k := kinds.Of(column.Kind)
	return k.Width + k.UnitWidth*column.Size
}

func (l *loader) checkIndexLimits(pos token.Pos, table *driver.Table, columns []int) {
	bytes, fields := 0, make([]string, len(columns))
	for i, column := range columns {
		bytes += widest(table.Columns[column])
		fields[i] = table.Columns[column].Field
	}
	withKey := len(columns)
	for _, column := range table.Key {
		if !slices.Contains(columns, column) {
			withKey++
		}
	}
	switch {
	case len(columns) > maxIndexColumns:
		l.refusef(pos, "%s: the index on (%s) has %d columns, and MySQL and Spanner allow %d; use fewer",
			table.Entity, strings.Join(fields, ", "), len(columns), maxIndexColumns)
	case bytes > maxIndexBytes:
		l.refusef(pos, "%s: the index on (%s) can take %d bytes, at 4 a character, and PostgreSQL allows %d; lower a size=N",
			table.Entity, strings.Join(fields, ", "), bytes, maxIndexBytes)
	case withKey > maxIndexColumns:
		// Only a unique index lacks the key, and version 1 accepts it.
		l.warnf(pos, "%s: the unique index on (%s) has %d columns with the key, and Spanner allows %d; use fewer, or it cannot be migrated there",
			table.Entity, strings.Join(fields, ", "), withKey, maxIndexColumns)
	}
}

// checkLiveLimits counts as Spanner does: a generated column for each part of the key, and then the key.
func (l *loader) checkLiveLimits(pos token.Pos, table *driver.Table, columns []int) {
	if most := maxIndexColumns - 2*len(table.Key); len(columns) > most {
		l.refusef(pos, "%s: the live index has %d fields, and beside this key Spanner allows %d; use fewer", table.Entity, len(columns), max(most, 0))
	}
}

// FitsIndex reports whether every engine can index the columns together.
func FitsIndex(columns []driver.Column) bool {
	var bytes int
	for _, column := range columns {
		bytes += widest(column)
	}
	return len(columns) <= maxIndexColumns && bytes <= maxIndexBytes
}

// FitsRow reports whether every engine can hold a row of the table.
func FitsRow(table *driver.Table) bool {
	row, page, _ := measureRow(table)
	return row <= maxRowBytes && page <= maxPageBytes
}

// measureRow returns the most bytes of a row and of its part of a page, and counts its folded columns.
func measureRow(table *driver.Table) (row, page, folded int) {
	for i, column := range table.Columns {
		bytes := widest(column)
		if table.IndexesFolded(i) { // MySQL has a second column for it.
			folded, row = folded+1, row+bytes
			if bytes > maxInlineBytes+2 {
				page += offPageBytes
			} else {
				page += bytes
			}
		}
		row += bytes
		if column.Long() || bytes > maxInlineBytes+2 && !slices.Contains(table.Key, i) {
			bytes = offPageBytes
		}
		page += bytes
	}
	return row, page, folded
}

func (l *loader) checkTableLimits(t *Table) {
	table := t.Def
	l.checkIndexLimits(t.pos, table, table.Key)
	row, page, folded := measureRow(table)
	switch {
	case len(table.Columns) > MaxColumns:
		l.refusef(t.pos, "%s has %d columns, and the limit is %d; split it, or keep some fields in one `json` value", table.Entity, len(table.Columns), MaxColumns)
	case row > maxRowBytes:
		l.refusef(t.pos, "%s: a row can take %d bytes, at 4 a character, and MySQL allows %d; tag the longest strings `text`", table.Entity, row, maxRowBytes)
	case page > maxPageBytes:
		l.refusef(t.pos, "%s: the short columns can take %d bytes of a page, and MySQL allows %d; tag some strings `text`, or split it", table.Entity, page, maxPageBytes)
	}
	if folded > maxFolded {
		l.refusef(t.pos, "%s has %d fields whose case an index ignores, and MariaDB allows %d; take `fold` off some, since the Fold specs work without it",
			table.Entity, folded, maxFolded)
	}
	if len(table.Indexes) > MaxIndexes {
		l.refusef(t.pos, "%s has %d indexes, at two a `sort`, and MySQL allows %d; use fewer", table.Entity, len(table.Indexes), MaxIndexes)
	}
}
