package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// exemptDeleted keeps the soft-deleted rows from clashing in a unique index. A generated
// column goes after the declared ones, so a query need not name it to use the index.
func (d *dialect) exemptDeleted(table *Table, source *driver.Table, declared *driver.Index, index *Index) {
	mark := &source.Columns[source.Mark()]
	// Spelled as queries spell it, since SQLite uses a partial index only for the same words.
	live, reads := d.quote(mark.Name)+" IS NULL", []string{mark.Name}
	if mark.Kind == value.KindBool {
		live = d.quote(mark.Name) + " = FALSE"
	}
	switch d.backend {
	case backends.MySQL:
		index.Terms = append(index.Terms, table.generate(liveColumn("BOOLEAN", fmt.Sprintf("IF(%s, TRUE, NULL)", live), reads)))
	case backends.Spanner:
		// It would use a null-filtered index only for a query that named the generated column.
		// In any other NULLs clash, so the rows that must not are told apart by their keys.
		for _, term := range declared.Columns {
			if column := &source.Columns[term.Column]; column.Nullable {
				live, reads = live+" AND "+d.quote(column.Name)+" IS NOT NULL", append(reads, column.Name)
			}
		}
		for _, name := range table.Key {
			expr := fmt.Sprintf("IF(%s, NULL, %s)", live, d.quote(name))
			index.Terms = append(index.Terms, table.generate(liveColumn(table.column(name).Type, expr, append(slices.Clip(reads), name))))
		}
		index.NullFiltered = false
	default:
		index.Where = live
	}
}

// liveColumn is named after its definition, so that a new one can be built beside the old.
func liveColumn(sqlType, expr string, reads []string) Generated {
	return Generated{Name: "isostore_live_" + Digest(sqlType + expr)[:8], Type: sqlType, Expr: expr, Reads: reads}
}

// keepsMark reports whether the same values mark the soft-deleted rows after the change.
func (s *keptTable) keepsMark() bool {
	old := s.before.Mark()
	return old >= 0 && s.successor(old) >= 0 && s.successor(old) == s.after.Mark()
}

// lingers reports whether a column is dropped last: it is the mark of a live index,
// which refuses duplicates until the index that replaces it is built.
func (c *change) lingers(old *driver.Column) bool {
	return old.Deleted && !slices.Contains(c.sources, old) &&
		slices.ContainsFunc(c.before.Indexes, func(index driver.Index) bool { return index.Live }) &&
		!slices.ContainsFunc(c.after.Columns, func(column driver.Column) bool { return strings.EqualFold(column.Name, old.Name) })
}
