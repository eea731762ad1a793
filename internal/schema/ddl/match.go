package ddl

import (
	"fmt"
	"math"
	"slices"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
)

// Renames gives former names by present ones. A former name that the old schema
// lacks is ignored.
type Renames struct {
	Tables  map[string]string
	Columns map[ColumnRef]string
}

// ColumnRef names a column of a table.
type ColumnRef struct{ Table, Column string }

// keptTable is a table whose rows outlast a change.
type keptTable struct {
	before, after *driver.Table

	// sources holds the old column that each of after's takes its values from, or nil.
	sources []*driver.Column
}

// match finds the tables of after that go on from one of before.
func match(before, after []*driver.Table, renames Renames) []*keptTable {
	origins := pairTables(before, after, renames)
	var keptTables []*keptTable
	for _, root := range after {
		s := newKeptTable(origins[root], root, renames)
		if s == nil || !s.keepsKey() {
			continue
		}
		keptTables = append(keptTables, s)
		children := pairTables(s.before.Owned, root.Owned, renames)
		for _, owned := range root.Owned {
			if child := s.child(owned, children, renames); child != nil {
				keptTables = append(keptTables, child)
			}
		}
	}
	return keptTables
}

func pairTables(before, after []*driver.Table, renames Renames) map[*driver.Table]*driver.Table {
	return pair(before, after, func(t *driver.Table) string { return t.Name }, func(t *driver.Table) string { return renames.Tables[t.Name] })
}

// pair gives each new item the old one of its former name or, if no rename has
// claimed that, of its own.
func pair[T any](olds, news []*T, name, formerName func(*T) string) map[*T]*T {
	free := make(map[string]*T, len(olds))
	for _, old := range olds {
		free[name(old)] = old
	}
	origins := map[*T]*T{}
	for _, wanted := range []func(*T) string{formerName, name} {
		for _, item := range news {
			if old := free[wanted(item)]; old != nil && origins[item] == nil {
				origins[item] = old
				delete(free, wanted(item))
			}
		}
	}
	return origins
}

func newKeptTable(before, after *driver.Table, renames Renames) *keptTable {
	if before == nil {
		return nil
	}
	columns := pointers(after.Columns)
	origins := pair(pointers(before.Columns), columns, func(c *driver.Column) string { return c.Name },
		func(c *driver.Column) string { return renames.Columns[ColumnRef{after.Name, c.Name}] })
	s := &keptTable{before: before, after: after, sources: make([]*driver.Column, len(columns))}
	for i, column := range columns {
		// The engines convert between types in different ways, so a new type is a new column.
		if source := origins[column]; source != nil && source.Kind == column.Kind {
			s.sources[i] = source
		}
	}
	return s
}

func pointers[T any](items []T) []*T {
	all := make([]*T, len(items))
	for i := range items {
		all[i] = &items[i]
	}
	return all
}

// keepsKey reports whether the old rows have a value for each part of the new key.
func (s *keptTable) keepsKey() bool {
	return !slices.ContainsFunc(s.after.Key, func(column int) bool { return s.sources[column] == nil })
}

// child matches a table that s owns. Its name and its key follow its root's.
func (s *keptTable) child(owned *driver.Table, origins map[*driver.Table]*driver.Table, renames Renames) *keptTable {
	if origins[owned] == nil && s.before.Name != s.after.Name {
		origins[owned] = s.formerChild(owned, origins)
	}
	child := newKeptTable(origins[owned], owned, renames)
	if child == nil {
		return nil
	}
	for i, column := range s.after.Key {
		part := slices.IndexFunc(s.before.Key, func(old int) bool { return &s.before.Columns[old] == s.sources[column] })
		if part < 0 {
			return nil
		}
		child.sources[owned.Key[i]] = &child.before.Columns[child.before.Key[part]]
	}
	if !child.keepsKey() {
		return nil
	}
	return child
}

// formerChild finds an owned table after its root was renamed. Its name ends with
// that of its field, so it is the unclaimed one with the longest same end.
func (s *keptTable) formerChild(owned *driver.Table, origins map[*driver.Table]*driver.Table) *driver.Table {
	var best *driver.Table
	var longest int
	for _, old := range s.before.Owned {
		claimed := slices.ContainsFunc(s.after.Owned, func(t *driver.Table) bool { return origins[t] == old })
		if n := sharedEnd(old.Name, owned.Name); !claimed && n > longest {
			best, longest = old, n
		}
	}
	return best
}

