package ddl

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// dialect holds how a backend spells names and types.
type dialect struct {
	backend string
	mark    string                // what quotes an identifier
	types   map[value.Kind]string // for a string or bytes, the long form
	sized   map[value.Kind]string // formats that take a size, where the backend has one
}

func dialectOf(backend string) *dialect {
	switch backend {
	case backends.MySQL:
		return &dialect{backend: backend, mark: "`", types: map[value.Kind]string{
			value.KindBool: "BOOLEAN", value.KindInt: "BIGINT", value.KindFloat: "DOUBLE",
			value.KindString: "MEDIUMTEXT", value.KindBytes: "MEDIUMBLOB", value.KindTime: "DATETIME(6)",
			value.KindDecimal: "DECIMAL(38,9)", value.KindUUID: "CHAR(36)", value.KindJSON: "MEDIUMTEXT",
		}, sized: map[value.Kind]string{value.KindString: "VARCHAR(%d)", value.KindBytes: "VARBINARY(%d)"}}
	case backends.PostgreSQL:
		return &dialect{backend: backend, mark: `"`, types: map[value.Kind]string{
			value.KindBool: "BOOLEAN", value.KindInt: "BIGINT", value.KindFloat: "DOUBLE PRECISION",
			value.KindString: `TEXT COLLATE "C"`, value.KindBytes: "BYTEA", value.KindTime: "TIMESTAMPTZ",
			value.KindDecimal: "NUMERIC(38,9)", value.KindUUID: "UUID", value.KindJSON: `TEXT COLLATE "C"`,
		}, sized: map[value.Kind]string{value.KindString: `VARCHAR(%d) COLLATE "C"`}}
	case backends.Spanner:
		return &dialect{backend: backend, mark: "`", types: map[value.Kind]string{
			value.KindBool: "BOOL", value.KindInt: "INT64", value.KindFloat: "FLOAT64",
			value.KindString: "STRING(MAX)", value.KindBytes: "BYTES(MAX)", value.KindTime: "TIMESTAMP",
			value.KindDecimal: "NUMERIC", value.KindUUID: "STRING(36)", value.KindJSON: "STRING(MAX)",
		}, sized: map[value.Kind]string{value.KindString: "STRING(%d)", value.KindBytes: "BYTES(%d)"}}
	case backends.SQLite:
		return &dialect{backend: backend, mark: `"`, types: map[value.Kind]string{
			value.KindBool: "BOOLEAN", value.KindInt: "INTEGER", value.KindFloat: "REAL",
			value.KindString: "TEXT", value.KindBytes: "BLOB", value.KindTime: "DATETIME",
			value.KindDecimal: "TEXT COLLATE decimal", value.KindUUID: "TEXT", value.KindJSON: "TEXT",
		}}
	default:
		return nil
	}
}

func (d *dialect) typeOf(column *driver.Column) string {
	if format, ok := d.sized[column.Kind]; ok && column.Size > 0 {
		return fmt.Sprintf(format, column.Size)
	}
	return d.types[column.Kind]
}

func (d *dialect) quote(name string) string {
	return d.mark + strings.ReplaceAll(name, d.mark, d.mark+d.mark) + d.mark
}

func (d *dialect) quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = d.quote(name)
	}
	return strings.Join(quoted, ", ")
}
