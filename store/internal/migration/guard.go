package migration

import (
	"context"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// Guard keeps the rebuilds of one file from losing what they do not know of.
type Guard struct {
	File    *File
	History []*File         // every file, this one included
	Tables  []*driver.Table // as the program has them
	Catalog Inspector       // nil if the engine has none

	// FirstRun is set while an empty database is given its first migrations. A rebuild
	// of version 1 then drops what it dropped in the databases that ran it long ago.
	FirstRun bool

	old []Part // of the table being rebuilt: its columns, and what must outlive it
}

// Check looks ahead at the rebuilds that follow the statements done, so that a refusal
// comes before any change, also on an engine that cannot roll one back.
func (g *Guard) Check(ctx context.Context, done int) error {
	for _, r := range g.File.Rebuilds {
		if r.First >= done {
			if _, err := g.compare(ctx, r, done); err != nil {
				return err
			}
		}
	}
	return nil
}

// Expand is [Job.Expand].
func (g *Guard) Expand(ctx context.Context, statement int) (_ []string, err error) {
	for _, r := range g.File.Rebuilds {
		switch {
		case statement == r.First:
			if g.old, err = g.compare(ctx, r, statement); err != nil {
				return nil, err
			}
		case statement == r.Last && g.File.Backend == backends.SQLite && len(g.old) > 0:
			return g.restore(ctx, r)
		}
	}
	return g.File.Statements[statement : statement+1], nil
}

// compare holds the live table against a rebuild, when next is the statement to run.
// It returns the table's columns, and the parts to keep.
func (g *Guard) compare(ctx context.Context, r Rebuild, next int) ([]Part, error) {
	if g.Catalog == nil {
		return nil, nil
	}
	before := g.File.between(next, r.First)
	names := formerNames(r.Table, before)
	liveName := names[len(names)-1]
	if slices.ContainsFunc(before, func(w Words) bool { return w.Is("CREATE TABLE") && w[2:].Name() == liveName }) {
		return nil, nil // What has that name now is another table.
	}
	parts, err := g.Catalog.Inspect(ctx, liveName)
	if err != nil {
		return nil, err
	}
	var keep []Part
	for _, part := range parts {
		switch {
		case slices.ContainsFunc(before, func(w Words) bool { return w.Mentions(part.Name) && (part.Kind != Column || w.Mentions(names...)) }):
			// It may be gone by then, when it is looked at again.
		case part.Kind == Column:
			if !g.knowsColumn(r, part.Name) {
				return nil, Refusef("it rebuilds the table %s, and would lose the column %s, which it does not know. "+
					"If another branch added that, write this migration anew with `isostore generate --rebase NAME`. "+
					"Otherwise add the column to the step's statements, or let it go; either way, name it in %s", r.Table, part.Name, r.line(parts))
			}
			keep = append(keep, part)
		case hasName(r.Others, part.Name), part.Kind != Dependent && g.createdLater(r, part):
		case part.SQL != "":
			keep = append(keep, part)
		case r.Declared || !g.FirstRun:
			return nil, Refusef("it rebuilds the table %s, and cannot keep the %s %s, which was made by hand. "+
				"Create it again at the end of the migration, or let it go by naming it in %s", r.Table, part.Kind, part.Name, r.line(parts))
		}
	}
	return keep, nil
}

// line points to the comment that declares a rebuild, or spells one out.
func (r Rebuild) line(parts []Part) string {
	if r.Declared {
		return "the line `-- isostore:rebuild " + r.Table + "`"
	}
	var columns []string
	for _, part := range parts {
		if part.Kind == Column {
			columns = append(columns, part.Name)
		}
	}
	return "a line before the step's CREATE TABLE: `-- isostore:rebuild " + r.Table + " columns=" + strings.Join(columns, ",") + " indexes=`"
}

// restore ends a rebuild on SQLite, and creates again what went with the old table.
func (g *Guard) restore(ctx context.Context, r Rebuild) ([]string, error) {
	newTable, _, renamed := g.File.Words(r.Last).tableRename()
	if !renamed {
		newTable = r.Table
	}
	parts, err := g.Catalog.Inspect(ctx, newTable)
	if err != nil {
		return nil, err
	}
	// Otherwise SQLite checks every view and trigger, and misses the dropped table.
	statements := []string{"PRAGMA legacy_alter_table = ON", g.File.Statements[r.Last], "PRAGMA legacy_alter_table = OFF"}
	for _, part := range g.old {
		words := Split(g.File.Backend, part.SQL)
		if !words.Mentions(r.Table) {
			continue
		}
		// SQLite would accept it, and take a quoted name for a string or fail each write.
		lost := slices.IndexFunc(g.old, func(p Part) bool { return p.Kind == Column && !slices.Contains(parts, p) && words.Mentions(p.Name) })
		switch {
		case lost >= 0 && (r.Declared || !g.FirstRun):
			return nil, Refusef("it rebuilds the table %s without the column %s, so it cannot keep %s, which was made by hand and uses that column. "+
				"Drop %[3]s at the start of the migration, and create it as it should be at the end", r.Table, g.old[lost].Name, part.Name)
		case lost < 0 && part.Kind != Dependent:
			statements = append(statements, part.SQL)
		}
	}
	return statements, nil
}

// knowsColumn reports whether a rebuild copies a column, or means to drop it. Version 1
// did not say what it meant to drop, so that is taken to be any column that an earlier
// generated statement made and that the model no longer needs.
func (g *Guard) knowsColumn(r Rebuild, column string) bool {
	if r.Declared {
		return hasName(r.Columns, column)
	}
	if slices.Concat(g.File.between(r.First, r.Last)...).Mentions(column) {
		return true
	}
	earlier, later := g.around(r)
	names := formerNames(r.Table, earlier)
	// The generator quotes every name.
	generated := slices.ContainsFunc(earlier, func(w Words) bool {
		return w.Is("CREATE TABLE", "ALTER TABLE") && hasName(names, w[2:].Name()) && w.Has(`"`+column+`"`, "`"+column+"`")
	})
	return (generated || g.FirstRun) && !g.needed(r.Table, column, later)
}

// needed reports whether the model has a column that the later statements do not add.
func (g *Guard) needed(table, column string, later []Words) bool {
	for _, w := range later {
		if from, to, ok := w.tableRename(); ok && from == table {
			table = to
		}
		switch {
		case !w.Mentions(table) || !w.Mentions(column):
		case w.Is("INSERT INTO") && strings.HasPrefix(w[2:].Name(), scratchPrefix):
			return w.Has(`o . "`+column+`"`, "o . `"+column+"`") // Another rebuild reads it, or else adds it.
		case w.Is("CREATE TABLE", "ALTER TABLE") && w[2:].Name() == table && (w.Is("CREATE") || w.Has("ADD", "RENAME")) && !w.Has("CONSTRAINT"):
			return false
		}
	}
	return slices.ContainsFunc(g.Tables, func(t *driver.Table) bool {
		return t.Name == table && slices.ContainsFunc(t.Columns, func(c driver.Column) bool { return c.Name == column })
	})
}

// createdLater reports whether the next statement to name an index or a trigger creates it.
func (g *Guard) createdLater(r Rebuild, part Part) bool {
	_, later := g.around(r)
	i := slices.IndexFunc(later, func(w Words) bool { return w.Has(part.Kind, "CONSTRAINT", "KEY") && w.Mentions(part.Name) })
	return i >= 0 && (later[i].Is("CREATE") || later[i].Has("ADD"))
}

// around returns the statements of all files that come before a rebuild, and after it.
func (g *Guard) around(r Rebuild) (earlier, later []Words) {
	for _, file := range g.History {
		switch all := file.between(0, len(file.Statements)); {
		case file.Version < g.File.Version:
			earlier = append(earlier, all...)
		case file.Version > g.File.Version:
			later = append(later, all...)
		default:
			earlier, later = append(earlier, all[:r.First]...), append(later, all[r.Last+1:]...)
		}
	}
	return earlier, later
}

// formerNames returns the names that a table had during the statements, latest first.
// A rebuilt table had two at once; the last name is the one from before them all.
func formerNames(table string, statements []Words) []string {
	names := []string{table}
	for i, w := range slices.Backward(statements) {
		from, to, ok := w.tableRename()
		if !ok || to != names[len(names)-1] {
			continue
		}
		names = append(names, from)
		if strings.HasPrefix(from, scratchPrefix) && i > 0 && statements[i-1].Is("DROP TABLE") && statements[i-1].Mentions(to) {
			names = append(names, to)
		}
	}
	return names
}
