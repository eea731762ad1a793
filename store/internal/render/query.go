package render

import (
	"cmp"
	"math"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Heads holds the starts of a table's statements, which never change.
type Heads struct{ selectFrom, insertInto string }

// HeadsOf renders them, for an engine to keep.
func HeadsOf(dialect *Dialect, table *driver.Table) (heads Heads) {
	s := New(dialect)
	s.Write("SELECT ")
	s.Columns(table)
	s.Write(" FROM ")
	s.Table(table)
	heads.selectFrom = s.Cut()

	s.insertInto(table)
	heads.insertInto = s.Cut()
	return heads
}

func (s *Statement) insertInto(table *driver.Table) {
	s.Write("INSERT INTO ")
	s.TableName(table)
	s.Write(" (")
	for i := range table.Columns {
		s.comma(i)
		s.ColumnName(table, i)
	}
	s.Write(") ")
}

// Select writes a query. The heads are its table's, or none.
func (s *Statement) Select(heads Heads, query *driver.Query) {
	if query.Partition != nil {
		s.partitioned(query)
		return
	}
	if s.Adopted.Table(query.Table.Name) != nil {
		heads = Heads{}
	}
	query = s.seekable(query)
	hint := s.IndexHint(query)
	s.Write(s.dialect.LockHints[query.Lock])
	if query.Columns == nil && heads.selectFrom != "" && hint == "" {
		s.Write(heads.selectFrom)
	} else {
		if s.enter(query.Table); query.Groups != nil {
			s.derived = query.Table
		}
		s.Write("SELECT ")
		for i := range query.Width() {
			s.comma(i)
			s.selected(query.Yields(i))
		}
		s.Write(" FROM ")
		switch {
		case query.Groups != nil:
			s.groups(query.Table, query.Groups)
		case s.dialect.GuessesLimit && pagesThroughRelation(query):
			query = s.roughlyLimited(query)
		default:
			s.HintedTable(query.Table, hint)
		}
	}
	s.afterFrom(query)
}

func (s *Statement) afterFrom(query *driver.Query) {
	s.Where(query.Table, &query.Where)
	if len(query.OrderBy) > 0 {
		s.Write(" ORDER BY ")
		s.hideOrder(query)
		s.Order(query.Table, query.OrderBy)
	}
	if query.Limit > 0 || query.Offset > 0 {
		s.Write(" LIMIT ")
		s.Write(s.dialect.Opaque)
		s.value(value.KindInt, value.Int(Limit(query.Limit, query.Offset)))
	}
	if query.Offset > 0 {
		s.Write(" OFFSET ")
		s.value(value.KindInt, value.Int(query.Offset))
	}
	s.Write(s.dialect.LockClauses[query.Lock])
}

// Limit returns the LIMIT to write beside an OFFSET. Some engines have no OFFSET
// without one, and the sum of the two must not overflow.
func Limit(limit, offset int64) int64 {
	return min(cmp.Or(limit, 1<<61), math.MaxInt64-max(offset, 0))
}

// Count writes a query for the number of matching rows.
func (s *Statement) Count(table *driver.Table, where *driver.Cond) {
	s.Write("SELECT COUNT(*) FROM ")
	s.Table(table)
	s.Where(table, where)
}

// Insert writes an INSERT of the rows.
func (s *Statement) Insert(heads Heads, table *driver.Table, rows []value.Row) {
	if t := s.Adopted.Table(table.Name); t == nil {
		s.InsertInto(heads)
	} else {
		s.insertInto(table)
		s.Write(t.InsertClause)
	}
	s.dialect.Rows(s, table, rows)
}

// InsertInto writes an INSERT as far as the end of its column list.
func (s *Statement) InsertInto(heads Heads) { s.Write(heads.insertInto) }

// Update writes an UPDATE of the matching rows.
func (s *Statement) Update(table *driver.Table, where *driver.Cond, set []driver.Assignment) {
	s.table = table
	if rows := driver.ListedRows(set); rows != nil {
		list := listOf(table, set, rows)
		if s.Adopted != nil {
			s.encodeList(list)
		}
		s.dialect.UpdateRows(s, list)
		return
	}
	s.Write("UPDATE ")
	s.Table(table)
	s.Write(" SET ")
	for i, assignment := range set {
		column := &table.Columns[assignment.Column]
		s.comma(i)
		s.stored(column)
		s.Write(" = ")
		switch {
		case assignment.From != nil:
			s.copied(table, assignment.Column, assignment.From.Column)
		case !assignment.Add:
			s.written(table, assignment.Column, assignment.Value)
		case column.Kind == value.KindDecimal && s.dialect.AddDecimal != "":
			s.Written(table, assignment.Column, func() { s.expand(s.dialect.AddDecimal, column, assignment.Value) })
		default:
			s.expand("{column} + {value}", column, assignment.Value)
		}
	}
	s.Where(table, where)
}

// Delete writes a DELETE of the matching rows.
func (s *Statement) Delete(table *driver.Table, where *driver.Cond) {
	s.Write("DELETE FROM ")
	s.Table(table)
	s.Where(table, where)
}

// Table writes a table as it stands after FROM.
func (s *Statement) Table(table *driver.Table) { s.HintedTable(table, "") }

// HintedTable is Table, with the result of [Statement.IndexHint].
func (s *Statement) HintedTable(table *driver.Table, hint string) {
	s.TableName(table)
	s.Write(hint)
	if s.dialect.Alias != "" {
		s.Write(" AS " + s.dialect.Alias)
	}
}

// Columns writes the select list of a whole row.
func (s *Statement) Columns(table *driver.Table) {
	for i := range table.Stored() {
		s.comma(i)
		s.selected(&table.Columns[i])
	}
}

func (s *Statement) selected(column *driver.Column) {
	var template string
	if s.dialect.Select != nil {
		template = s.dialect.Select(kinds.Of(column.Kind))
	}
	if c := s.rules(column); c != nil {
		template = cmp.Or(c.Select, template)
	}
	s.expand(cmp.Or(template, "{column}"), column, value.Value{})
}

// Order writes the terms of an ORDER BY, with NULL as the smallest value.
func (s *Statement) Order(table *driver.Table, terms []driver.Order) {
	s.enter(table)
	for i, term := range terms {
		column := &table.Columns[term.Column]
		s.comma(i)
		s.ordered(column)
		s.direction(column, term.Desc)
	}
}

func (s *Statement) direction(column *driver.Column, desc bool) {
	switch placeNulls := s.dialect.NullsLargest && column.Nullable; {
	case placeNulls && desc:
		s.Write(" DESC NULLS LAST")
	case placeNulls:
		s.Write(" NULLS FIRST")
	case desc:
		s.Write(" DESC")
	}
}
