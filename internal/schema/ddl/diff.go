package ddl

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Diff returns a migration, in goose's format, from one schema's roots to another's.
// It is empty if the backend needs no step. [Losses] names what it would destroy.
func Diff(backend string, before, after []*driver.Table, renames Renames) string {
	d := dialectOf(backend)
	if d == nil {
		return ""
	}
	m := newMigration(d, before, after, renames)
	// What depends on a table or a column goes before it changes, and comes back after.
	m.dropForeignKeys()
	m.dropIndexes()
	m.dropTables()
	m.renameTables()
	for _, c := range m.changes {
		if !c.rebuilt {
			m.alter(c)
		}
	}
	// These follow, or SQLite's RENAME COLUMN would rewrite their new foreign keys.
	for _, c := range m.changes {
		if c.rebuilt {
			m.rebuild(c)
		}
	}
	m.createTables(slices.DeleteFunc(slices.Clone(m.after), func(t *Table) bool { return m.changeTo(t.Name) != nil }))
	m.createIndexes()
	m.addForeignKeys()
	if m.body.Len() == 0 {
		return ""
	}
	return m.String()
}

// migration is a script from one schema to another.
type migration struct {
	script
	before, after []*Table
	changes       []*change
	scratches     int
}

// change is what happens to a surviving table on one backend.
type change struct {
	*survivor
	from, to *Table
	rebuilt  bool // its rows move to a new table
}

func newMigration(d *dialect, before, after []*driver.Table, renames Renames) *migration {
	m := &migration{script: script{dialect: d}, before: d.layout(before), after: d.layout(after)}
	for _, s := range match(before, after, renames) {
		m.changes = append(m.changes, &change{survivor: s, from: tableNamed(m.before, s.before.Name), to: tableNamed(m.after, s.after.Name)})
	}
	for _, c := range m.changes {
		c.rebuilt = m.needsRebuild(c)
	}
	return m
}

func (m *migration) changeTo(name string) *change {
	return find(m.changes, func(c *change) bool { return c.to.Name == name })
}

func (m *migration) changeFrom(name string) *change {
	return find(m.changes, func(c *change) bool { return c.from.Name == name })
}

// source returns the old column behind a new one, or nil, and the new one.
func (c *change) source(name string) (before, after *driver.Column) {
	i := slices.IndexFunc(c.after.Columns, func(column driver.Column) bool { return column.Name == name })
	return c.sources[i], &c.after.Columns[i]
}

// stays reports whether a column keeps its name and its rule for NULL.
func (c *change) stays(name string) bool {
	before, after := c.source(name)
	return before != nil && before.Name == name && before.Nullable == after.Nullable
}

// untouched reports whether nothing at all happens to the columns.
func (c *change) untouched(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		before, after := c.source(name)
		return !c.stays(name) || before.Size != after.Size || narrows(before, after)
	})
}

func (m *migration) needsRebuild(c *change) bool {
	if len(c.from.Key) != len(c.to.Key) {
		return true
	}
	for i, name := range c.to.Key {
		before, after := c.source(name)
		if before.Name != c.from.Key[i] || shortens(before, after) || narrows(before, after) || m.backend == Spanner && before.Name != name {
			return true
		}
	}
	for i, before := range c.sources {
		after := &c.after.Columns[i]
		// SQLite cannot alter a constraint, or add a required column that has no default.
		if m.backend == SQLite && after.Nullable != (before == nil || before.Nullable) {
			return true
		}
		// Spanner's emulator fails to shorten a column of bytes that holds any.
		if m.backend == Spanner && before != nil && after.Kind == value.KindBytes && shortens(before, after) {
			return true
		}
	}
	if m.backend != SQLite {
		return false
	}
	return len(c.from.ForeignKeys) != len(c.to.ForeignKeys) ||
		slices.ContainsFunc(c.to.ForeignKeys, func(key ForeignKey) bool { return !m.sameForeignKey(c, key) })
}

func contains[T any](items []T, item T) bool {
	return slices.ContainsFunc(items, func(other T) bool { return reflect.DeepEqual(item, other) })
}

// sameForeignKey reports whether both schemas have the foreign key, on the same data.
func (m *migration) sameForeignKey(c *change, key ForeignKey) bool {
	target := m.changeTo(key.Table)
	return contains(c.from.ForeignKeys, key) && contains(c.to.ForeignKeys, key) &&
		target != nil && target.from.Name == key.Table && c.untouched(key.Columns) && target.untouched(key.Key)
}

