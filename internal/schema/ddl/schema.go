// Package ddl writes the SQL that creates a schema, and that changes one into
// another, for each backend that stores one.
//
// A backend is "mysql", "postgresql", "spanner" or "sqlite". Any other has no
// DDL, and gets empty results.
package ddl

import (
	"slices"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/tableorder"
	"github.com/isostore/isostore/store/driver"
)

// Table is a table as one backend holds it. Unlike a [driver.Table] it names its
// columns, so that tables from two schemas, or from a live database, compare.
type Table struct {
	Name        string
	Columns     []Column
	Generated   []Generated
	Key         []string
	Indexes     []Index
	ForeignKeys []ForeignKey
}

// Column is a column as one backend holds it.
type Column struct {
	Name     string
	Type     string // as the DDL spells it, with its collation
	Nullable bool
	Default  string // as the DDL spells it, or empty
	Serial   bool   // the engine counts its values; Spanner never does
}

// Index is a secondary index.
type Index struct {
	Name   string
	Unique bool
	Terms  []Term
	Where  string // the rows that it holds, if it is partial

	// NullFiltered leaves out the rows with a NULL in it. On Spanner those would clash.
	NullFiltered bool
}

// Term is one column of an index.
type Term struct {
	Column string
	Desc   bool
	Fold   bool // the index holds a call of casefold.Function on it
}

// ForeignKey is a reference from Columns to the columns Key of Table.
type ForeignKey struct {
	Name    string
	Columns []string
	Table   string
	Key     []string
	Cascade bool
}

// Layout returns the tables that the backend holds for the roots and their children.
func Layout(backend string, roots []*driver.Table) []*Table {
	d := dialectOf(backend)
	if d == nil {
		return nil
	}
	return d.layout(roots)
}

func (d *dialect) layout(roots []*driver.Table) []*Table {
	sources := driver.Flatten(d.held(roots))
	keys := make(map[string][]string, len(sources))
	for _, source := range sources {
		keys[source.Name] = columnNames(source, source.Key)
	}
	tables := make([]*Table, len(sources))
	for i, source := range sources {
		table := &Table{Name: source.Name, Key: keys[source.Name]}
		for _, column := range source.Columns {
			table.Columns = append(table.Columns, Column{
				Name: column.Name, Type: d.typeOf(&column), Nullable: column.Nullable, Default: d.defaultOf(&column),
				Serial: column.Serial && d.backend != backends.Spanner,
			})
		}
		for _, index := range pointers(source.Indexes) {
			table.Indexes = append(table.Indexes, d.layOutIndex(table, source, index))
		}
		for _, key := range source.ForeignKeys {
			table.ForeignKeys = append(table.ForeignKeys, ForeignKey{
				Name: key.Name, Columns: columnNames(source, key.Columns), Table: key.Table, Key: keys[key.Table], Cascade: key.Cascade,
			})
		}
		tables[i] = table
	}
	return tables
}

// layOutIndex also gives the table the generated columns that the index needs.
func (d *dialect) layOutIndex(table *Table, source *driver.Table, declared *driver.Index) Index {
	index := Index{Name: declared.Name, Unique: declared.Unique}
	for _, order := range declared.Columns {
		column := &source.Columns[order.Column]
		term := Term{Column: column.Name, Desc: order.Desc}
		if declared.Folds(order.Column) {
			term = d.foldedTerm(table, column, order.Desc)
		}
		index.Terms = append(index.Terms, term)
		index.NullFiltered = index.NullFiltered || d.backend == backends.Spanner && index.Unique && column.Nullable
	}
	if declared.Live {
		d.exemptDeleted(table, source, declared, &index)
	}
	return index
}

func columnNames(table *driver.Table, positions []int) []string {
	names := make([]string, len(positions))
	for i, position := range positions {
		names[i] = table.Columns[position].Name
	}
	return names
}

// column returns the named column, or nil.
func (t *Table) column(name string) *Column {
	return find(pointers(t.Columns), func(c *Column) bool { return c.Name == name })
}

func tableNamed(tables []*Table, name string) *Table {
	return find(tables, func(t *Table) bool { return t.Name == name })
}

// find returns the first item that is wanted, or nil.
func find[T any](items []*T, wanted func(*T) bool) *T {
	if i := slices.IndexFunc(items, wanted); i >= 0 {
		return items[i]
	}
	return nil
}

// refsOf describes a table to package tableorder. To DDL none is optional: any
// foreign key can be added after the tables.
func refsOf(table *Table) (name string, refs []tableorder.Ref) {
	for _, key := range table.ForeignKeys {
		refs = append(refs, tableorder.Ref{Table: key.Table})
	}
	return table.Name, refs
}
