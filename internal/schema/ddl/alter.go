package ddl

import (
	"fmt"
	"strconv"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func (m *migration) dropColumns(c *change, when indexAction) {
	for _, column := range c.dropped() {
		if c.lingers(column) != (when == dropLast) {
			continue
		}
		m.addf("ALTER TABLE %s DROP COLUMN %s", m.quote(c.to.Name), m.quote(column.Name))
		if m.backend == backends.SQLite {
			m.stallf("dropping %s.%s rewrites the table, which blocks writes", c.to.Name, column.Name)
		}
	}
}

func (m *migration) dropAndRenameColumns(c *change) {
	table := m.quote(c.to.Name)
	m.paragraph("")
	m.dropColumns(c, dropFirst)
	var moves []move
	var moved []Column
	for i, source := range c.sources {
		if source != nil {
			moves, moved = append(moves, move{source.Name, c.to.Columns[i].Name}), append(moved, *c.from.column(source.Name))
		}
	}
	m.rename(moves, func(i int, from, to string) { m.renameColumn(table, moved[i], from, to) })
}

func (m *migration) renameColumn(table string, column Column, from, to string) {
	if m.backend != backends.Spanner {
		m.addf("ALTER TABLE %s RENAME COLUMN %s TO %s", table, m.quote(from), m.quote(to))
		return
	}
	m.paragraph(fmt.Sprintf("Spanner cannot rename %s to %s, so its values are copied. Stop writers first.", from, to))
	column.Name = to
	blank := Column{Name: to, Type: column.Type, Nullable: true}
	m.addf("ALTER TABLE %s ADD COLUMN %s", table, m.columnClause(blank))
	m.updateAll(table, to, fix{when: "TRUE", then: m.quote(from)})
	m.alterColumn(table, blank, column)
	m.addf("ALTER TABLE %s DROP COLUMN %s", table, m.quote(from))
	m.paragraph("")
}

func (m *migration) addAndAlterColumns(c *change) {
	table := m.quote(c.to.Name)
	m.paragraph("")
	for i, source := range c.sources {
		column, after := c.to.Columns[i], &c.after.Columns[i]
		if source == nil {
			m.addColumn(c, i)
			continue
		}
		fixes := m.fixes(m.quote(column.Name), source, after)
		for _, fix := range fixes {
			m.updateAll(table, column.Name, fix)
		}
		if before := *c.from.column(source.Name); before.Serial != column.Serial {
			m.alterSerial(c.to.Name, before, column)
			continue
		}
		m.alterColumn(table, *c.from.column(source.Name), column)
		switch name := c.to.Name + "." + column.Name; {
		case m.backend == backends.MySQL && changesLength(source, after), m.backend == backends.PostgreSQL && shortens(source, after) && after.Kind == value.KindString:
			m.stallf("resizing %s copies the table, which blocks writes", name)
		case fixes != nil && m.backend != backends.Spanner:
			m.stallf("replacing the values that %s can no longer hold blocks writes to their rows", name)
		}
	}
}

// changesLength reports whether MySQL must write each value anew: to cut it, or because
// its length takes another number of bytes.
func changesLength(before, after *driver.Column) bool {
	lengthBytes := func(c *driver.Column) int {
		switch {
		case c.Long():
			return 3
		case c.Size > 255, c.Kind == value.KindString && 4*c.Size > 255:
			return 2
		}
		return 1
	}
	return shortens(before, after) || lengthBytes(before) != lengthBytes(after)
}

// addColumn gives the rows in place their value by a default.
func (m *migration) addColumn(c *change, i int) {
	table, column, filled := m.quote(c.to.Name), c.to.Columns[i], c.after.Columns[i]
	filled.Default = initial(&filled)
	added := column
	added.Default = m.defaultOf(&filled)
	clause := m.columnClause(added)
	key := find(pointers(c.to.ForeignKeys), func(key *ForeignKey) bool { return key.Columns[0] == column.Name })
	if m.backend == backends.SQLite && key != nil {
		clause += " CONSTRAINT " + m.quote(key.Name) + " " + m.references(*key)
	}
	switch long := m.backend == backends.MySQL && filled.Long() && filled.Default.Present(); {
	case long && filled.Default.Text() == "" && !filled.Nullable:
		m.paragraph("MySQL copies the table to add a long column with a default, but for an empty one outside strict mode.")
		m.addf("SET @isostore_sql_mode = @@sql_mode, SESSION sql_mode = ''")
		m.addf("ALTER TABLE %s ADD COLUMN %s %s NOT NULL DEFAULT ''", table, m.quote(column.Name), column.Type)
		m.addf("SET SESSION sql_mode = @isostore_sql_mode")
		m.addf("ALTER TABLE %s MODIFY COLUMN %s", table, clause)
		m.paragraph("")
	case long:
		m.stallf("adding %s.%s, which is long and does not start empty, copies the table and blocks writes (not on MariaDB); "+
			"an optional field would not", c.to.Name, column.Name)
		fallthrough
	default:
		m.addf("ALTER TABLE %s ADD COLUMN %s", table, clause)
	}
	m.alterColumn(table, added, column)
}

func (m *migration) alterColumn(table string, before, after Column) {
	if before.Name = after.Name; before == after {
		return
	}
	column := fmt.Sprintf("ALTER TABLE %s ALTER COLUMN %s", table, m.quote(after.Name))
	if m.backend != backends.MySQL && before.Default != "" && after.Default == "" {
		m.addf("%s DROP DEFAULT", column)
		before.Default = ""
	}
	switch m.backend {
	case backends.MySQL:
		m.addf("ALTER TABLE %s MODIFY COLUMN %s", table, m.columnClause(after))
		return
	case backends.Spanner:
		if before.Type != after.Type || before.Nullable != after.Nullable {
			m.addf("ALTER TABLE %s ALTER COLUMN %s", table, m.columnClause(after))
			return
		}
	case backends.PostgreSQL:
		if before.Type != after.Type {
			m.addf("%s TYPE %s", column, after.Type)
		}
		if before.Nullable && !after.Nullable {
			m.setNotNull(table, m.quote(after.Name))
		} else if !before.Nullable && after.Nullable {
			m.addf("%s DROP NOT NULL", column)
		}
	}
	if before.Default != after.Default {
		m.addf("%s SET DEFAULT %s", column, after.Default)
	}
}

// setNotNull lets a check, which PostgreSQL can validate beside other calls, spare it
// a scan under its strongest lock.
func (m *migration) setNotNull(table, column string) {
	if !m.concurrent {
		m.addf("ALTER TABLE %s ALTER COLUMN %s SET NOT NULL", table, column)
		return
	}
	check := m.quote(m.scratchName())
	m.stepwise = true
	m.addf("ALTER TABLE %s ADD CONSTRAINT %s CHECK (%s IS NOT NULL) NOT VALID", table, check, column)
	m.addf("ALTER TABLE %s VALIDATE CONSTRAINT %s", table, check)
	m.addf("ALTER TABLE %s ALTER COLUMN %s SET NOT NULL", table, column)
	m.addf("ALTER TABLE %s DROP CONSTRAINT %s", table, check)
}

// fix replaces the values that a changed column can no longer hold.
type fix struct{ when, then string }

// fixes spells out what each engine would otherwise do in its own way, or not at all.
func (d *dialect) fixes(column string, before, after *driver.Column) []fix {
	var fixes []fix
	if before.Nullable && !after.Nullable {
		fixes = append(fixes, fix{column + " IS NULL", d.literal(initial(after))})
	}
	if shortens(before, after) {
		cut := fmt.Sprintf("SUBSTR(%s, 1, %d)", column, after.Size)
		fixes = append(fixes, fix{column + " <> " + cut, cut})
	}
	if narrows(before, after) {
		least, most := strconv.FormatInt(after.Min, 10), strconv.FormatInt(after.Max, 10)
		fixes = append(fixes, fix{column + " < " + least, least}, fix{column + " > " + most, most})
	}
	return fixes
}

func (m *migration) updateAll(table, column string, f fix) {
	if m.backend == backends.Spanner {
		// Without an alias, a column with its table's name would stand for the whole row.
		m.addf("%s UPDATE %s AS isostore_row SET %s = %s WHERE %s", Partitioned, table, m.quote(column), f.then, f.when)
		return
	}
	m.addf("UPDATE %s SET %s = %s WHERE %s", table, m.quote(column), f.then, f.when)
}
