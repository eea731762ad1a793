package sqlite

import (
	sqldriver "database/sql/driver"
	"encoding/hex"
	"strconv"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

// timeLayout has a fixed width, so that times sort as text.
const timeLayout = "2006-01-02 15:04:05.000000"

// A statement has at most 32,766 parameters, which the short lists of a whole spec fit.
const (
	shortList    = 128
	insertParams = 16384
)

func (*dialect) Traits() sqlcore.Traits {
	return sqlcore.Traits{
		Backend:       "sqlite",
		Quote:         '`', // In double quotes, a missing column would be taken for a string.
		SingleWriter:  true,
		MaxConns:      16,
		Decimal:       "{}",
		AddDecimal:    "decimal_add({}, {})",
		Select:        map[value.Kind]string{value.KindTime: "+{}"}, // As an expression, it escapes the driver's guessing at layouts.
		Contains:      "instr({}, {}) > 0",
		HasSuffix:     "substr({}, -{}) = {}",
		ChecksKeyLast: true,
	}
}

func (*dialect) Argument(v value.Value) sqldriver.Value { return sqlcore.Argument(v, timeLayout) }

func (*dialect) BatchRows(table *driver.Table) int { return max(insertParams/len(table.Columns), 1) }

func (*dialect) WriteRows(s *sqlcore.Statement, _ *driver.Table, rows []value.Row) { s.Values(rows) }

// WriteList sends a long list as one JSON array.
func (*dialect) WriteList(s *sqlcore.Statement, column *driver.Column, values []value.Value) {
	if len(values) <= shortList {
		s.Placeholders(column, values)
		return
	}
	element := "value"
	switch column.Kind {
	case value.KindBytes:
		element = "unhex(value)"
	case value.KindFloat:
		element = parseFloat + "(value)"
	}
	s.Name(column.Name)
	s.Write(" IN (SELECT " + element + " FROM json_each(")
	s.Param(sqlcore.JSONArray(values, spell))
	s.Write("))")
}

func spell(v value.Value) string {
	switch v.Kind() {
	case value.KindBytes:
		return hex.EncodeToString(v.Bytes())
	case value.KindFloat:
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	case value.KindTime:
		return v.Time().Format(timeLayout)
	default:
		return v.Text()
	}
}
