package entity

import (
	"go/token"
	"strings"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// newTable returns a table with no columns, named by its options or else after name.
func (l *loader) newTable(pos token.Pos, label, entity, name string, options tag) Table {
	name = naming.Table(name)
	if chosen, ok := options["table"]; ok {
		if name = chosen; !schemafile.ValidName(name) || len(name) > naming.MaxTableName || naming.SystemTable(name) {
			l.refuseName(pos, label, name, naming.MaxTableName)
		}
	}
	t := Table{Def: &driver.Table{Name: name, Entity: entity}, pos: pos}
	if options["was"] != name {
		t.was = options["was"]
	}
	return t
}

// sqlNames maps the names of tables, indexes and foreign keys to what has them. On
// some engines they share one namespace, and case does not count.
type sqlNames map[string]string

// claim names an index or a foreign key after its columns.
func (n sqlNames) claim(prefix string, table *driver.Table, columns []int, suffix string) string {
	parts := []string{prefix, table.Name}
	for _, column := range columns {
		parts = append(parts, table.Columns[column].Name)
	}
	name := strings.Join(parts, "_") + suffix
	if len(name) > naming.MaxName || n[strings.ToLower(name)] != "" {
		name = naming.Hashed(name, strings.Join(parts, ".")+"/"+suffix, naming.MaxName)
	}
	n[strings.ToLower(name)] = table.Entity
	return name
}

// buildTables fills in each table's definition.
func (l *loader) buildTables(entities []*Entity) {
	names := sqlNames{}
	for _, e := range entities {
		for _, t := range e.Tables() {
			folded := strings.ToLower(t.Def.Name)
			if other := names[folded]; other != "" {
				l.refusef(t.pos, "%s would share the table %s with %s; name one with table=", t.Def.Entity, t.Def.Name, other)
			}
			names[folded] = t.Def.Entity
		}
	}
	for _, e := range entities {
		l.addColumns(&e.Table, nil)
		for _, f := range e.KeyFields() {
			e.Def.Key = append(e.Def.Key, f.Position)
		}
		for _, children := range e.Children {
			l.buildOwnedTable(e, &children.Table, names)
		}
		for _, t := range e.Tables() {
			l.addIndexes(t, names)
			for _, r := range t.refs {
				l.checkSharedParts(r)
				t.Def.ForeignKeys = append(t.Def.ForeignKeys, driver.ForeignKey{
					Name: names.claim("fk", t.Def, positions(r.fields), ""), Columns: positions(r.fields), Table: r.target.Def.Name, Cascade: r.cascade,
				})
			}
			l.checkTableLimits(t)
		}
	}
}

// addColumns gives the table its fields' columns, and then ours.
func (l *loader) addColumns(t *Table, ours []driver.Column) {
	owners, specNames := map[string]string{}, l.renames.Scope("repository."+t.Def.Entity+"Where")
	for _, column := range ours {
		owners[strings.ToLower(column.Name)] = "the column that ties a child to its root"
		specNames.Take(column.Field)
	}
	for _, f := range t.Fields {
		// A number on the second name would tie the data to the order of the fields.
		folded := strings.ToLower(f.Name)
		if other := owners[folded]; other != "" {
			l.refusef(f.pos, "%s would share the column %s with %s; name it with column=", f.label, f.Name, other)
		}
		owners[folded] = f.label
		if f.refersTo != nil {
			l.inheritSize(f)
		}
		l.readFill(f)
		f.MayVary = f.Type.ByMethod() && !f.Key && !f.Filter && !f.Sort
		f.Field = specNames.Claim(f.Field)
		t.Def.Columns = append(t.Def.Columns, f.Column)
	}
	t.Def.Columns = append(t.Def.Columns, ours...)
}

// buildOwnedTable keys a child by its root and its position. Those columns are not
// named after the entity, so that they outlast its renaming.
func (l *loader) buildOwnedTable(e *Entity, t *Table, names sqlNames) {
	columnNames, fieldNames := naming.NewScope("root_position"), naming.NewScope("RootPosition")
	var ours []driver.Column
	for _, f := range e.KeyFields() {
		ours = append(ours, driver.Column{
			Name: columnNames.Claim(naming.Column("root_" + strings.ToLower(f.Name))), Field: fieldNames.Claim("Root" + f.Field),
			Kind: f.Kind, Size: f.Size, Min: f.Min, Max: f.Max,
		})
	}
	l.addColumns(t, append(ours, driver.Column{Name: "root_position", Field: "RootPosition", Kind: value.KindInt}))
	for column := len(t.Fields); column < len(t.Def.Columns); column++ {
		t.Def.Key = append(t.Def.Key, column)
	}
	root := t.Def.Key[:len(ours):len(ours)]
	t.Def.ForeignKeys = []driver.ForeignKey{{Name: names.claim("fk", t.Def, root, ""), Columns: root, Table: e.Def.Name, Cascade: true}}
	e.Def.Owned = append(e.Def.Owned, t.Def)
}
