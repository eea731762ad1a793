package ddl

import (
	"fmt"
	"slices"

	"github.com/isostore/isostore/internal/schema/backends"
)

// Generated is a column that the engine computes for an index, where it cannot index
// an expression or only some rows. SELECT * and an INSERT with no column list leave it out.
type Generated struct {
	Name  string
	Type  string
	Expr  string
	Reads []string // the stored columns that Expr names
}

// generate gives the table the column, which indexes may share, and returns its term.
func (t *Table) generate(column Generated) Term {
	if t.generated(column.Name) == nil {
		t.Generated = append(t.Generated, column)
	}
	return Term{Column: column.Name}
}

// generated returns the named generated column, or nil.
func (t *Table) generated(name string) *Generated {
	return find(pointers(t.Generated), func(g *Generated) bool { return g.Name == name })
}

// nullable reports whether a term of an index may be NULL.
func (t *Table) nullable(term Term) bool {
	column := t.column(term.Column)
	return column == nil || column.Nullable
}

// generatedClause serves MySQL and Spanner. The other two index expressions.
func (d *dialect) generatedClause(column Generated) string {
	clause := fmt.Sprintf("%s %s AS (%s)", d.quote(column.Name), column.Type, column.Expr)
	if d.backend == backends.MySQL {
		// Each server skips the other's comment. MySQL before 8.0.23 cannot hide a column. Beside an
		// indexed one that is not stored, MariaDB would copy the table to add or drop any other.
		return clause + " /*!80023 INVISIBLE */ /*M! STORED INVISIBLE */"
	}
	return clause + " HIDDEN"
}

// generatedAction is what becomes of an old generated column.
func (c *change) generatedAction(old *Generated) indexAction {
	next := c.to.generated(old.Name)
	switch {
	case c.rebuilt, slices.ContainsFunc(old.Reads, func(name string) bool { return !c.staysReadable(name) }):
		return dropFirst
	case next == nil:
		return dropLast
	}
	return keep
}

// staysReadable reports whether an expression may name the old column throughout.
func (c *change) staysReadable(name string) bool {
	old := slices.IndexFunc(c.from.Columns, func(column Column) bool { return column.Name == name })
	if next := c.successor(old); next >= 0 {
		return c.to.Columns[next].Name == name
	}
	return c.lingers(&c.before.Columns[old])
}

// actionUnder returns the soonest action among the generated columns of an old index.
func (c *change) actionUnder(old Index) indexAction {
	action := keep
	for _, term := range old.Terms {
		if column := c.from.generated(term.Column); column != nil {
			action = min(action, c.generatedAction(column))
		}
	}
	return action
}

// dropGenerated follows the dropping of the indexes.
func (m *migration) dropGenerated(when indexAction) {
	for _, c := range m.changes {
		table := c.from.Name
		if when == dropLast {
			table = c.to.Name
		}
		for _, column := range pointers(c.from.Generated) {
			if !c.rebuilt && c.generatedAction(column) == when {
				m.addf("ALTER TABLE %s DROP COLUMN %s", m.quote(table), m.quote(column.Name))
			}
		}
	}
}

func (m *migration) addGenerated(c *change) {
	for _, column := range c.to.Generated {
		switch old := c.from.generated(column.Name); {
		case old == nil || c.generatedAction(old) != keep:
			m.addf("ALTER TABLE %s ADD COLUMN %s", m.quote(c.to.Name), m.generatedClause(column))
			if m.backend == backends.MySQL && !c.rebuilt {
				m.stallf("on MariaDB, adding the generated column %s.%s copies the table, which blocks writes", c.to.Name, column.Name)
			}
		case old.Type != column.Type: // Only a folded one on MySQL keeps its name when it changes.
			m.addf("ALTER TABLE %s MODIFY COLUMN %s", m.quote(c.to.Name), m.generatedClause(column))
			m.stallf("resizing the generated column %s.%s copies the table, which blocks writes", c.to.Name, column.Name)
		}
	}
}
