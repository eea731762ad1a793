package render

import (
	"slices"
	"strconv"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// ListAlias is the name that a [RowList] goes by in a statement.
const ListAlias = "isostore_rows"

// RowList is the new values for some rows of a table.
type RowList struct {
	Table   *driver.Table
	Columns []int // of Table: its key, and then the ones to set
	Rows    []value.Row
}

func listOf(table *driver.Table, set []driver.Assignment, rows []value.Row) *RowList {
	columns := slices.Clone(table.Key)
	for _, assignment := range set {
		columns = append(columns, assignment.Column)
	}
	return &RowList{table, columns, rows}
}

// Column returns the column of the table that the list's i-th one is for.
func (l *RowList) Column(i int) *driver.Column { return &l.Table.Columns[l.Columns[i]] }

// Shape returns a table with the list's columns.
func (l *RowList) Shape() *driver.Table {
	shape := &driver.Table{Columns: make([]driver.Column, len(l.Columns))}
	for i := range shape.Columns {
		shape.Columns[i] = *l.Column(i)
	}
	return shape
}

// ListColumn names the i-th column of a [RowList].
func ListColumn(i int) string { return "c" + strconv.Itoa(i) }

// Listed refers to the i-th column of a [RowList].
func Listed(i int) string { return ListAlias + "." + ListColumn(i) }

// UpdateFrom is a [Dialect.UpdateRows] for an engine that has UPDATE ... FROM.
func (s *Statement) UpdateFrom(list *RowList) {
	s.Write("WITH " + ListAlias + " (")
	for i := range list.Columns {
		s.comma(i)
		s.Write(ListColumn(i))
	}
	s.Write(") AS (")
	s.dialect.Rows(s, list.Shape(), list.Rows)
	s.Write(") UPDATE ")
	s.Table(list.Table)
	s.SetFromList(list, Listed)
	s.Write(" FROM " + ListAlias + " WHERE ")
	s.QualifyWith(list.Table)
	s.JoinToList(list, Listed)
}

// SetFromList writes a SET clause. The function spells the list's i-th value.
func (s *Statement) SetFromList(list *RowList, listed func(i int) string) {
	s.Write(" SET ")
	for i := len(list.Table.Key); i < len(list.Columns); i++ {
		s.comma(i - len(list.Table.Key))
		s.stored(list.Column(i))
		s.Write(" = ")
		s.Written(list.Table, list.Columns[i], func() { s.Write(listed(i)) })
	}
}

// JoinToList writes the test that a row of the table and one of the list have the same key.
func (s *Statement) JoinToList(list *RowList, listed func(i int) string) {
	for i := range list.Table.Key {
		if i > 0 {
			s.Write(" AND ")
		}
		s.joinTo(list.Column(i), func() { s.Write(listed(i)) })
	}
}
