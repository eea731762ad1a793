package store

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// checkValue refuses what may not be written to the column.
func checkValue(column *driver.Column, v value.Value) *Error {
	e := checkOperand(column, v)
	if e == nil && column.Reread != nil {
		if reason := column.Misread(v); reason != "" {
			return fieldError(ErrInvalid, column, reason)
		}
	}
	if e == nil && column.Valid != nil && v.Present() && !column.Valid(v) {
		return fieldError(ErrInvalid, column, "is refused by its type's Valid method")
	}
	return e
}

// checkOperand refuses what a filter may not compare the column with. It leaves out
// the Valid method, so that rows written under an older one can be found and fixed.
func checkOperand(column *driver.Column, v value.Value) *Error {
	if reason := typeMismatch(column, v); reason != "" {
		return fieldError(ErrInvalid, column, reason)
	}
	size := len(v.Text())
	switch {
	case !v.Present():
		return nil
	case column.Size > 0 && size > column.Size && column.Kind == value.KindBytes:
		return fieldError(ErrInvalid, column, fmt.Sprintf("is longer than %d bytes", column.Size))
	case column.Size > 0 && size > column.Size && column.Kind == value.KindString && utf8.RuneCountInString(v.Text()) > column.Size:
		return fieldError(ErrInvalid, column, fmt.Sprintf("is longer than %d characters", column.Size))
	case size > MaxValueBytes:
		return fieldError(ErrLimit, column, "is longer than 2 MiB")
	}
	return nil
}

// typeMismatch says why the column's Go type cannot hold v, or nothing if it can.
func typeMismatch(column *driver.Column, v value.Value) string {
	switch v.Kind() { //nolint:exhaustive // Every other kind is a mismatch.
	case column.Kind:
		if column.Max != 0 && (v.Int() < column.Min || v.Int() > column.Max) {
			return "is out of its type's range"
		}
		return ""
	case value.KindNull:
		if !column.Nullable {
			return "is NULL, but not optional"
		}
		return ""
	case value.KindInvalid:
		return v.Text()
	default:
		return "has a value of another type"
	}
}

// checkKeyPart is checkValue for a value that must identify a row.
func checkKeyPart(column *driver.Column, v value.Value) *Error {
	if blank(v) {
		return fieldError(ErrInvalidID, column, "is empty")
	}
	e := checkValue(column, v)
	if e != nil {
		e.kind = ErrInvalidID
	}
	return e
}

func blank(v value.Value) bool {
	k := kinds.Of(v.Kind())
	return !v.Present() || k.ZeroIsBlank && v == k.Zero
}

// checkKinds keeps a column that no engine could encode from reaching one.
func checkKinds(roots []*driver.Table) error {
	for _, table := range driver.Flatten(roots) {
		for _, column := range table.Columns {
			if !kinds.Of(column.Kind).Storable() {
				return invalidf("the column %s.%s has the kind %d, which this isostore cannot store", table.Name, column.Name, column.Kind)
			}
		}
	}
	return nil
}

func checkKey(table *driver.Table, key value.Row) error {
	if len(key) != len(table.Key) {
		return &Error{kind: ErrInvalidID, detail: fmt.Sprintf("got %d parts, want %d", len(key), len(table.Key))}
	}
	for i, column := range table.Key {
		if e := checkKeyPart(&table.Columns[column], key[i]); e != nil {
			return e
		}
	}
	return nil
}

// checkRow checks a whole row, or the leading columns that a child fills itself.
func checkRow(table *driver.Table, row value.Row) error {
	for i, v := range row {
		check := checkValue
		if slices.Contains(table.Key, i) {
			if table.Columns[i].Serial && v == value.Int(0) {
				continue // It is yet to be assigned.
			}
			check = checkKeyPart
		}
		if e := check(&table.Columns[i], v); e != nil {
			return e
		}
	}
	return checkWholeRefs(table, table.ForeignKeys, row)
}

// checkStored leaves out sizes and Valid methods, so that rows written under an
// older rule can still be read and fixed.
func checkStored(table *driver.Table, row value.Row) error {
	for i, v := range row {
		column := &table.Columns[i]
		if v.Kind() == column.Kind && column.Max == 0 {
			continue
		}
		if reason := typeMismatch(column, v); reason != "" {
			return fieldError(ErrInvalid, column, "of a stored "+table.Entity+" "+reason)
		}
	}
	return nil
}
