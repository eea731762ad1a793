package kinds

import (
	"time"

	"github.com/isostore/isostore/store/value"
)

// PostgreSQL's numbers for its types.
const (
	oidBool        = 16
	oidBytea       = 17
	oidInt8        = 20
	oidText        = 25
	oidFloat8      = 701
	oidTimestamptz = 1184
	oidUUID        = 2950
)

// table is a map so that the linter finds a missing row.
//
// PostgreSQL selects times and floats as bytes: lib/pq takes those in binary, but the
// others only as text, which extra_float_digits may round. A pooler would not keep a
// session's own setting. Row models keep UUIDs and JSON as the text that is stored.
func table() map[value.Kind]*Kind {
	return map[value.Kind]*Kind{
		value.KindNull:    {Form: Null},
		value.KindInvalid: {Form: None},

		value.KindBool: {
			Name: "bool", Form: Bool, Zero: value.Bool(false), Width: 8, parse: parseBool,
			MySQL:      SQL{Type: "BOOLEAN", List: "BIGINT"},
			PostgreSQL: SQL{Type: "BOOLEAN", List: "::boolean[]", OID: oidBool},
			Spanner:    SQL{Type: "BOOL"},
			SQLite:     SQL{Type: "BOOLEAN"},
			Go:         Go{Constant: "KindBool", Constructor: "Bool", Accessor: "Bool", Field: "Field"},
			SQLRow:     RowModel{"bool", "null.Bool", "Bool", "value.Bool(%s)", "%s.Bool()"},
			SpannerRow: RowModel{"bool", "spanner.NullBool", "Bool", "value.Bool(%s)", "%s.Bool()"},
		},
		value.KindInt: {
			Name: "int", Form: Int, Zero: value.Int(0), Width: 8, parse: parseInt,
			Number:     &Number{addInts, lastInt},
			MySQL:      SQL{Type: "BIGINT", List: "BIGINT"},
			PostgreSQL: SQL{Type: "BIGINT", List: "::bigint[]", OID: oidInt8},
			Spanner:    SQL{Type: "INT64"},
			SQLite:     SQL{Type: "INTEGER"},
			Go:         Go{Constant: "KindInt", Constructor: "Int", Accessor: "Int", Field: "NumberField"},
			SQLRow:     RowModel{"int64", "null.Int64", "Int64", "value.Int(%s)", "%s.Int()"},
			SpannerRow: RowModel{"int64", "spanner.NullInt64", "Int64", "value.Int(%s)", "%s.Int()"},
		},
		value.KindFloat: {
			Name: "float", Form: Float, Zero: value.Float(0.0), Width: 8, parse: parseFloat,
			Number:     &Number{addFloats, lastFloat},
			MySQL:      SQL{Type: "DOUBLE", List: "DOUBLE"},
			PostgreSQL: SQL{Type: "DOUBLE PRECISION", Select: "float8send({column})", List: "::float8[]", OID: oidFloat8},
			Spanner:    SQL{Type: "FLOAT64"},
			SQLite:     SQL{Type: "REAL"},
			Go:         Go{Constant: "KindFloat", Constructor: "Float", Accessor: "Float", Field: "NumberField"},
			SQLRow:     RowModel{"float64", "null.Float64", "Float64", "value.Float(%s)", "%s.Float()"},
			SpannerRow: RowModel{"float64", "spanner.NullFloat64", "Float64", "value.Float(%s)", "%s.Float()"},
		},
		value.KindString: {
			Name: "string", Form: Text, Zero: value.String(""), ZeroIsBlank: true, FreeText: true, Width: 2, UnitWidth: 4,
			MySQL:      SQL{Type: "MEDIUMTEXT", Sized: "VARCHAR(%d)", List: ListOfText},
			PostgreSQL: SQL{Type: `TEXT COLLATE "C"`, Sized: `VARCHAR(%d) COLLATE "C"`, List: "::text[]", OID: oidText},
			Spanner:    SQL{Type: "STRING(MAX)", Sized: "STRING(%d)"},
			SQLite:     SQL{Type: "TEXT"},
			Go:         Go{Constant: "KindString", Constructor: "String", Accessor: "Text", Field: "StringField"},
			SQLRow:     RowModel{"string", "null.String", "String", "value.String(%s)", "%s.Text()"},
			SpannerRow: RowModel{"string", "spanner.NullString", "StringVal", "value.String(%s)", "%s.Text()"},
		},
		value.KindBytes: {
			Name: "bytes", Form: Bytes, Zero: value.Bytes([]byte{}), ZeroIsBlank: true, Width: 2, UnitWidth: 1, parse: parseBytes,
			MySQL:      SQL{Type: "MEDIUMBLOB", Sized: "VARBINARY(%d)", List: ListOfHashes},
			PostgreSQL: SQL{Type: "BYTEA", List: "::bytea[]", OID: oidBytea},
			Spanner:    SQL{Type: "BYTES(MAX)", Sized: "BYTES(%d)"},
			SQLite:     SQL{Type: "BLOB"},
			Go:         Go{Constant: "KindBytes", Constructor: "Bytes", Accessor: "Bytes", Null: "Bytes", Field: "Field"},
			SQLRow:     RowModel{"[]byte", "null.Bytes", "Bytes", "value.Bytes(%s)", "%s.Bytes()"},
			SpannerRow: RowModel{"[]byte", "[]byte", "", "value.Bytes(%s)", "%s.Bytes()"},
		},
		value.KindTime: {
			Name: "time", Form: Time, Zero: value.Time(time.Time{}), Width: 8, parse: parseTime,
			MySQL:      SQL{Type: "DATETIME(6)", List: "DATETIME(6)"},
			PostgreSQL: SQL{Type: "TIMESTAMPTZ", Select: "timestamptz_send({column})", List: "::timestamptz[]", OID: oidTimestamptz},
			Spanner:    SQL{Type: "TIMESTAMP"},
			SQLite:     SQL{Type: "DATETIME", Select: "+{column}"}, // As an expression, it escapes the driver's guessing at layouts.
			Go:         Go{Constant: "KindTime", Constructor: "Time", Accessor: "Time", Parameter: "time.Time", Import: "time", Null: "Time", Field: "Field"},
			SQLRow:     RowModel{"time.Time", "null.Time", "Time", "value.Time(%s)", "%s.Time()"},
			SpannerRow: RowModel{"time.Time", "spanner.NullTime", "Time", "value.Time(%s)", "%s.Time()"},
		},
		value.KindDate: {
			Name: "date", Form: Text, Zero: value.DateOf(time.Time{}), Width: 8,
			MySQL:      SQL{Type: "DATE", List: "DATE"},
			PostgreSQL: SQL{Type: "DATE", List: "::text[]::date[]", OID: oidText},
			Spanner:    SQL{Type: "DATE", Literal: "DATE "},
			SQLite:     SQL{Type: "DATE", Select: "+{column}"},
			Go:         Go{Constant: "KindDate", Constructor: "Date", Accessor: "Date", Import: "cloud.google.com/go/civil", Field: "Field"},
			SQLRow:     RowModel{"civil.Date", "NullDate", "V", "value.Date(%s)", "%s.Date()"},
			SpannerRow: RowModel{"civil.Date", "spanner.NullDate", "Date", "value.Date(%s)", "%s.Date()"},
		},
		value.KindDecimal: {
			Name: "decimal", Form: Text, Zero: value.Parse(value.KindDecimal, "0"), Width: 28, parse: parseDecimal,
			Number:     &Number{addDecimals, lastDecimal},
			MySQL:      SQL{Type: "DECIMAL(38,9)", List: "DECIMAL(38,9)"},
			PostgreSQL: SQL{Type: "NUMERIC(38,9)", List: "::text[]::numeric[]", OID: oidText},
			Spanner:    SQL{Type: "NUMERIC", Literal: "NUMERIC "},
			SQLite:     SQL{Type: "TEXT COLLATE decimal"},
			Go: Go{
				Constant: "KindDecimal", Constructor: "Decimal", Accessor: "Decimal",
				Parameter: "decimal.Decimal", Import: "github.com/shopspring/decimal", Field: "NumberField",
			},
			SQLRow: RowModel{"decimal.Decimal", "NullDecimal", "Decimal", "value.Decimal(%s)", "%s.Decimal()"},
			SpannerRow: RowModel{
				"big.Rat", "spanner.NullNumeric", "Numeric", "value.Parse(value.KindDecimal, spanner.NumericString(&%s))", "*%s.Decimal().Rat()",
			},
		},
		value.KindUUID: {
			Name: "uuid", Form: Text, Zero: value.UUID([16]byte{}), ZeroIsBlank: true, Width: 2 + 4*36,
			MySQL:      SQL{Type: "CHAR(36)", List: ListOfText},
			PostgreSQL: SQL{Type: "UUID", List: "::uuid[]", OID: oidUUID},
			Spanner:    SQL{Type: "STRING(36)"},
			SQLite:     SQL{Type: "TEXT"},
			Go:         Go{Constant: "KindUUID", Constructor: "UUID", Accessor: "UUID", Import: "github.com/google/uuid", Field: "Field"},
			SQLRow:     RowModel{"string", "null.String", "String", "value.Parse(value.KindUUID, %s)", "%s.Text()"},
			SpannerRow: RowModel{"string", "spanner.NullString", "StringVal", "value.Parse(value.KindUUID, %s)", "%s.Text()"},
		},
		value.KindJSON: {
			Name: "json", Form: Text, Zero: parseJSON("null"), FreeText: true, parse: parseJSON,
			MySQL:      SQL{Type: "MEDIUMTEXT", List: ListOfText},
			PostgreSQL: SQL{Type: `TEXT COLLATE "C"`, List: "::text[]", OID: oidText},
			Spanner:    SQL{Type: "STRING(MAX)"},
			SQLite:     SQL{Type: "TEXT"},
			Go:         Go{Constant: "KindJSON", Constructor: "JSON", Accessor: "Bytes", Field: "JSONField"},
			SQLRow:     RowModel{"string", "null.String", "String", "value.Parse(value.KindJSON, %s)", "%s.Text()"},
			SpannerRow: RowModel{"string", "spanner.NullString", "StringVal", "value.Parse(value.KindJSON, %s)", "%s.Text()"},
		},
	}
}
