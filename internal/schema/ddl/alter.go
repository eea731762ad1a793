package ddl

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// alter changes a table's columns in place.
func (m *migration) alter(c *change) {
	table := m.quote(c.to.Name)
	m.paragraph("")
	for _, column := range c.dropped() {
		m.addf("ALTER TABLE %s DROP COLUMN %s", table, m.quote(column.Name))
	}
	var moves []move
	var moved []Column
	for i, source := range c.sources {
		if source != nil {
			moves, moved = append(moves, move{source.Name, c.to.Columns[i].Name}), append(moved, *c.from.column(source.Name))
		}
	}
	m.rename(moves, func(i int, from, to string) { m.renameColumn(table, moved[i], from, to) })

	for i, source := range c.sources {
		column := c.to.Columns[i]
		if source == nil {
			m.addColumn(table, column, m.zero(&c.after.Columns[i]))
			continue
		}
		for _, fix := range m.fixes(m.quote(column.Name), source, &c.after.Columns[i]) {
			m.updateAll(table, column.Name, fix)
		}
		m.alterColumn(table, *c.from.column(source.Name), column)
	}
}

func (m *migration) renameColumn(table string, column Column, from, to string) {
	if m.backend != Spanner {
		m.addf("ALTER TABLE %s RENAME COLUMN %s TO %s", table, m.quote(from), m.quote(to))
		return
	}
	m.paragraph(fmt.Sprintf("Spanner cannot rename %s to %s, so its values are copied. Stop writers first.", from, to))
	column.Name = to
	blank := Column{Name: to, Type: column.Type, Nullable: true}
	m.addColumn(table, blank, "")
	m.updateAll(table, to, fix{when: "TRUE", then: m.quote(from)})
	m.alterColumn(table, blank, column)
	m.addf("ALTER TABLE %s DROP COLUMN %s", table, m.quote(from))
	m.paragraph("")
}

// addColumn gives old rows their value by a default, which goes again at once so
// that it never replaces a value that is written.
func (m *migration) addColumn(table string, column Column, zero string) {
	if column.Nullable {
		m.addf("ALTER TABLE %s ADD COLUMN %s", table, m.columnClause(column))
		return
	}
	m.addf("ALTER TABLE %s ADD COLUMN %s DEFAULT (%s)", table, m.columnClause(column), zero)
	m.addf("ALTER TABLE %s ALTER COLUMN %s DROP DEFAULT", table, m.quote(column.Name))
}

func (m *migration) alterColumn(table string, before, after Column) {
	if before.Type == after.Type && before.Nullable == after.Nullable {
		return
	}
	switch m.backend {
	case MySQL:
		m.addf("ALTER TABLE %s MODIFY COLUMN %s", table, m.columnClause(after))
	case Spanner:
		m.addf("ALTER TABLE %s ALTER COLUMN %s", table, m.columnClause(after))
	case PostgreSQL:
		column := fmt.Sprintf("ALTER TABLE %s ALTER COLUMN %s", table, m.quote(after.Name))
		if before.Type != after.Type {
			m.addf("%s TYPE %s", column, after.Type)
		}
		if before.Nullable && !after.Nullable {
			m.addf("%s SET NOT NULL", column)
		} else if !before.Nullable && after.Nullable {
			m.addf("%s DROP NOT NULL", column)
		}
	}
}

// fix replaces the values that a changed column can no longer hold.
type fix struct{ when, then string }

