package mysql

import (
	"strconv"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

// updateRows sends the rows as one JSON parameter, so that one prepared statement serves
// every size. The join is straight, so that the server seeks and locks only those rows.
func updateRows(s *render.Statement, list *render.RowList) {
	listed := func(i int) string {
		if kinds.Of(list.Column(i).Kind).Form == kinds.Bytes {
			return "UNHEX(" + render.Listed(i) + ")"
		}
		return render.Listed(i)
	}
	s.Write("UPDATE JSON_TABLE(")
	s.Param(sqlcore.JSONObjects(list.Rows, timeLayout))
	separator := ", '$[*]' COLUMNS ("
	for i := range list.Columns {
		for _, row := range list.Rows {
			s.Check(list.Column(i).Kind, row[i])
		}
		s.Write(separator + render.ListColumn(i) + " " + memberType(list.Column(i)) + " PATH '$." + render.ListColumn(i) + "'")
		separator = ", "
	}
	s.Write(")) AS " + render.ListAlias + " STRAIGHT_JOIN ")
	s.Table(list.Table)
	s.QualifyWith(list.Table)
	s.Write(" ON ")
	s.JoinToList(list, listed)
	s.SetFromList(list, listed)
}

// memberType returns the SQL type in which JSON_TABLE gives a column's values whole.
func memberType(column *driver.Column) string {
	kind := kinds.Of(column.Kind)
	switch {
	case kind.Form == kinds.Bytes && column.Long():
		return "MEDIUMTEXT CHARACTER SET ascii"
	case kind.Form == kinds.Bytes:
		return "VARCHAR(" + strconv.Itoa(2*column.Size) + ") CHARACTER SET ascii"
	case kind.MySQL.List != kinds.ListOfText:
		return kind.MySQL.List
	case column.Size > 0:
		return "VARCHAR(" + strconv.Itoa(column.Size) + ")" + byteOrder
	}
	return kind.MySQL.Type + byteOrder
}
