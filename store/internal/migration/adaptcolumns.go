package migration

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/internal/inplace"
)

// These read the generator's own way of defining a column: its name, its type, and the rest.
var (
	generatedColumn = regexp.MustCompile("(?m)(^  |ADD COLUMN |MODIFY COLUMN )([`\"]\\w+[`\"]) ([A-Z]+(?:\\([\\d,]+\\))?(?: COLLATE decimal)?)(.*?)(,?)$")
	generatedSize   = regexp.MustCompile(`^(?:VARCHAR|VARBINARY|STRING|BYTES)\((\d+)\)`)
	generatedRef    = regexp.MustCompile(`FOREIGN KEY \(([^)]+)\) REFERENCES (\S+) \(([^)]+)\)`)
	quotedName      = regexp.MustCompile("`\\w+`")
)

// findReferences notes the type of each adopted key that the file refers to. MySQL ties only columns of one type.
func (a *adapter) findReferences() {
	a.keyTypes = map[[2]string]string{}
	for i, sql := range a.file.Statements {
		w := a.file.Words(i)
		if a.file.Backend != backends.MySQL || !w.Is("CREATE TABLE", "ALTER TABLE") {
			continue
		}
		for _, ref := range generatedRef.FindAllStringSubmatch(sql, -1) {
			columns, keys := strings.Split(ref[1], ", "), strings.Split(ref[3], ", ")
			for n, key := range keys[:min(len(keys), len(columns))] {
				sqlType := a.keyTypes[[2]string{Unquote(ref[2]), Unquote(key)}]
				if column := a.column(a.table(Unquote(ref[2])), Unquote(key)); column != nil {
					if sqlType = column.Declared; column.Collation != "" {
						sqlType += " COLLATE " + column.Collation
					}
				}
				a.keyTypes[[2]string{w[2:].Name(), Unquote(columns[n])}] = sqlType
			}
		}
	}
}

// onColumns restates the definitions of columns, so that a change leaves the rest of an adopted column as it is.
func (a *adapter) onColumns(ctx context.Context, sql string, w Words) (_ string, err error) {
	if !w.Is("CREATE TABLE", "ALTER TABLE") {
		return sql, nil
	}
	name := w[2:].Name()
	table := a.table(name)
	switch a.file.Backend {
	case backends.PostgreSQL, backends.Spanner:
		if len(w) > 6 && w[3:].Is("ALTER COLUMN") && w[5] != w[5:].Name() && a.adopted(table) {
			return a.alterColumn(sql, w[6:], a.column(table, w[5:].Name())), nil
		}
	case backends.SQLite:
		if w.Is("CREATE TABLE") && a.tables[name] != nil {
			return keepSQLiteColumns(sql, table), nil
		}
	case backends.MySQL:
		sql = generatedColumn.ReplaceAllStringFunc(sql, func(clause string) string {
			part := generatedColumn.FindStringSubmatch(clause)
			sqlType, rest := cmp.Or(a.keyTypes[[2]string{name, Unquote(part[2])}], part[3]), part[4]
			if strings.HasPrefix(Unquote(part[2]), casefold.Column("")) && a.adopted(table) {
				// It would take the table's character set and collation, and its expression reads UTF-8.
				sqlType += " CHARACTER SET utf8mb4" + inplace.MySQLByteCollation
				rest = quotedName.ReplaceAllString(rest, "CONVERT($0 USING utf8mb4)")
			} else if column := a.column(table, Unquote(part[2])); column != nil && part[1] == "MODIFY COLUMN " && a.adopted(table) {
				sqlType, rest, err = a.modifiedOnMySQL(ctx, table, column, part[3], rest)
			}
			return part[1] + part[2] + " " + sqlType + rest + part[5]
		})
	}
	return sql, err
}

// widens reports whether a generated type holds longer values than the column. No other
// change of type is made: the store keeps to the model's size by itself.
func widens(sqlType string, column *live.Column) bool {
	if column.Class != live.Text && column.Class != live.Bytes || column.Length == 0 {
		return false
	}
	if size := generatedSize.FindStringSubmatch(sqlType); size != nil {
		n, _ := strconv.Atoi(size[1])
		return n > column.Length
	}
	return strings.Contains(sqlType, "TEXT") || strings.Contains(sqlType, "BLOB") || strings.Contains(sqlType, "(MAX)")
}

var spannerColumn = regexp.MustCompile("^(.* ALTER COLUMN `\\w+` )(\\S+)( NOT NULL)?( DEFAULT .*?)?(;?\\s*)$")

// alterColumn keeps the column's default, its collation, and its type unless that is too narrow.
func (a *adapter) alterColumn(sql string, change Words, column *live.Column) string {
	switch {
	case column == nil:
	case change.Is("SET DEFAULT", "DROP DEFAULT"):
		if column.Default != "" {
			return a.nothing()
		}
	case change.Is("TYPE") && change.Has(`COLLATE "C"`):
		start, sqlType, _ := strings.Cut(sql, " TYPE ")
		if !widens(sqlType, column) {
			return a.nothing()
		}
		return start + " TYPE " + strings.Replace(sqlType, `"C"`, a.quote(column.Collation), 1)
	case a.file.Backend == backends.Spanner && !change.Is("SET") && spannerColumn.MatchString(sql):
		part := spannerColumn.FindStringSubmatch(sql)
		if !widens(part[2], column) {
			part[2] = column.Declared
		}
		if column.Default != "" {
			part[4] = " DEFAULT (" + column.Default + ")"
		}
		return strings.Join(part[1:], "")
	}
	return sql
}

