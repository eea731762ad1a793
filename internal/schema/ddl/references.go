package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// sameForeignKey returns the position of the new foreign key that ties the same data
// together as the old one at position old, or -1.
func (m *migration) sameForeignKey(c *change, old int) int {
	key := c.before.ForeignKeys[old]
	target := m.changeFrom(key.Table)
	if target == nil || !c.keepsValues(key.Columns) || !target.carries(target.before.Key, target.after.Key) || !target.unchanged(target.before.Key) {
		return -1
	}
	return slices.IndexFunc(c.after.ForeignKeys, func(next driver.ForeignKey) bool {
		return next.Table == target.to.Name && next.Cascade == key.Cascade && c.carries(key.Columns, next.Columns)
	})
}

// altersForeignKeys reports whether a foreign key changes in a way that SQLite has no
// statement for. It can add one with its column, and has no use for their names.
func (m *migration) altersForeignKeys(c *change) bool {
	kept := make([]bool, len(c.to.ForeignKeys))
	for old, key := range c.from.ForeignKeys {
		next := m.sameForeignKey(c, old)
		if next < 0 || !slices.Equal(key.Key, c.to.ForeignKeys[next].Key) {
			return true
		}
		kept[next] = true
	}
	for i, key := range c.after.ForeignKeys {
		if !kept[i] && (len(key.Columns) > 1 || c.sources[key.Columns[0]] != nil) {
			return true
		}
	}
	return false
}

// keptAs is sameForeignKey for a foreign key that can stay in force throughout.
func (m *migration) keptAs(c *change, old int) int {
	if c == nil || c.rebuilt {
		return -1
	}
	next, key := m.sameForeignKey(c, old), c.before.ForeignKeys[old]
	if next < 0 || m.changeFrom(key.Table).rebuilt {
		return -1
	}
	if m.backend == backends.PostgreSQL {
		return next // It alone can rename one, and alter its columns.
	}
	target := m.changeFrom(key.Table)
	// MySQL will not drop an index that a foreign key may be using.
	losesIndex := m.backend == backends.MySQL && slices.ContainsFunc(m.indexes, func(index *oldIndex) bool {
		return index.change == c && index.action == dropFirst && index.Terms[0].Column == c.from.ForeignKeys[old].Columns[0]
	})
	if losesIndex || target.changesSerial() || key.Name != c.after.ForeignKeys[next].Name || !c.unchanged(key.Columns) ||
		!c.keepsNames(key.Columns) || !target.keepsNames(target.before.Key) {
		return -1
	}
	return next
}

func (m *migration) dropForeignKeys() {
	if m.backend == backends.SQLite {
		return // They go with their table.
	}
	kind := "CONSTRAINT"
	if m.backend == backends.MySQL {
		kind = "FOREIGN KEY"
	}
	m.paragraph("")
	for _, table := range m.before {
		for i, key := range table.ForeignKeys {
			if m.keptAs(m.changeFrom(table.Name), i) < 0 {
				m.addf("ALTER TABLE %s DROP %s %s", m.quote(table.Name), kind, m.quote(key.Name))
			}
		}
	}
}

func (m *migration) renameForeignKeys() {
	for _, c := range m.changes {
		var moves []move
		for i, key := range c.from.ForeignKeys {
			if next := m.keptAs(c, i); next >= 0 {
				moves = append(moves, move{key.Name, c.to.ForeignKeys[next].Name})
			}
		}
		m.rename(moves, func(_ int, from, to string) { m.renameConstraint(c.to.Name, from, to) })
	}
}

func (m *migration) addForeignKeys() {
	if m.backend == backends.SQLite {
		return // They came with their table or their column.
	}
	m.paragraph("")
	for _, c := range m.changes {
		kept := make([]int, len(c.from.ForeignKeys))
		for old := range kept {
			kept[old] = m.keptAs(c, old)
		}
		for i := range c.to.ForeignKeys {
			if !slices.Contains(kept, i) {
				m.addForeignKeyToRows(c, i)
			}
		}
	}
}

// addForeignKeyToRows binds new writes first, and then checks the rows in place
// with no lock on them.
func (m *migration) addForeignKeyToRows(c *change, i int) {
	table, key := m.quote(c.to.Name), c.to.ForeignKeys[i]
	switch {
	case m.concurrent:
		m.stepwise = true
		m.addf("ALTER TABLE %s ADD %s NOT VALID", table, m.foreignKeyClause(key))
		m.addf("ALTER TABLE %s VALIDATE CONSTRAINT %s", table, m.quote(key.Name))
	case m.backend == backends.MySQL:
		m.paragraph("With its checks on, MySQL copies the table to add a foreign key.")
		m.addf("SET SESSION foreign_key_checks = OFF")
		m.addForeignKey(c.to.Name, key)
		m.addf("SET SESSION foreign_key_checks = ON")
		if !slices.ContainsFunc(c.after.ForeignKeys[i].Columns, c.startsNull) {
			m.stopIf("EXISTS ("+m.dangling(c.to.Name, key)+")", "the rows in place break "+key.Name)
		}
		m.paragraph("")
	default:
		m.addForeignKey(c.to.Name, key)
		if m.backend == backends.PostgreSQL && !c.rebuilt {
			m.stallf("checking the foreign key %s blocks writes", key.Name)
		}
	}
}

// dangling selects the rows that refer to none.
func (d *dialect) dangling(table string, key ForeignKey) string {
	var present, equal []string
	for i, column := range key.Columns {
		present = append(present, "c."+d.quote(column)+" IS NOT NULL")
		equal = append(equal, "p."+d.quote(key.Key[i])+" = c."+d.quote(column))
	}
	return fmt.Sprintf("SELECT 1 FROM %s AS c WHERE %s\n  AND NOT EXISTS (SELECT 1 FROM %s AS p WHERE %s)",
		d.quote(table), strings.Join(present, " AND "), d.quote(key.Table), strings.Join(equal, " AND "))
}
