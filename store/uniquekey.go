package store

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// uniqueKey is the key or a unique index of a table: what two rows can clash on.
type uniqueKey struct {
	table   *table
	name    string // as in a [driver.Fault]
	columns []int
	folded  []int // those of the columns whose case it ignores
	live    bool
}

// uniqueKeys returns the key, and then each unique index.
func (t *table) uniqueKeys() []uniqueKey {
	keys := []uniqueKey{t.primaryKey()}
	for i := range t.Indexes {
		if index := &t.Indexes[i]; index.Unique {
			keys = append(keys, uniqueKey{table: t, name: index.Name, columns: index.Positions(), folded: index.Fold, live: index.Live})
		}
	}
	return keys
}

func (t *table) primaryKey() uniqueKey {
	return uniqueKey{table: t, name: driver.PrimaryKey, columns: t.Key}
}

// dependsOn returns the columns that decide whether two rows clash.
func (k uniqueKey) dependsOn() []int {
	if k.live {
		return append(slices.Clip(k.columns), k.table.Mark())
	}
	return k.columns
}

// covers reports whether the row can clash with another at all.
func (k uniqueKey) covers(row value.Row) bool {
	if k.live && k.table.IsDeleted(row) {
		return false
	}
	return !slices.ContainsFunc(k.columns, func(column int) bool {
		return !row[column].Present() || column == k.table.serial && k.table.awaitsKey(row)
	})
}

// values returns what a row that the key covers has in common with those that it clashes with.
func (k uniqueKey) values(row value.Row) value.Row {
	values := row.Pick(k.columns)
	for i, column := range k.columns {
		if values[i].Present() && slices.Contains(k.folded, column) {
			values[i] = foldValue(values[i])
		}
	}
	return values
}

// entry is values, as a map key.
func (k uniqueKey) entry(row value.Row) tuple {
	if len(k.folded) > 0 {
		row = slices.Clone(row)
		for _, column := range k.folded {
			row[column] = foldValue(row[column])
		}
	}
	return tupleOf(row, k.columns)
}

// sort orders records by their values, so that two calls agree on the order of those that clash.
func (k uniqueKey) sort(records []Record) {
	type sortable struct {
		values value.Row
		record Record
	}
	items := make([]sortable, len(records))
	for i, record := range records {
		items[i] = sortable{k.values(record.Row), record}
	}
	slices.SortStableFunc(items, func(a, b sortable) int { return slices.CompareFunc(a.values, b.values, value.Compare) })
	for i, item := range items {
		records[i] = item.record
	}
}

// among returns a function that finds the one of the rows that another clashes with, or -1.
func (k uniqueKey) among(rows []value.Row) func(value.Row) int {
	positions := make(map[tuple]int, len(rows))
	for i, row := range slices.Backward(rows) {
		if k.covers(row) {
			positions[k.entry(row)] = i
		}
	}
	return func(row value.Row) int {
		if k.covers(row) {
			if i, found := positions[k.entry(row)]; found {
				return i
			}
		}
		return -1
	}
}

// clashing returns the queries that together select the stored rows that clash with one of the rows.
func (k uniqueKey) clashing(rows []value.Row) []driver.Query {
	tuples := make([]value.Row, 0, len(rows))
	for _, row := range rows {
		if k.covers(row) {
			tuples = append(tuples, k.values(row))
		}
	}
	v, columns := view{table: k.table}, slices.Clone(k.columns)
	for i, column := range columns {
		if slices.Contains(k.folded, column) {
			columns[i] = v.add(v.foldedColumn(column))
		}
	}
	chunks := keyChunks(columns, tuples)
	for i := 0; i < len(chunks) && k.live; i++ {
		chunks[i] = allOf(chunks[i], k.table.live[0])
	}
	return v.queries(chunks)
}

func (k uniqueKey) refusal(kind error, subject string) *Error {
	fields := k.table.fields(k.columns)
	// A duplicate that an engine finds ends the transaction, so one found here does too.
	return &Error{kind: kind, Fields: fields, detail: subject + " the same " + strings.Join(fields, " and "), endsTx: kind == ErrDuplicateKey} //nolint:errorlint // A kind is never wrapped.
}

// checkDistinct refuses a batch in which two models clash with each other.
func (t *table) checkDistinct(rows []value.Row) error {
	if len(rows) < 2 {
		return nil
	}
	for _, key := range t.uniqueKeys() {
		first := key.among(rows)
		for i, row := range rows {
			if other := first(row); other >= 0 && other != i {
				return key.refusal(ErrInvalid, fmt.Sprintf("models %d and %d have", other, i))
			}
		}
	}
	return nil
}
