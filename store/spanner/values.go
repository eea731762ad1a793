package spanner

import (
	"encoding/base64"
	"strconv"
	"time"

	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"github.com/shopspring/decimal"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Values go to and from the wire form directly, past the client's reflection.

func typeOf(kind value.Kind) *spannerpb.Type {
	code := spannerpb.TypeCode_STRING
	switch kind {
	case value.KindBool:
		code = spannerpb.TypeCode_BOOL
	case value.KindInt:
		code = spannerpb.TypeCode_INT64
	case value.KindFloat:
		code = spannerpb.TypeCode_FLOAT64
	case value.KindBytes:
		code = spannerpb.TypeCode_BYTES
	case value.KindTime:
		code = spannerpb.TypeCode_TIMESTAMP
	case value.KindDecimal:
		code = spannerpb.TypeCode_NUMERIC
	default:
	}
	return &spannerpb.Type{Code: code}
}

func encode(v value.Value) *structpb.Value {
	switch v.Kind() {
	case value.KindNull:
		return structpb.NewNullValue()
	case value.KindBool:
		return structpb.NewBoolValue(v.Bool())
	case value.KindInt:
		return structpb.NewStringValue(strconv.FormatInt(v.Int(), 10))
	case value.KindFloat:
		return structpb.NewNumberValue(v.Float())
	case value.KindBytes:
		return structpb.NewStringValue(base64.StdEncoding.EncodeToString(v.Bytes()))
	case value.KindTime:
		return structpb.NewStringValue(v.Time().Format(time.RFC3339Nano))
	default:
		return structpb.NewStringValue(v.Text())
	}
}

func encodeList(values []value.Value) *structpb.Value {
	list := make([]*structpb.Value, len(values))
	for i, v := range values {
		list[i] = encode(v)
	}
	return structpb.NewListValue(&structpb.ListValue{Values: list})
}

func arrayOf(element *spannerpb.Type) *spannerpb.Type {
	return &spannerpb.Type{Code: spannerpb.TypeCode_ARRAY, ArrayElementType: element}
}

func scalarParam(kind value.Kind, v value.Value) spanner.GenericColumnValue {
	return spanner.GenericColumnValue{Type: typeOf(kind), Value: encode(v)}
}

func arrayParam(kind value.Kind, values []value.Value) spanner.GenericColumnValue {
	return spanner.GenericColumnValue{Type: arrayOf(typeOf(kind)), Value: encodeList(values)}
}

// rowsParam returns the rows as an array of structs.
func rowsParam(table *driver.Table, rows []value.Row) spanner.GenericColumnValue {
	fields := make([]*spannerpb.StructType_Field, len(table.Columns))
	for i := range fields {
		fields[i] = &spannerpb.StructType_Field{Name: "c" + strconv.Itoa(i), Type: typeOf(table.Columns[i].Kind)}
	}
	list := make([]*structpb.Value, len(rows))
	for i, row := range rows {
		list[i] = encodeList(row)
	}
	return spanner.GenericColumnValue{
		Type:  arrayOf(&spannerpb.Type{Code: spannerpb.TypeCode_STRUCT, StructType: &spannerpb.StructType{Fields: fields}}),
		Value: structpb.NewListValue(&structpb.ListValue{Values: list}),
	}
}

// decodeRow fills row, and returns it.
func decodeRow(row value.Row, table *driver.Table, stored *spanner.Row) value.Row {
	for i := range row {
		row[i] = decode(table.Columns[i].Kind, stored.ColumnValue(i))
	}
	return row
}

// decode gives an invalid value for what the kind cannot hold.
func decode(kind value.Kind, stored *structpb.Value) value.Value {
	switch stored := stored.GetKind().(type) {
	case *structpb.Value_NullValue:
		return value.Value{}
	case *structpb.Value_BoolValue:
		if kind == value.KindBool {
			return value.Bool(stored.BoolValue)
		}
	case *structpb.Value_NumberValue:
		if kind == value.KindFloat {
			return value.Float(stored.NumberValue)
		}
	case *structpb.Value_StringValue:
		if v, err := decodeText(kind, stored.StringValue); err == nil {
			return v
		}
	}
	return value.Invalid("is stored as another type")
}

func decodeText(kind value.Kind, text string) (value.Value, error) {
	switch kind {
	case value.KindInt:
		n, err := strconv.ParseInt(text, 10, 64)
		return value.Int(n), err
	case value.KindFloat: // NaN and the infinities travel as text.
		f, err := strconv.ParseFloat(text, 64)
		return value.Float(f), err
	case value.KindBytes:
		b, err := base64.StdEncoding.DecodeString(text)
		return value.Bytes(b), err
	case value.KindTime:
		t, err := time.Parse(time.RFC3339Nano, text)
		return value.Time(t), err
	case value.KindDecimal: // The wire form may have an exponent.
		d, err := decimal.NewFromString(text)
		return value.Decimal(d), err
	default:
		return value.Parse(kind, text), nil
	}
}
