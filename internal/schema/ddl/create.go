package ddl

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/internal/schema/tableorder"
	"github.com/isostore/isostore/store/driver"
)

// The collation that orders by bytes and does not pad has one name in MySQL 8 and
// another in MariaDB. Each server skips the other's comment.
const mysqlTableOptions = "ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */"

// Create returns a first migration, in goose's format, that creates the roots and
// the tables that they own.
func Create(backend string, roots []*driver.Table) string {
	d := dialectOf(backend)
	if d == nil {
		return ""
	}
	s := &script{dialect: d}
	s.createTables(d.layout(roots))
	return s.String()
}

// Ledger returns one statement that creates the table, with its columns and key
// only, unless it exists.
func Ledger(backend string, table *driver.Table) string {
	d := dialectOf(backend)
	if d == nil {
		return ""
	}
	t := d.layout([]*driver.Table{table})[0]
	return "CREATE TABLE IF NOT EXISTS " + d.quote(t.Name) + " " + d.tableBody(&Table{Name: t.Name, Columns: t.Columns, Key: t.Key})
}

// createTables creates tables with their indexes and foreign keys. Any other table
// that they refer to must exist.
func (s *script) createTables(tables []*Table) {
	tables = tableorder.ParentsFirstFunc(tables, refsOf)
	postponed := make([][]ForeignKey, len(tables))
	for i, table := range tables {
		now := *table
		now.ForeignKeys = nil
		for _, key := range table.ForeignKeys {
			// SQLite takes a reference to a table to come, and cannot add one later.
			if s.backend != backends.SQLite && tableNamed(tables[i+1:], key.Table) != nil {
				postponed[i] = append(postponed[i], key)
			} else {
				now.ForeignKeys = append(now.ForeignKeys, key)
			}
		}
		s.paragraph("")
		s.createTable(&now)
	}
	s.paragraph("These foreign keys close a cycle, so they follow the tables.")
	for i, keys := range postponed {
		for _, key := range keys {
			s.addForeignKey(tables[i].Name, key)
		}
	}
}

func (s *script) createTable(table *Table) {
	s.addf("CREATE TABLE %s %s", s.quote(table.Name), s.tableBody(table))
	if s.backend != backends.MySQL {
		for _, index := range table.Indexes {
			s.createIndex(table, index)
		}
	}
}

// tableBody returns what follows the name in CREATE TABLE.
func (d *dialect) tableBody(table *Table) string {
	var lines []string
	for _, column := range table.Columns {
		lines = append(lines, d.columnClause(column))
	}
	for _, column := range table.Generated {
		lines = append(lines, d.generatedClause(column))
	}
	key, options := "PRIMARY KEY ("+d.quoteAll(table.Key)+")", ""
	switch d.backend {
	case backends.MySQL:
		lines, options = append(lines, key), " "+mysqlTableOptions
		// Declared here, the indexes serve the foreign keys, which would else get their own.
		for _, index := range table.Indexes {
			lines = append(lines, fmt.Sprintf("%s %s (%s)", index.kind(), d.quote(index.Name), d.indexTerms(table, index)))
		}
	case backends.PostgreSQL:
		lines = append(lines, "CONSTRAINT "+d.quote(keyConstraint(table.Name))+" "+key)
	case backends.Spanner:
		options = " " + key
	case backends.SQLite:
		if table.serialKey() != nil {
			key = strings.TrimSuffix(key, ")") + " AUTOINCREMENT)"
		}
		lines = append(lines, key)
		if len(table.Key) > 1 || table.column(table.Key[0]).Type != "INTEGER" {
			options = " WITHOUT ROWID"
		}
	}
	for _, key := range table.ForeignKeys {
		lines = append(lines, d.foreignKeyClause(key))
	}
	return "(\n  " + strings.Join(lines, ",\n  ") + "\n)" + options
}

// keyConstraint names a table's key on PostgreSQL.
func keyConstraint(table string) string { return "pk_" + table }

func (d *dialect) columnClause(column Column) string {
	clause := d.quote(column.Name) + " " + column.Type
	if !column.Nullable {
		clause += " NOT NULL"
	}
	if column.Default != "" {
		clause += " DEFAULT " + column.Default
	}
	if column.Serial {
		clause += serialClauses[d.backend]
	}
	return clause
}

func (s *script) createIndex(table *Table, index Index) {
	s.defineFolding(index)
	s.addf("CREATE %s %s", index.kind(), s.indexClause(table, index))
}

func (d *dialect) indexClause(table *Table, index Index) string {
	clause := fmt.Sprintf("%s ON %s (%s)", d.quote(index.Name), d.quote(table.Name), d.indexTerms(table, index))
	if index.Where != "" {
		clause += " WHERE " + index.Where
	}
	return clause
}

func (index Index) kind() string {
	switch {
	case !index.Unique:
		return "INDEX"
	case index.NullFiltered:
		return "UNIQUE NULL_FILTERED INDEX"
	default:
		return "UNIQUE INDEX"
	}
}

func (d *dialect) indexTerms(table *Table, index Index) string {
	terms := make([]string, len(index.Terms))
	for i, term := range index.Terms {
		if terms[i] = d.quote(term.Column); term.Fold {
			terms[i] = casefold.Call(terms[i])
		}
		// PostgreSQL alone sorts NULL largest, and uses an index only for its own order.
		switch placeNulls := d.backend == backends.PostgreSQL && table.nullable(term); {
		case placeNulls && term.Desc:
			terms[i] += " DESC NULLS LAST"
		case placeNulls:
			terms[i] += " ASC NULLS FIRST"
		case term.Desc:
			terms[i] += " DESC"
		}
	}
	return strings.Join(terms, ", ")
}

func (s *script) addForeignKey(table string, key ForeignKey) {
	s.addf("ALTER TABLE %s ADD %s", s.quote(table), s.foreignKeyClause(key))
}

func (d *dialect) foreignKeyClause(key ForeignKey) string {
	return fmt.Sprintf("CONSTRAINT %s FOREIGN KEY (%s) %s", d.quote(key.Name), d.quoteAll(key.Columns), d.references(key))
}

func (d *dialect) references(key ForeignKey) string {
	clause := fmt.Sprintf("REFERENCES %s (%s)", d.quote(key.Table), d.quoteAll(key.Key))
	if key.Cascade {
		clause += " ON DELETE CASCADE"
	}
	return clause
}
