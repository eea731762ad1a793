package sqlite

import (
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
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
		Backend: backends.SQLite, Syntax: syntax(), SingleWriter: true, MaxConns: 16, ChecksKeyLast: true,
		NoKeyLeft: "SELECT count(*) FROM sqlite_sequence WHERE seq = 9223372036854775807 AND name = ",
	}
}

func syntax() *render.Dialect {
	return &render.Dialect{
		Quote:      '`', // In double quotes, a missing column would be taken for a string.
		Opaque:     "+", // Once it has looked at a value, it compiles the statement again for every run.
		AddDecimal: "decimal_add({column}, {value})",
		Contains:   "instr({column}, {value}) > 0",
		HasSuffix:  "substr({column}, -{length}) = {value}",
		Select:     func(k *kinds.Kind) string { return k.SQLite.Select },
		Functions:  functions(),
		Argument:   sqlcore.Arguments(timeLayout),
		List:       writeList,
		Rows:       (*render.Statement).Values,

		NoSemiJoins: true,
		SeeksEach:   true,

		Fold:         fold,
		ContainsFold: writeContainsFold,

		UpdateRows: (*render.Statement).UpdateFrom,
	}
}

func (*dialect) BatchRows(table *driver.Table) int { return max(insertParams/len(table.Columns), 1) }

// writeList sends a long list as one JSON array.
func writeList(s *render.Statement, column *driver.Column, values []value.Value) {
	if len(values) <= shortList {
		s.Placeholders(column, values)
		return
	}
	element := "value"
	switch kinds.Of(column.Kind).Form {
	case kinds.Bytes:
		element = "unhex(value)"
	case kinds.Float:
		element = parseFloat + "(value)"
	case kinds.Bool, kinds.Int, kinds.Time, kinds.Text, kinds.Null, kinds.None:
	}
	s.Column(column)
	s.Write(" IN (SELECT " + element + " FROM json_each(")
	s.Param(sqlcore.JSONArray(len(values), func(i int) value.Value { return values[i] }, timeLayout))
	s.Write("))")
}
