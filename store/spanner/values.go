package spanner

import (
	"encoding/base64"
	"math"
	"strconv"
	"strings"
	"time"

	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"github.com/shopspring/decimal"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// Values go to and from the wire form directly, past the client's reflection.

// typeCodes holds the code that each kind's column type is named for. Any other
// number has the unspecified code, which Spanner refuses.
var typeCodes = func() (codes [math.MaxUint8 + 1]spannerpb.TypeCode) {
	for _, k := range kinds.All() {
		name, _, _ := strings.Cut(k.Spanner.Type, "(")
		codes[k.Kind] = spannerpb.TypeCode(spannerpb.TypeCode_value[name])
	}
	return codes
}()

func typeOf(kind value.Kind) *spannerpb.Type { return &spannerpb.Type{Code: typeCodes[kind]} }

func encode(v value.Value) *structpb.Value {
	switch kinds.Of(v.Kind()).Form {
	case kinds.Null:
		return structpb.NewNullValue()
	case kinds.Bool:
		return structpb.NewBoolValue(v.Bool())
	case kinds.Int:
		return structpb.NewStringValue(strconv.FormatInt(v.Int(), 10))
	case kinds.Float:
		return structpb.NewNumberValue(v.Float())
	case kinds.Bytes:
		return structpb.NewStringValue(base64.StdEncoding.EncodeToString(v.Bytes()))
	case kinds.Time:
		return structpb.NewStringValue(v.Time().Format(time.RFC3339Nano))
	case kinds.Text:
		return structpb.NewStringValue(v.Text())
	case kinds.None:
	}
	return &structpb.Value{} // not even NULL, so Spanner refuses it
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
		fields[i] = &spannerpb.StructType_Field{Name: render.ListColumn(i), Type: typeOf(table.Columns[i].Kind)}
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
func decodeRow(row value.Row, query *driver.Query, stored *spanner.Row) value.Row {
	for i := range row {
		row[i] = decode(query.Yields(i).Kind, stored.ColumnValue(i))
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
	switch kinds.Of(kind).Form {
	case kinds.Int:
		n, err := strconv.ParseInt(text, 10, 64)
		return value.Int(n), err
	case kinds.Float: // NaN and the infinities travel as text.
		f, err := strconv.ParseFloat(text, 64)
		return value.Float(f), err
	case kinds.Bytes:
		b, err := base64.StdEncoding.DecodeString(text)
		return value.Bytes(b), err
	case kinds.Time:
		t, err := time.Parse(time.RFC3339Nano, text)
		return value.Time(t), err
	case kinds.Text:
		if kind == value.KindDecimal { // The wire form may have an exponent.
			d, err := decimal.NewFromString(text)
			return value.Decimal(d), err
		}
	case kinds.Bool, kinds.Null, kinds.None: // Parse refuses these.
	}
	return value.Parse(kind, text), nil
}
