package ddl

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// rebuild copies a table's rows into a new one, which then takes its name. The
// indexes follow later, and so do the foreign keys on all but SQLite.
func (m *migration) rebuild(c *change) {
	scratch := &Table{Name: m.scratchName(), Columns: c.to.Columns, Key: c.to.Key}
	note := "Stop writers first."
	if m.backend == backends.SQLite {
		scratch.ForeignKeys, note = c.to.ForeignKeys, "Foreign keys must be off, as they are under `isostore migrate`."
	}
	m.paragraph(fmt.Sprintf("The table %s cannot be changed in place, so its rows are copied. %s", c.to.Name, note))
	// Its indexes are gone by now, and its columns still have their old names.
	known := make([]string, len(c.from.Columns))
	for i, column := range c.from.Columns {
		known[i] = column.Name
	}
	for _, column := range c.from.Generated {
		known = append(known, column.Name)
	}
	m.heading += fmt.Sprintf("-- isostore:rebuild %s columns=%s indexes=\n", c.to.Name, strings.Join(known, ","))
	m.createTable(scratch)
	m.beforeSerialCopy(c, scratch)
	if m.backend == backends.SQLite || m.backend == backends.PostgreSQL {
		m.stallf("copying the table %s blocks writes", c.to.Name)
	} else {
		m.stallf("the table %s is copied, and what is written to it meanwhile is lost; stop writers first", c.to.Name)
	}

	names, values := make([]string, len(c.sources)), make([]string, len(c.sources))
	for i, source := range c.sources {
		names[i], values[i] = c.to.Columns[i].Name, m.carried(source, &c.after.Columns[i])
		if source == nil && m.backend == backends.Spanner {
			// It does not give a selected literal the type of its column.
			typeName, _, _ := strings.Cut(c.to.Columns[i].Type, "(")
			values[i] = fmt.Sprintf("CAST(%s AS %s)", values[i], typeName)
		}
	}
	from, to := m.quote(c.to.Name), m.quote(scratch.Name)
	insert := fmt.Sprintf("INSERT INTO %s (%s)\nSELECT %s\nFROM %s AS o", to, m.quoteAll(names), strings.Join(values, ", "), from)
	if m.backend == backends.Spanner {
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
	m.afterSerialCopy(c, scratch)
	m.addf("DROP TABLE %s", from)
	m.renameTable(scratch.Name, c.to.Name)
}

// carried spells a new column's value in terms of the old row, o.
func (d *dialect) carried(before, after *driver.Column) string {
	if before == nil {
		return d.literal(initial(after))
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
