package codegen

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func formOf(backend string, kind value.Kind) kinds.RowModel {
	if backend == backends.Spanner {
		return kinds.Of(kind).SpannerRow
	}
	return kinds.Of(kind).SQLRow
}

// rowType returns the type of the column's field in package dbmodel.
func rowType(backend string, column driver.Column) string {
	form := formOf(backend, column.Kind)
	if column.Nullable {
		return form.Optional
	}
	return form.Plain
}

// fromRow returns the Value of a row model's field.
func fromRow(backend string, column driver.Column, field string) string {
	switch form := formOf(backend, column.Kind); {
	case !column.Nullable:
		return fmt.Sprintf(form.Encode, field)
	case form.Member == "":
		return "value.NilableBytes(" + field + ")"
	default:
		return fmt.Sprintf("value.Optional(%s.Valid, %s)", field, fmt.Sprintf(form.Encode, field+"."+form.Member))
	}
}

// toRow returns the statement that sets a row model's field from the Value v.
func toRow(backend string, column driver.Column, field, v string) string {
	form := formOf(backend, column.Kind)
	plain := fmt.Sprintf(form.Decode, v)
	if !column.Nullable || form.Member == "" {
		return field + " = " + plain
	}
	return fmt.Sprintf("%s.%s, %[1]s.Valid = %[3]s, %s.Present()", field, form.Member, plain, v)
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
