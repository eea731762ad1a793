// Package entity reads a project's model package into the tables that store it,
// and refuses whatever could not behave the same on every engine.
package entity

import (
	"go/token"
	"go/types"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Model is a checked model package.
type Model struct {
	Entities []*Entity       // by name
	Names    naming.Scope    // what the package declares, and the entities' plurals
	Renames  *naming.Renames // the generated names that got a suffix
	Warnings []string        // each starts with its file and line

	source *Source
}

// Entity is an aggregate root.
type Entity struct {
	Table

	Name          string
	Plural        string // the type of a slice of them
	DeclarePlural bool   // the model does not declare that type itself

	// OwnSortKey is nil unless the model declares the type of the sort keys itself.
	OwnSortKey *SortKey

	// State names the struct that holds the fields of an aggregate whose own are
	// private. Paths then start from it.
	State string

	Children  []*Children
	Relations []Relation

	// RelationsInState says that ReadonlyReference is a field of State.
	RelationsInState bool

	indexes       []directive
	refDirectives []directive
	references    *types.Var
}

// Table is a table and the struct fields that fill it.
type Table struct {
	Def    *driver.Table
	Fields []*Field // an owned table has more columns than these

	Struct  types.Type // that has the fields
	Objects []*Object  // inner ones first

	pos    token.Pos
	was    string
	groups []group // the declared indexes
	refs   []*reference
}

// Children is a slice of owned structs.
type Children struct {
	Table

	Path     string     // the selector of the slice
	Slice    types.Type // its type
	Element  types.Type // the struct
	Pointers bool       // the slice holds pointers to it
}

// Field is a struct field that is stored in one column.
type Field struct {
	driver.Column

	Position int    // of the column
	Path     string // the selector: "Balance.Amount"
	Type     Type

	Object *Object // the innermost whole value object around it, if any

	// Guards holds the paths of the value objects that begin with this field and
	// have a Valid method.
	Guards []string

	Key    bool
	Lookup bool // part of the key or of a unique index
	Filter bool // a ref, or part of a composite key or of a declared index
	Sort   bool

	pos      token.Pos
	label    string // for errors: "Staff.Email"
	tag      tag
	was      string
	refersTo *Field // the part of a key that it holds
	fill     value.Value
	sorts    []group // the ascending index of each sort option

	// reformed describes the stored form, if version 1 has another.
	reformed string

	// zeroValid is what the Valid methods that see the field make of its zero value.
	zeroValid Verdict
}

// Relation is a field of ReadonlyReference, or a reference of an owned child.
type Relation struct {
	Field  string
	Entity *Entity
	Many   bool

	// The related rows are those whose columns To equal this row's columns From.
	From, To []int
	Through  *Through // if set, it stands between the two
}

// KeyFields returns the fields of the key, in order.
func (e *Entity) KeyFields() []*Field {
	return e.Select(func(f *Field) bool { return f.Key })
}

// Select returns the fields that pass the test.
func (t *Table) Select(test func(*Field) bool) []*Field {
	var selected []*Field
	for _, f := range t.Fields {
		if test(f) {
			selected = append(selected, f)
		}
	}
	return selected
}

// Tables returns the entity's own table, and then its children's.
func (e *Entity) Tables() []*Table {
	tables := []*Table{&e.Table}
	for _, children := range e.Children {
		tables = append(tables, &children.Table)
	}
	return tables
}

// Schema returns the model as db/schema.json holds it.
func (m *Model) Schema() *schemafile.Schema {
	schema := &schemafile.Schema{Renames: ddl.Renames{Tables: map[string]string{}, Columns: map[ddl.ColumnRef]string{}}}
	for _, e := range m.Entities {
		schema.Tables = append(schema.Tables, e.Def)
		for _, t := range e.Tables() {
			if t.was != "" {
				schema.Renames.Tables[t.Def.Name] = t.was
			}
			for _, f := range t.Fields {
				if f.was != "" {
					schema.Renames.Columns[ddl.ColumnRef{Table: t.Def.Name, Column: f.Name}] = f.was
				}
			}
		}
	}
	return schema
}
