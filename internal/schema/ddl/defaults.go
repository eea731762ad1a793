package ddl

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Fills gives the rows in place their value for a column that is new, or newly required.
type Fills map[ColumnRef]value.Value

// WithDefaults returns a copy of after whose columns have their defaults. A column
// that rows in place must be given a value for has that value as its default from
// then on, so that a program from before it can still insert.
func WithDefaults(before, after []*driver.Table, renames Renames, fills Fills) []*driver.Table {
	after = clone(after)
	for _, s := range match(before, after, renames) {
		for i, source := range s.sources {
			column := &s.after.Columns[i]
			fill, filled := fills[ColumnRef{s.after.Name, column.Name}]
			switch {
			case column.Serial: // The engines allow it none.
			case source != nil && source.Nullable == column.Nullable:
				column.Default = value.Optional(Fits(column, source.Default), source.Default)
			case filled && (source == nil || !column.Nullable):
				column.Default = fill
			default:
				column.Default = value.Optional(!column.Nullable, Zero(column))
			}
		}
	}
	return after
}

func clone(tables []*driver.Table) []*driver.Table {
	var copies []*driver.Table
	for _, table := range tables {
		t := *table
		t.Columns, t.Indexes, t.ForeignKeys = slices.Clone(t.Columns), slices.Clone(t.Indexes), slices.Clone(t.ForeignKeys)
		t.Owned = clone(t.Owned)
		copies = append(copies, &t)
	}
	return copies
}

// Fits reports whether v is within the column's size and range.
func Fits(column *driver.Column, v value.Value) bool {
	size := len(v.Text())
	if column.Kind == value.KindString {
		size = utf8.RuneCountInString(v.Text())
	}
	return (column.Size == 0 || size <= column.Size) && (column.Max == 0 || column.Min <= v.Int() && v.Int() <= column.Max)
}

// Zero returns Go's zero value for the column, or the first version.
func Zero(column *driver.Column) value.Value {
	if column.Version {
		return value.Int(1)
	}
	return kinds.Of(column.Kind).Zero
}

// initial returns what a row with no value for the column is given.
func initial(column *driver.Column) value.Value {
	if column.Default.Present() || column.Nullable {
		return column.Default
	}
	return Zero(column)
}

// defaultOf spells the column's default. To MySQL a literal in parentheses is an
// expression, for which it copies the table; but a long column takes no other.
func (d *dialect) defaultOf(column *driver.Column) string {
	if !column.Default.Present() {
		return ""
	}
	literal := d.literal(column.Default)
	if hex, ok := strings.CutPrefix(literal, "_utf8mb4 "); ok && column.Long() {
		literal = "CONVERT(" + hex + " USING utf8mb4)" // MariaDB would store the other form as text, unescaped.
	}
	if d.backend == backends.Spanner || d.backend == backends.MySQL && column.Long() {
		return "(" + literal + ")"
	}
	return literal
}

// literal spells a value, since DDL takes no parameters.
func (d *dialect) literal(v value.Value) string {
	switch k := kinds.Of(v.Kind()); k.Form {
	case kinds.Bool:
		return strings.ToUpper(kinds.Format(v))
	case kinds.Int, kinds.Float:
		return kinds.Format(v)
	case kinds.Bytes:
		return d.bytesLiteral(v.Text())
	case kinds.Time:
		zone := map[string]string{backends.PostgreSQL: "+00", backends.Spanner: "+00"}[d.backend]
		return "'" + v.Time().Format("2006-01-02 15:04:05.000000") + zone + "'"
	case kinds.Text:
		return k.On(d.backend).Literal + d.textLiteral(v.Text())
	case kinds.Null, kinds.None:
	}
	return "NULL"
}

func (d *dialect) bytesLiteral(bytes string) string {
	switch {
	case d.backend == backends.PostgreSQL:
		return fmt.Sprintf(`E'\\x%x'`, bytes)
	case d.backend == backends.Spanner:
		var escaped strings.Builder
		for _, b := range []byte(bytes) {
			fmt.Fprintf(&escaped, `\x%02x`, b)
		}
		return "b'" + escaped.String() + "'"
	case d.backend == backends.MySQL && bytes == "":
		return "''"
	}
	return fmt.Sprintf("x'%x'", bytes)
}

// textLiteral encodes what a session's settings could change the meaning of, and what
// a reader of the file could take for the end of a statement or for a comment.
func (d *dialect) textLiteral(text string) string {
	awkward := func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsPrint(r) || strings.ContainsRune(`'\;`, r)
	}
	if !strings.ContainsFunc(text, awkward) && !strings.Contains(text, "--") {
		return "'" + text + "'"
	}
	switch d.backend {
	case backends.MySQL:
		return fmt.Sprintf("_utf8mb4 x'%x'", text)
	case backends.SQLite:
		return fmt.Sprintf("(CAST(x'%x' AS TEXT))", text)
	}
	var escaped strings.Builder
	for _, r := range text {
		if awkward(r) || r == '-' {
			fmt.Fprintf(&escaped, `\U%08x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return map[string]string{backends.PostgreSQL: "E"}[d.backend] + "'" + escaped.String() + "'"
}
