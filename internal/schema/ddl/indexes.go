package ddl

import (
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// indexAction is what a migration does with an index of the old schema.
type indexAction uint8

const (
	dropFirst indexAction = iota // it is in the way of another step
	dropLast                     // it serves until the new indexes are built
	keep
)

type oldIndex struct {
	Index
	table   *Table
	change  *change // nil if the table is dropped
	action  indexAction
	newName string // unless it is dropped first
}

func (m *migration) planIndexes() {
	for _, table := range m.before {
		c := m.changeFrom(table.Name)
		for i, index := range table.Indexes {
			old := &oldIndex{Index: index, table: table, change: c}
			if c != nil && !c.rebuilt {
				declared, generated := &c.before.Indexes[i], c.actionUnder(index)
				old.action, old.newName = m.actionFor(c, declared, generated)
				if index.Unique && old.action == dropFirst && generated != keep && c.hasSameTerms(declared) {
					m.stallf("the index %s is built anew, and refuses no duplicates meanwhile; stop writers first", index.Name)
				}
			}
			m.indexes = append(m.indexes, old)
		}
	}
}

// actionFor decides on an old index, which can outlast its generated columns by no step.
func (m *migration) actionFor(c *change, old *driver.Index, generated indexAction) (_ indexAction, newName string) {
	canRename, columns := m.backend == backends.MySQL || m.backend == backends.PostgreSQL, old.Positions()
	heir := find(pointers(c.after.Indexes), func(next *driver.Index) bool { return c.sameIndex(old, next) })
	// The rule for NULL shapes an index on all but MySQL.
	sameNulls := !slices.ContainsFunc(columns, func(column int) bool {
		next := c.successor(column)
		return next < 0 || c.before.Columns[column].Nullable != c.after.Columns[next].Nullable
	})
	// If only live or fold changes, the columns still fit an index, whatever their new sizes.
	replaced := sameNulls && c.hasSameTerms(old)
	switch {
	case generated == dropFirst, m.backend == backends.Spanner && !c.keepsNames(columns),
		old.Live && c.successor(c.before.Mark()) < 0 && !c.lingers(&c.before.Columns[c.before.Mark()]):
		return dropFirst, ""
	case heir != nil && generated == keep && (sameNulls || m.backend == backends.MySQL) && (canRename || heir.Name == old.Name):
		return keep, heir.Name
	case canRename && (heir != nil || replaced && m.nameIsTaken(old.Name)):
		return dropLast, m.scratchName()
	case !replaced && !c.unchanged(columns) || m.nameIsTaken(old.Name):
		return dropFirst, ""
	}
	return dropLast, old.Name
}

// sameIndex reports whether an old index and a new one hold the same values in the same order.
func (s *keptTable) sameIndex(old, next *driver.Index) bool {
	return s.sameTerms(old, next) && s.carries(old.Fold, next.Fold) && old.Live == next.Live && (!old.Live || s.keepsMark())
}

// sameTerms is sameIndex, but for live and fold.
func (s *keptTable) sameTerms(old, next *driver.Index) bool {
	return old.Unique == next.Unique && slices.EqualFunc(old.Columns, next.Columns, func(a, b driver.Order) bool {
		return s.successor(a.Column) == b.Column && a.Desc == b.Desc
	})
}

func (s *keptTable) hasSameTerms(old *driver.Index) bool {
	return slices.ContainsFunc(s.after.Indexes, func(next driver.Index) bool { return s.sameTerms(old, &next) })
}

// nameIsTaken reports whether the new schema has a table or an index of that name.
func (m *migration) nameIsTaken(name string) bool {
	return slices.ContainsFunc(m.after, func(t *Table) bool {
		return strings.EqualFold(t.Name, name) ||
			slices.ContainsFunc(t.Indexes, func(index Index) bool { return strings.EqualFold(index.Name, name) })
	})
}

func (m *migration) dropIndexes(when indexAction) {
	m.paragraph("")
	for _, old := range m.indexes {
		if old.action != when || old.change == nil && m.backend != backends.Spanner { // Only Spanner will not drop them with the table.
			continue
		}
		table, name := old.table.Name, old.Name
		if when == dropLast {
			table, name = old.change.to.Name, old.newName
		}
		if m.backend == backends.MySQL {
			m.addf("DROP INDEX %s ON %s", m.quote(name), m.quote(table))
		} else {
			m.addf("DROP INDEX %s", m.quote(name))
		}
	}
}

func (m *migration) renameIndexes() {
	staying := slices.DeleteFunc(slices.Clone(m.indexes), func(old *oldIndex) bool { return old.action == dropFirst })
	moves := make([]move, len(staying))
	for i, old := range staying {
		moves[i] = move{old.Name, old.newName}
	}
	m.rename(moves, func(i int, from, to string) {
		if m.backend == backends.MySQL {
			m.addf("ALTER TABLE %s RENAME INDEX %s TO %s", m.quote(staying[i].change.to.Name), m.quote(from), m.quote(to))
		} else {
			m.addf("ALTER INDEX %s RENAME TO %s", m.quote(from), m.quote(to))
		}
	})
}

func (m *migration) createIndexes() {
	m.paragraph("")
	for _, c := range m.changes {
		m.addGenerated(c)
		for _, index := range c.to.Indexes {
			switch {
			case slices.ContainsFunc(m.indexes, func(old *oldIndex) bool { return old.action == keep && old.newName == index.Name }):
			case m.concurrent:
				m.stepwise = true
				m.defineFolding(index)
				m.addf("CREATE %s CONCURRENTLY %s", index.kind(), m.indexClause(c.to, index))
			default:
				m.createIndex(c.to, index)
				if !c.rebuilt && (m.backend == backends.SQLite || m.backend == backends.PostgreSQL) {
					m.stallf("building the index %s blocks writes", index.Name)
				}
			}
		}
	}
}
