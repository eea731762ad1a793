package migration

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
)

// Adapt returns a generated file as a baselined database must run it, from the statements done on.
//
// A migration is written for the tables that the earlier ones made. An adopted database has
// its own names for indexes and constraints, and its own types and defaults, which other
// programs count on. Each statement stays one statement, so progress is counted alike.
func Adapt(ctx context.Context, file *File, done int, catalog live.Catalog) (*File, error) {
	schema, err := live.ReadAll(ctx, file.Backend, catalog)
	if err != nil {
		return nil, err
	}
	adapted := *file
	adapted.Statements, adapted.Rebuilds = slices.Clone(file.Statements), slices.Clone(file.Rebuilds)
	a := &adapter{
		file: &adapted, schema: schema, catalog: catalog,
		tables: map[string]*live.Table{}, columns: map[columnOf]*live.Column{}, made: map[string]bool{},
	}
	a.findReferences()
	for i := range adapted.Rebuilds {
		if r := &adapted.Rebuilds[i]; r.First >= done {
			if err := a.rebuild(r); err != nil {
				return nil, err
			}
		}
	}
	for i := done; i < len(adapted.Statements); i++ {
		if adapted.Statements[i], err = a.statement(ctx, i); err != nil {
			return nil, err
		}
	}
	return &adapted, nil
}

type adapter struct {
	file    *File
	schema  *live.Schema
	catalog live.Catalog

	// These hold what the statements so far have given another name.
	tables  map[string]*live.Table
	columns map[columnOf]*live.Column
	// made holds the names that those statements mention, and so may have given to an index or a constraint.
	made map[string]bool
	// keyTypes holds the type that a new column needs, to refer to an adopted table.
	keyTypes map[[2]string]string
}

type columnOf struct {
	table *live.Table
	name  string
}

func (a *adapter) table(name string) *live.Table {
	if table, renamed := a.tables[name]; renamed {
		return table
	}
	return a.schema.Table(name)
}

func (a *adapter) column(table *live.Table, name string) *live.Column {
	if column, renamed := a.columns[columnOf{table, name}]; renamed || table == nil {
		return column
	}
	return table.Column(name)
}

// adopted reports whether a table is one that isostore did not create.
func (a *adapter) adopted(table *live.Table) bool {
	return table != nil && (table.Foreign || a.schema.Baseline.Lists(table.Name) ||
		slices.ContainsFunc(table.Columns, func(c *live.Column) bool { return c.Inexact }))
}

func (a *adapter) quote(name string) string {
	mark := `"`
	if a.file.Backend == backends.MySQL || a.file.Backend == backends.Spanner {
		mark = "`"
	}
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}

func (a *adapter) statement(ctx context.Context, i int) (sql string, err error) {
	w := a.file.Words(i)
	sql, handled := a.onIndex(w)
	if !handled {
		if sql, err = a.onColumns(ctx, a.file.Statements[i], w); err != nil {
			return "", err
		}
		sql = a.withRealNames(sql, w, i)
	}
	if from, to, ok := w.tableRename(); ok && !a.endsRebuild(i) {
		a.tables[to], a.tables[from] = a.table(from), nil
	}
	if len(w) == 8 && w.Is("ALTER TABLE") && w[3:].Is("RENAME COLUMN") {
		table, from := a.table(w[2:].Name()), w[5:].Name()
		a.columns[columnOf{table, w[7:].Name()}], a.columns[columnOf{table, from}] = a.column(table, from), nil
	}
	if !w.Is("DROP") && sql != a.nothing() {
		for _, word := range w {
			a.made[Unquote(word)] = true
		}
	}
	return sql, nil
}

func (a *adapter) endsRebuild(i int) bool {
	return slices.ContainsFunc(a.file.Rebuilds, func(r Rebuild) bool { return r.Last == i })
}

// nothing returns a statement that has no effect.
func (a *adapter) nothing() string {
	return cmp.Or(map[string]string{backends.MySQL: "DO 0", backends.Spanner: "DROP INDEX IF EXISTS isostore_none"}[a.file.Backend], "SELECT 1")
}

