package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// obstacle is a new constraint that the rows in place are bound to break, since
// they all get the same value for its columns.
type obstacle struct {
	column int
	name   string
	unique bool // else a foreign key
}

func (s *keptTable) obstacles() []obstacle {
	var found []obstacle
	for _, index := range s.after.Indexes {
		varies := func(column int) bool { return s.sources[column] != nil || s.startsNull(column) }
		if index.Unique && !slices.ContainsFunc(index.Positions(), varies) {
			found = append(found, obstacle{index.Columns[0].Column, index.Name, true})
		}
	}
	for _, key := range s.after.ForeignKeys {
		i := s.deciding(key)
		if column := &s.after.Columns[i]; s.sources[i] == nil && initial(column) == Zero(column) {
			found = append(found, obstacle{i, key.Name, false})
		}
	}
	return found
}

// deciding returns the column that says what the rows in place refer to: one that starts NULL, or else
// one that is new, or else the first. A new part of the table's own key comes from its target's.
func (s *keptTable) deciding(key driver.ForeignKey) int {
	isNew := func(column int) bool { return s.sources[column] == nil && !slices.Contains(s.after.Key, column) }
	for _, test := range []func(int) bool{s.startsNull, isNew} {
		if i := slices.IndexFunc(key.Columns, test); i >= 0 {
			return key.Columns[i]
		}
	}
	return key.Columns[0]
}

// startsNull reports whether the column is new, and NULL in all the rows in place.
func (s *keptTable) startsNull(column int) bool {
	return s.sources[column] == nil && !initial(&s.after.Columns[column]).Present()
}

// startsFilled reports whether the column is new, and has a fill in all the rows in place.
func (s *keptTable) startsFilled(column int) bool {
	c := &s.after.Columns[column]
	return s.sources[column] == nil && c.Default.Present() && c.Default != Zero(c)
}

// checkRows stops a migration that is bound to fail before it has changed anything,
// on the backends that could not take the changes back.
func (m *migration) checkRows() {
	m.paragraph("")
	for _, c := range m.changes {
		for _, o := range c.obstacles() {
			table, allowed := m.quote(c.from.Name), 0
			if o.unique {
				allowed = 1
			}
			tooMany := fmt.Sprintf("(SELECT COUNT(*) FROM %s) > %d", table, allowed)
			message := fmt.Sprintf("the rows in place would break %s: add %s as optional and fill it first", o.name, c.to.Columns[o.column].Name)
			switch {
			case m.backend == backends.Spanner:
				m.addf("DELETE FROM %s\nWHERE IF(%s, ERROR('%s'), FALSE)", table, tooMany, message)
			case m.backend == backends.MySQL && c.from.Name == c.to.Name && !c.rebuilt: // A run that resumes repeats each SET.
				m.stopIf(tooMany, message)
			}
		}
		for _, key := range c.after.ForeignKeys {
			m.checkFill(c, key)
		}
	}
}

// checkFill looks for the row that a new reference is filled with. MySQL and PostgreSQL
// would miss it only once the foreign key refuses each insert of the running binary.
func (m *migration) checkFill(c *change, key driver.ForeignKey) {
	column, target := &c.after.Columns[key.Columns[0]], m.changeTo(key.Table)
	filled := !slices.ContainsFunc(key.Columns, func(column int) bool { return !c.startsFilled(column) })
	if !filled || c.rebuilt || !c.keepsNames(nil) || target == nil || target.rebuilt || !target.keepsNames(target.before.Key) {
		return
	}
	equal := make([]string, len(key.Columns))
	for i, part := range key.Columns {
		equal[i] = m.quote(target.to.Key[i]) + " = " + m.literal(c.after.Columns[part].Default)
	}
	missing := fmt.Sprintf("EXISTS (SELECT 1 FROM %s) AND NOT EXISTS (SELECT 1 FROM %s WHERE %s)",
		m.quote(c.to.Name), m.quote(key.Table), strings.Join(equal, " AND "))
	message := fmt.Sprintf("%s lacks the row that %s.%s is filled with: insert it", key.Table, c.to.Name, column.Name)
	switch {
	case m.backend == backends.MySQL:
		m.stopIf(missing, message)
	case m.concurrent: // On one line, for goose.
		m.addf("DO $isostore$ BEGIN IF %s THEN RAISE '%s'; END IF; END $isostore$", missing, message)
	}
}

// stopIf makes MySQL fail with the message. Outside a stored program, it raises one
// only by quoting a value that it refuses.
func (m *migration) stopIf(condition, message string) {
	m.addf("SET SESSION foreign_key_checks = IF(%s,\n  '%s', 'ON')", condition, message)
}
