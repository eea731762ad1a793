package codegen

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// rowForm is how a row model holds a kind of column. The formats take an expression.
type rowForm struct {
	plain, optional string // Go types
	member          string // of optional; empty if nil is its NULL
	encode, decode  string // from plain to a Value, and back
}

// formOf keeps UUIDs and JSON as the text that is stored.
func formOf(backend string, kind value.Kind) rowForm {
	form := map[value.Kind]rowForm{
		value.KindBool:    {"bool", "null.Bool", "Bool", "value.Bool(%s)", "%s.Bool()"},
		value.KindInt:     {"int64", "null.Int64", "Int64", "value.Int(%s)", "%s.Int()"},
		value.KindFloat:   {"float64", "null.Float64", "Float64", "value.Float(%s)", "%s.Float()"},
		value.KindString:  {"string", "null.String", "String", "value.String(%s)", "%s.Text()"},
		value.KindBytes:   {"[]byte", "null.Bytes", "Bytes", "value.Bytes(%s)", "%s.Bytes()"},
		value.KindTime:    {"time.Time", "null.Time", "Time", "value.Time(%s)", "%s.Time()"},
		value.KindDecimal: {"decimal.Decimal", "NullDecimal", "Decimal", "value.Decimal(%s)", "%s.Decimal()"},
		value.KindUUID:    {"string", "null.String", "String", "value.Parse(value.KindUUID, %s)", "%s.Text()"},
		value.KindJSON:    {"string", "null.String", "String", "value.Parse(value.KindJSON, %s)", "%s.Text()"},
	}[kind]
	if backend != backends.Spanner {
		return form
	}
	form.optional = "spanner.Null" + form.member
	switch {
	case form.plain == "string":
		form.member = "StringVal"
	case kind == value.KindBytes:
		form.optional, form.member = form.plain, ""
	case kind == value.KindDecimal:
		form = rowForm{"big.Rat", "spanner.NullNumeric", "Numeric", "value.Parse(value.KindDecimal, spanner.NumericString(&%s))", "*%s.Decimal().Rat()"}
	}
	return form
}

// rowType returns the type of the column's field in package dbmodel.
func rowType(backend string, column driver.Column) string {
	form := formOf(backend, column.Kind)
	if column.Nullable {
		return form.optional
	}
	return form.plain
}

// fromRow returns the Value of a row model's field.
func fromRow(backend string, column driver.Column, field string) string {
	switch form := formOf(backend, column.Kind); {
	case !column.Nullable:
		return fmt.Sprintf(form.encode, field)
	case form.member == "":
		return "value.NilableBytes(" + field + ")"
	default:
		return fmt.Sprintf("value.Optional(%s.Valid, %s)", field, fmt.Sprintf(form.encode, field+"."+form.member))
	}
}

// toRow returns the statement that sets a row model's field from the Value v.
func toRow(backend string, column driver.Column, field, v string) string {
	form := formOf(backend, column.Kind)
	plain := fmt.Sprintf(form.decode, v)
	if !column.Nullable || form.member == "" {
		return field + " = " + plain
	}
	return fmt.Sprintf("%s.%s, %[1]s.Valid = %[3]s, %s.Present()", field, form.member, plain, v)
}

// rowValues returns the value.Row of some columns of the row model in the variable row.
func rowValues(backend string, row *rowView, columns []int) string {
	values := make([]string, len(columns))
	for i, column := range columns {
		values[i] = fromRow(backend, row.Def.Columns[column], "row."+row.Members[column])
	}
	return "value.Row{" + strings.Join(values, ", ") + "}"
}

// keyParameters returns the parameters that take a row's key.
func keyParameters(backend string, row *rowView) string {
	parameters := make([]string, len(row.Def.Key))
	for i, column := range row.Def.Key {
		parameters[i] = row.Parameters[i] + " " + rowType(backend, row.Def.Columns[column])
	}
	return strings.Join(parameters, ", ")
}

// keyValues returns the value.Row of those parameters.
func keyValues(backend string, row *rowView) string {
	values := make([]string, len(row.Def.Key))
	for i, column := range row.Def.Key {
		values[i] = fromRow(backend, row.Def.Columns[column], row.Parameters[i])
	}
	return "value.Row{" + strings.Join(values, ", ") + "}"
}
