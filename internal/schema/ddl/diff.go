package ddl

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Diff returns a migration, in goose's format, from one schema's roots to another's.
// It is empty if the backend needs no step. [Losses] names what it would destroy.
func Diff(backend string, before, after []*driver.Table, renames Renames) string {
	m := migrate(backend, before, after, renames)
	if m == nil || m.body.Len() == 0 {
		return ""
	}
	return m.String()
}

// Stalls names each step of that migration which holds up other calls for a time
// that grows with its table.
func Stalls(backend string, before, after []*driver.Table, renames Renames) []string {
	if m := migrate(backend, before, after, renames); m != nil {
		return m.stalls
	}
	return nil
}

func migrate(backend string, before, after []*driver.Table, renames Renames) *migration {
	d := dialectOf(backend)
	if d == nil {
		return nil
	}
	m := newMigration(d, before, after, renames)
	m.checkRows()
	// What depends on a table or a column goes before it changes, and comes back after.
	m.dropForeignKeys()
	m.dropIndexes(dropFirst)
	m.dropGenerated(dropFirst)
	m.dropTables()
	m.renameTables()
	m.renameIndexes()
	m.renameForeignKeys()
	inPlace := slices.DeleteFunc(slices.Clone(m.changes), func(c *change) bool { return c.rebuilt })
	for _, c := range inPlace {
		m.dropAndRenameColumns(c)
	}
	// These follow, or SQLite's RENAME COLUMN would rewrite their new foreign keys.
	for _, c := range inPlace {
		m.addAndAlterColumns(c)
	}
	for _, c := range m.changes {
		if c.rebuilt {
			m.rebuild(c)
		}
	}
	m.createTables(slices.DeleteFunc(slices.Clone(m.after), func(t *Table) bool { return m.changeTo(t.Name) != nil }))
	m.createIndexes()
	m.dropIndexes(dropLast)
	m.dropGenerated(dropLast)
	for _, c := range inPlace {
		m.dropColumns(c, dropLast)
	}
	m.addForeignKeys()
	return m
}

// migration is a script from one schema to another.
type migration struct {
	script
	before, after []*Table
	changes       []*change
	indexes       []*oldIndex
	scratches     int
	stalls        []string

	// concurrent lets PostgreSQL build and validate beside other calls. That costs
	// the migration its transaction, which one that copies or is bound to fail needs.
	concurrent bool
}

// change is what happens to a surviving table on one backend.
type change struct {
	*keptTable
	from, to *Table
	rebuilt  bool // its rows move to a new table
}

func newMigration(d *dialect, before, after []*driver.Table, renames Renames) *migration {
	before, after = d.held(before), d.held(after)
	m := &migration{script: script{dialect: d}, before: d.layout(before), after: d.layout(after)}
	for _, s := range match(before, after, renames) {
		m.changes = append(m.changes, &change{keptTable: s, from: tableNamed(m.before, s.before.Name), to: tableNamed(m.after, s.after.Name)})
	}
	for _, c := range m.changes {
		c.rebuilt = m.needsRebuild(c)
	}
	m.concurrent = d.backend == backends.PostgreSQL && !slices.ContainsFunc(m.changes, func(c *change) bool { return c.rebuilt || c.obstacles() != nil })
	m.planIndexes()
	return m
}

func (m *migration) stallf(format string, args ...any) {
	m.stalls = append(m.stalls, fmt.Sprintf(format, args...))
}

func (m *migration) changeTo(name string) *change {
	return find(m.changes, func(c *change) bool { return c.to.Name == name })
}

func (m *migration) changeFrom(name string) *change {
	return find(m.changes, func(c *change) bool { return c.from.Name == name })
}

// unchanged reports whether the old columns keep their values, size and rule for NULL.
func (c *change) unchanged(olds []int) bool {
	return c.keepsValues(olds) && !slices.ContainsFunc(olds, func(old int) bool {
		return c.before.Columns[old].Nullable != c.after.Columns[c.successor(old)].Nullable
	})
}

// keepsValues is unchanged, but for the rule for NULL.
func (c *change) keepsValues(olds []int) bool {
	return !slices.ContainsFunc(olds, func(old int) bool {
		next := c.successor(old)
		return next < 0 || c.before.Columns[old].Size != c.after.Columns[next].Size || narrows(&c.before.Columns[old], &c.after.Columns[next])
	})
}

// keepsNames reports whether the table and the old columns go on under their names.
func (c *change) keepsNames(olds []int) bool {
	return c.from.Name == c.to.Name && !slices.ContainsFunc(olds, func(old int) bool {
		next := c.successor(old)
		return next < 0 || c.before.Columns[old].Name != c.after.Columns[next].Name
	})
}

func (m *migration) needsRebuild(c *change) bool {
	if !c.carries(c.before.Key, c.after.Key) || m.backend == backends.Spanner && !slices.Equal(c.from.Key, c.to.Key) {
		return true
	}
	for i, before := range c.sources {
		after := &c.after.Columns[i]
		switch {
		case before == nil:
			// SQLite adds a required column only with a default, which it cannot drop.
			if m.backend == backends.SQLite && !after.Nullable && !after.Default.Present() {
				return true
			}
		case slices.Contains(c.after.Key, i) && (shortens(before, after) || narrows(before, after)),
			// SQLite cannot alter a column.
			m.backend == backends.SQLite && (before.Nullable != after.Nullable || before.Default != after.Default || before.Serial != after.Serial),
			// Spanner's emulator fails to shorten a column of bytes that holds any.
			m.backend == backends.Spanner && after.Kind == value.KindBytes && shortens(before, after):
			return true
		}
	}
	return m.backend == backends.SQLite && m.altersForeignKeys(c)
}

func (m *migration) dropTables() {
	m.paragraph("")
	for _, table := range m.before {
		if m.changeFrom(table.Name) == nil {
			m.addf("DROP TABLE %s", m.quote(table.Name))
			if m.backend == backends.SQLite {
				m.stallf("dropping the table %s frees it page by page, which blocks writes", table.Name)
			}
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
	if m.backend == backends.PostgreSQL {
		m.renameConstraint(to, keyConstraint(from), keyConstraint(to))
	}
}

func (m *migration) renameConstraint(table, from, to string) {
	m.addf("ALTER TABLE %s RENAME CONSTRAINT %s TO %s", m.quote(table), m.quote(from), m.quote(to))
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

// ScratchPrefix starts the name that a table, a column or an index has for a while.
const ScratchPrefix = "isostore_scratch_"

func (m *migration) scratchName() string {
	m.scratches++
	return ScratchPrefix + strconv.Itoa(m.scratches)
}