func (m *migration) keepsForeignKey(c *change, key ForeignKey) bool {
	if c == nil || c.rebuilt || !m.sameForeignKey(c, key) || m.changeTo(key.Table).rebuilt {
		return false
	}
	// MySQL will not drop an index that a foreign key may be using.
	return m.backend != MySQL || !slices.ContainsFunc(c.from.Indexes, func(index Index) bool {
		return index.Terms[0].Column == key.Columns[0] && !c.keepsIndex(index)
	})
}

func (c *change) keepsIndex(index Index) bool {
	return c != nil && !c.rebuilt && contains(c.from.Indexes, index) && contains(c.to.Indexes, index) &&
		!slices.ContainsFunc(index.Terms, func(term Term) bool { return !c.stays(term.Column) })
}

func (m *migration) dropForeignKeys() {
	if m.backend == SQLite {
		return // They go with their table.
	}
	kind := "CONSTRAINT"
	if m.backend == MySQL {
		kind = "FOREIGN KEY"
	}
	m.paragraph("")
	for _, table := range m.before {
		for _, key := range table.ForeignKeys {
			if !m.keepsForeignKey(m.changeFrom(table.Name), key) {
				m.addf("ALTER TABLE %s DROP %s %s", m.quote(table.Name), kind, m.quote(key.Name))
			}
		}
	}
}

func (m *migration) dropIndexes() {
	m.paragraph("")
	for _, table := range m.before {
		c := m.changeFrom(table.Name)
		for _, index := range table.Indexes {
			switch {
			case c.keepsIndex(index), c == nil && m.backend != Spanner: // Only Spanner will not drop them with the table.
			case m.backend == MySQL:
				m.addf("DROP INDEX %s ON %s", m.quote(index.Name), m.quote(table.Name))
			default:
				m.addf("DROP INDEX %s", m.quote(index.Name))
			}
		}
	}
}

func (m *migration) dropTables() {
	m.paragraph("")
	for _, table := range m.before {
		if m.changeFrom(table.Name) == nil {
			m.addf("DROP TABLE %s", m.quote(table.Name))
		}
	}
}

func (m *migration) renameTables() {
	var moves []move
	for _, c := range m.changes {
		moves = append(moves, move{c.from.Name, c.to.Name})
	}
	m.paragraph("")
	m.rename(moves, func(_ int, from, to string) { m.renameTable(from, to) })
}

func (m *migration) renameTable(from, to string) {
	m.addf("ALTER TABLE %s RENAME TO %s", m.quote(from), m.quote(to))
	if m.backend == PostgreSQL {
		m.addf("ALTER TABLE %s RENAME CONSTRAINT %s TO %s", m.quote(to), m.quote(keyConstraint(from)), m.quote(keyConstraint(to)))
	}
}

type move struct{ from, to string }

// rename makes the moves, by way of a scratch name where a name is still in use.
// Some engines ignore case, so a change of case alone goes that way too.
func (m *migration) rename(moves []move, step func(i int, from, to string)) {
	places := make([]string, len(moves))
	for i, mv := range moves {
		places[i] = mv.from
		if mv.from != mv.to && slices.ContainsFunc(moves, func(other move) bool { return strings.EqualFold(other.to, mv.from) }) {
			places[i] = m.scratchName()
			step(i, mv.from, places[i])
		}
	}
	for i, mv := range moves {
		if places[i] != mv.to {
			step(i, places[i], mv.to)
		}
	}
}

func (m *migration) scratchName() string {
	m.scratches++
	return "isostore_scratch_" + strconv.Itoa(m.scratches)
}

func (m *migration) createIndexes() {
	m.paragraph("")
	for _, c := range m.changes {
		for _, index := range c.to.Indexes {
			if !c.keepsIndex(index) {
				m.createIndex(c.to, index)
			}
		}
	}
}

func (m *migration) addForeignKeys() {
	if m.backend == SQLite {
		return // They came with their table.
	}
	m.paragraph("")
	for _, c := range m.changes {
		for _, key := range c.to.ForeignKeys {
			if !m.keepsForeignKey(c, key) {
				m.addForeignKey(c.to.Name, key)
			}
		}
	}
}