// fixes spells out what each engine would otherwise do in its own way, or not at all.
func (d *dialect) fixes(column string, before, after *driver.Column) []fix {
	var fixes []fix
	if before.Nullable && !after.Nullable {
		fixes = append(fixes, fix{column + " IS NULL", d.zero(after)})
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
	if m.backend == Spanner {
		// Without an alias, a column with its table's name would stand for the whole row.
		m.addf("%s UPDATE %s AS isostore_row SET %s = %s WHERE %s", Partitioned, table, m.quote(column), f.then, f.when)
		return
	}
	m.addf("UPDATE %s SET %s = %s WHERE %s", table, m.quote(column), f.then, f.when)
}

// zero spells the value that old rows get: Go's zero value, or the first version.
func (d *dialect) zero(column *driver.Column) string {
	switch {
	case column.Version:
		return "1"
	case column.Kind == value.KindBool:
		return "FALSE"
	case column.Kind == value.KindString:
		return "''"
	case column.Kind == value.KindJSON:
		return "'null'"
	case column.Kind == value.KindUUID:
		return "'00000000-0000-0000-0000-000000000000'"
	case column.Kind == value.KindBytes:
		return map[string]string{MySQL: "''", PostgreSQL: "''", Spanner: "b''", SQLite: "x''"}[d.backend]
	case column.Kind == value.KindTime && (d.backend == MySQL || d.backend == SQLite):
		return "'0001-01-01 00:00:00.000000'"
	case column.Kind == value.KindTime:
		return "'0001-01-01 00:00:00+00'"
	default:
		return "0"
	}
}

// rebuild copies a table's rows into a new one, which then takes its name. The
// indexes follow later, and so do the foreign keys on all but SQLite.
func (m *migration) rebuild(c *change) {
	scratch := &Table{Name: m.scratchName(), Columns: c.to.Columns, Key: c.to.Key}
	note := "Stop writers first."
	if m.backend == SQLite {
		scratch.ForeignKeys, note = c.to.ForeignKeys, "Foreign keys must be off, as they are under `isostore migrate`."
	}
	m.paragraph(fmt.Sprintf("The table %s cannot be changed in place, so its rows are copied. %s", c.to.Name, note))
	m.createTable(scratch)

	names, values := make([]string, len(c.sources)), make([]string, len(c.sources))
	for i, source := range c.sources {
		names[i], values[i] = c.to.Columns[i].Name, m.carried(source, &c.after.Columns[i])
		if source == nil && m.backend == Spanner {
			// It does not give a selected literal the type of its column.
			typeName, _, _ := strings.Cut(c.to.Columns[i].Type, "(")
			values[i] = fmt.Sprintf("CAST(%s AS %s)", values[i], typeName)
		}
	}
	from, to := m.quote(c.to.Name), m.quote(scratch.Name)
	insert := fmt.Sprintf("INSERT INTO %s (%s)\nSELECT %s\nFROM %s AS o", to, m.quoteAll(names), strings.Join(values, ", "), from)
	if m.backend == Spanner {
		copied := make([]string, len(c.after.Key))
		for i, column := range c.after.Key {
			copied[i] = "n." + m.quote(names[column]) + " = " + values[column]
		}
		m.addf("%s %s\nWHERE NOT EXISTS (SELECT 1 FROM %s AS n WHERE %s)\nLIMIT %d",
			Repeated, insert, to, strings.Join(copied, " AND "), max(1, SpannerMutations/len(names)))
		// The copy would pass over a row whose new key an earlier batch has taken.
		m.addf("DELETE FROM %s\nWHERE IF((SELECT COUNT(*) FROM %s) = (SELECT COUNT(*) FROM %s), FALSE, ERROR('two rows have the same new key'))", to, to, from)
	} else {
		m.addf("%s", insert)
	}
	m.addf("DROP TABLE %s", from)
	m.renameTable(scratch.Name, c.to.Name)
}

// carried spells a new column's value in terms of the old row, o.
func (d *dialect) carried(before, after *driver.Column) string {
	switch {
	case before == nil && after.Nullable:
		return "NULL"
	case before == nil:
		return d.zero(after)
	}
	column := "o." + d.quote(before.Name)
	var cases strings.Builder
	for _, f := range d.fixes(column, before, after) {
		fmt.Fprintf(&cases, " WHEN %s THEN %s", f.when, f.then)
	}
	if cases.Len() == 0 {
		return column
	}
	return "CASE" + cases.String() + " ELSE " + column + " END"
}