// onIndex restates the dropping or renaming of an index or a constraint, and reports false for any other statement.
func (a *adapter) onIndex(w Words) (string, bool) {
	var at int // the word that names it
	var tables []*live.Table
	switch ofTable := len(w) > 5 && w.Is("ALTER TABLE"); {
	case w.Is("DROP INDEX") && len(w) == 3, w.Is("ALTER INDEX") && len(w) == 6:
		at, tables = 2, a.schema.Tables
	case w.Is("DROP INDEX") && len(w) == 5 && w[3:].Is("ON"):
		at, tables = 2, []*live.Table{a.table(w[4:].Name())}
	case ofTable && w[3:].Is("DROP CONSTRAINT", "RENAME CONSTRAINT", "RENAME INDEX") && (len(w) == 6 || len(w) == 8):
		at, tables = 5, []*live.Table{a.table(w[2:].Name())}
	case ofTable && w[3:].Is("DROP FOREIGN KEY") && len(w) == 7:
		at, tables = 6, []*live.Table{a.table(w[2:].Name())}
	}
	name := w[at:].Name()
	if at == 0 || a.made[name] || !slices.ContainsFunc(tables, a.adopted) {
		return "", false
	}
	adopted, listed := a.schema.Baseline.Adopted(name)
	table, index, found := findPart(tables, name)
	switch {
	case found:
		adopted = name
	case listed:
		table, index, found = findPart(tables, adopted)
	case strings.HasPrefix(name, "pk_") && len(tables) == 1 && tables[0].Key != nil:
		table, adopted, found = tables[0], tables[0].Key.Name, true
	case w[at] == name:
		return "", false // The generator quotes every name.
	}
	dropsConstraint := index != nil && index.Constraint && w.Is("DROP")
	switch {
	case !found, dropsConstraint && slices.ContainsFunc(a.file.Rebuilds, func(r Rebuild) bool { return r.Table == table.Name }):
		return a.nothing(), true
	case dropsConstraint && a.file.Backend == backends.PostgreSQL:
		return "ALTER TABLE " + a.quote(table.Name) + " DROP CONSTRAINT " + a.quote(adopted), true
	}
	w = slices.Clone(w)
	if w[at] = a.quote(adopted); len(tables) == 1 && (at > 2 || len(w) == 5) {
		ofTable := map[bool]int{true: 2, false: 4}[at > 2]
		w[ofTable] = a.realTable(w[ofTable])
	}
	return strings.Join(w, " "), true
}

// findPart looks for an index or a foreign key.
func findPart(tables []*live.Table, name string) (*live.Table, *live.Index, bool) {
	for _, table := range tables {
		for _, index := range table.AllIndexes() {
			if index.Name == name {
				return table, index, true
			}
		}
		if slices.ContainsFunc(table.ForeignKeys, func(key *live.ForeignKey) bool { return key.Name == name }) {
			return table, nil, true
		}
	}
	return nil, nil, false
}

// realTable returns the word for a table as the database has it now.
func (a *adapter) realTable(word string) string {
	if _, renamed := a.tables[Unquote(word)]; !renamed {
		if table := a.schema.Table(Unquote(word)); table != nil {
			return a.quote(table.Name)
		}
	}
	return word
}

// withRealNames respells the quoted names of tables and columns that the database has under others.
func (a *adapter) withRealNames(sql string, w Words, statement int) string {
	var out strings.Builder
	var before Words        // the last word
	var named []*live.Table // the tables so far, of which the last is the likeliest to have a column
	for sql != "" {
		kind, n := nextToken(a.file.Backend, sql)
		if n == unclosed {
			n = len(sql)
		}
		word, name := sql[:n], Unquote(sql[:n])
		switch sql = sql[n:]; {
		case kind != code:
			out.WriteString(word)
			continue
		case strings.EqualFold(word, "FOREIGN") && len(named) > 0:
			named = named[:1]
		case word[:1] != a.quote("")[:1], before.Is("TO") && !a.endsRebuild(statement), before.Is("INDEX", "CONSTRAINT", "CONCURRENTLY"):
		case before.Is("TABLE") && w.Is("CREATE TABLE"):
			named = append(named, a.tables[name])
		case before.Is("TABLE", "ON", "INTO", "FROM", "UPDATE", "REFERENCES", "JOIN", "TO"):
			named, word = append(named, a.table(name)), a.realTable(word)
		default:
			for _, table := range slices.Backward(named) {
				if column := a.column(table, name); column != nil {
					if _, renamed := a.columns[columnOf{table, name}]; !renamed {
						word = a.quote(column.Name)
					}
					break
				}
			}
		}
		before = Words{word}
		out.WriteString(word)
	}
	return out.String()
}