// sharedEnd counts the bytes of the whole words that end both names.
func sharedEnd(a, b string) (length int) {
	for n := 1; n <= min(len(a), len(b)) && a[len(a)-n] == b[len(b)-n]; n++ {
		if a[len(a)-n] == '_' {
			length = n
		}
	}
	return length
}

// dropped returns the old columns whose values go nowhere.
func (s *keptTable) dropped() []*driver.Column {
	return slices.DeleteFunc(pointers(s.before.Columns), func(c *driver.Column) bool { return slices.Contains(s.sources, c) })
}

// successor returns the position of the new column that takes an old one's values, or -1.
func (s *keptTable) successor(old int) int { return slices.Index(s.sources, &s.before.Columns[old]) }

// carries reports whether the new columns take the values of the old ones, in order.
func (s *keptTable) carries(olds, news []int) bool {
	return slices.EqualFunc(olds, news, func(old, next int) bool { return s.successor(old) == next })
}

func keptTableOf(keptTables []*keptTable, oldName string) *keptTable {
	return find(keptTables, func(s *keptTable) bool { return s.before.Name == oldName })
}

// Losses names each step from one schema to another that would lose data.
func Losses(before, after []*driver.Table, renames Renames) []string {
	keptTables := match(before, after, renames)
	var losses []string
	for _, table := range driver.Flatten(before) {
		i := slices.IndexFunc(keptTables, func(s *keptTable) bool { return s.before == table })
		switch {
		case i >= 0:
			losses = append(losses, keptTables[i].losses()...)
		case slices.ContainsFunc(driver.Flatten(after), func(t *driver.Table) bool { return t.Name == table.Name }):
			losses = append(losses, fmt.Sprintf("empty table %s, whose rows have no value for its new key", table.Name))
		default:
			losses = append(losses, "drop table "+table.Name)
		}
	}
	return losses
}

func (s *keptTable) losses() []string {
	var losses []string
	for _, column := range s.dropped() {
		if slices.ContainsFunc(s.after.Columns, func(c driver.Column) bool { return c.Name == column.Name && c.Kind != column.Kind }) {
			losses = append(losses, fmt.Sprintf("reset column %s.%s, whose type changes", s.before.Name, column.Name))
		} else {
			losses = append(losses, fmt.Sprintf("drop column %s.%s", s.before.Name, column.Name))
		}
	}
	for i, source := range s.sources {
		switch column := &s.after.Columns[i]; {
		case source == nil:
		case Reinterprets(source, column):
			losses = append(losses, fmt.Sprintf("misread column %s.%s, whose rows were stored %s and would be read %s",
				s.before.Name, source.Name, storedAs(source), storedAs(column)))
		case shortens(source, column):
			losses = append(losses, fmt.Sprintf("cut column %s.%s to a size of %d", s.before.Name, source.Name, column.Size))
		case narrows(source, column):
			losses = append(losses, fmt.Sprintf("clamp column %s.%s to between %d and %d", s.before.Name, source.Name, column.Min, column.Max))
		}
	}
	return losses
}

// Reinterprets reports whether a column's values would mean something else to its successor.
// A float32 or an array is stored as the float or the bytes that it is, so those can read it.
func Reinterprets(before, after *driver.Column) bool {
	return before.Conversion != after.Conversion && (after.Conversion != "" || ByMethod(before))
}

// The conversions that call a type's own methods.
const (
	ByValue       = "Value"
	ByMarshalText = "MarshalText"
)

// ByMethod reports whether the column holds what a method of its field's type gives.
func ByMethod(c *driver.Column) bool { return c.Conversion == ByValue || c.Conversion == ByMarshalText }

func storedAs(c *driver.Column) string {
	switch {
	case c.Conversion == "":
		return "as they are"
	case ByMethod(c):
		return "in the form that " + c.Conversion + " gives"
	}
	return "as " + c.Conversion
}

func shortens(before, after *driver.Column) bool {
	sized := kinds.Of(after.Kind).Sized()
	return sized && after.Size > 0 && (before.Size == 0 || after.Size < before.Size)
}

func narrows(before, after *driver.Column) bool {
	bounds := func(c *driver.Column) (least, most int64) {
		if c.Max == 0 {
			return math.MinInt64, math.MaxInt64
		}
		return c.Min, c.Max
	}
	oldLeast, oldMost := bounds(before)
	least, most := bounds(after)
	return least > oldLeast || most < oldMost
}