// shownColumn reads what follows the type in SHOW CREATE TABLE: the collation, and what follows the rule for NULL.
var shownColumn = regexp.MustCompile(`^((?: CHARACTER SET \w+)?(?: COLLATE \w+)?)(?: NOT NULL| NULL)?(?: DEFAULT NULL)?(.*?),?$`)

// modifiedOnMySQL keeps the column's type, default and comment, all of which MODIFY COLUMN replaces.
func (a *adapter) modifiedOnMySQL(ctx context.Context, table *live.Table, column *live.Column, sqlType, rest string) (_, _ string, _ error) {
	shown, err := a.catalog.QueryCatalog(ctx, "SHOW CREATE TABLE "+a.quote(table.Name))
	if err != nil {
		return "", "", err
	}
	_, definition, found := strings.Cut(shown[0][1], "\n  "+a.quote(column.Name)+" "+column.Declared)
	if !found {
		return "", "", Refusef("it changes the adopted column %s.%s, whose definition cannot be read; write that statement by hand", table.Name, column.Name)
	}
	definition, _, _ = strings.Cut(definition, "\n")
	kept := shownColumn.FindStringSubmatch(definition)
	if !widens(sqlType, column) {
		sqlType = column.Declared
	}
	rest, required := strings.CutPrefix(rest, " NOT NULL")
	if strings.HasPrefix(kept[2], " DEFAULT") || strings.HasPrefix(kept[2], " AUTO_INCREMENT") {
		rest = ""
	}
	return sqlType + kept[1], map[bool]string{true: " NOT NULL", false: " NULL"}[required] + rest + kept[2], nil
}

// unkept are the words of a table's definition on SQLite that a generated one has no counterpart for.
var unkept = []string{"CHECK", "COLLATE NOCASE", "COLLATE RTRIM", "ON UPDATE CASCADE", "ON DELETE SET", "DEFERRABLE", "ON CONFLICT", "STRICT"}

// rebuild lets the guard know a table by its real names, and refuses to lose what a copy would not have.
func (a *adapter) rebuild(r *Rebuild) error {
	table := a.schema.Table(r.Table)
	before := a.file.between(0, r.First)
	if names := formerNames(r.Table, before); len(names) > 1 {
		table = a.schema.Table(names[len(names)-1])
	} else if table != nil {
		r.Table = table.Name
	}
	if !a.adopted(table) {
		return nil
	}
	if a.file.Backend != backends.SQLite {
		return Refusef("it rebuilds the adopted table %s, which would lose its own types and defaults; put statements that alter the table in place of that step", table.Name)
	}
	var scratch Words
	for _, w := range a.file.between(r.First, r.Last) {
		if scratch == nil && w.Is("CREATE TABLE") {
			scratch = w
		}
	}
	for _, phrase := range unkept {
		if Split(backends.SQLite, table.SQL).Has(phrase) && !scratch.Has(phrase) {
			return Refusef("it rebuilds the adopted table %s, and would lose what its definition says with %s; add that to the step's CREATE TABLE", table.Name, phrase)
		}
	}
	if len(scratch) > 2 {
		a.tables[scratch[2:].Name()] = table
	}
	r.Columns, r.Others = slices.Clone(r.Columns), slices.Clone(r.Others)
	for i, name := range r.Columns {
		if column := table.Column(name); column != nil {
			r.Columns[i] = column.Name
		}
	}
	for _, index := range table.Indexes {
		if index.Constraint && a.schema.Baseline.Lists(index.Name) { // The migration creates its counterpart.
			r.Others = append(r.Others, index.Name)
		}
	}
	return nil
}

// keepSQLiteColumns gives the copy of a table the types and defaults of the original.
func keepSQLiteColumns(sql string, table *live.Table) string {
	if !Split(backends.SQLite, table.SQL).Has("WITHOUT ROWID") {
		sql = strings.Replace(sql, ") WITHOUT ROWID", ")", 1)
	}
	return generatedColumn.ReplaceAllStringFunc(sql, func(clause string) string {
		part := generatedColumn.FindStringSubmatch(clause)
		column := table.Column(Unquote(part[2]))
		if column == nil {
			return clause
		}
		rest := part[4]
		if column.Default != "" {
			rest, _, _ = strings.Cut(rest, " DEFAULT ")
			if len(Split(backends.SQLite, column.Default)) == 1 {
				rest += " DEFAULT " + column.Default
			} else {
				rest += " DEFAULT (" + column.Default + ")"
			}
		}
		return part[1] + part[2] + " " + column.Declared + rest + part[5]
	})
}
