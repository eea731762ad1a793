package render

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// groups writes the derived table that has a row for each group. It has three levels, which
// planners merge: the rows' values as a0, a1..., their aggregates as b0, b1..., and the columns.
// GROUP BY thus sees only plain names, and an aggregate that templates repeat is computed once.
func (s *Statement) groups(table *driver.Table, g *driver.Groups) {
	var arguments []int
	var aggregates, keys []string
	s.Write("(SELECT ")
	for i, column := range g.Columns {
		// MySQL converts a text twice over, if it takes the extreme of one that it groups by.
		if extreme := column.Func == driver.Min || column.Func == driver.Max; extreme && s.Adopted.Table(g.Table.Name) != nil &&
			slices.Contains(g.Columns, driver.GroupColumn{Func: driver.Key, Of: column.Of}) {
			column.Func = driver.Key
		}
		var argument string
		if column.Func != driver.Count {
			argument = numbered("a", &arguments, column.Of)
		}
		if column.Func == driver.Key && !slices.Contains(keys, argument) {
			keys = append(keys, argument)
		}
		s.comma(i)
		for template := s.aggregate(column.Func, g.Table.Columns[column.Of].Kind); template != ""; {
			before, rest, found := strings.Cut(template, "[")
			var call string
			call, template, _ = strings.Cut(rest, "]")
			if s.Write(before); found {
				s.Write(numbered("b", &aggregates, strings.ReplaceAll(call, "{a}", argument)))
			}
		}
		s.collate(&table.Columns[i])
		s.Write(" AS ")
		s.Name(table.Columns[i].Name)
	}
	s.Write(" FROM (SELECT ")
	for i, call := range aggregates {
		s.comma(i)
		s.Write(call + " AS b" + strconv.Itoa(i))
	}
	s.Write(" FROM ")
	s.groupedRows(g, arguments)
	if len(keys) > 0 {
		s.Write(" GROUP BY " + strings.Join(keys, ", "))
	}
	s.Write(") AS b) AS " + cmp.Or(s.dialect.Alias, "c"))
}

func (s *Statement) groupedRows(g *driver.Groups, arguments []int) {
	outer := s.scope
	s.enter(g.Table)
	s.Write("(SELECT ")
	for i, column := range arguments {
		s.comma(i)
		s.Column(&g.Table.Columns[column])
		s.Write(" AS a" + strconv.Itoa(i))
	}
	if len(arguments) == 0 {
		s.Write("1 AS a0")
	}
	s.Write(" FROM ")
	s.Table(g.Table)
	s.Where(g.Table, &g.Where)
	s.Write(") AS a")
	s.scope = outer
}

// numbered returns the name of an item in a select list, to which it adds the item if need be.
func numbered[T comparable](prefix string, list *[]T, item T) string {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return prefix + strconv.Itoa(slices.Index(*list, item))
}

// aggregate returns the template of a group's column.
func (s *Statement) aggregate(fn driver.Aggregate, of value.Kind) string {
	f := &s.dialect.Functions
	switch fn {
	case driver.Key:
		return "[{a}]"
	case driver.Count:
		return "[COUNT(*)]"
	case driver.CountDistinct:
		return "[COUNT(DISTINCT {a})]"
	case driver.Min:
		return f.extreme("MIN", of)
	case driver.Max:
		return f.extreme("MAX", of)
	case driver.Avg:
		return f.arithmetic(of).Avg
	case driver.Sum:
		return f.arithmetic(of).Sum
	case driver.SumOverflows:
		return f.arithmetic(of).SumOverflows
	}
	s.Err = fmt.Errorf("a group has the unknown aggregate %d", fn)
	return ""
}

func (f *Functions) extreme(function string, of value.Kind) string {
	var template string
	if f.Extreme != nil {
		template = f.Extreme(function, of)
	}
	return cmp.Or(template, "["+function+"({a})]")
}
