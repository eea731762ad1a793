package migration

import (
	"slices"
	"strings"
)

// scratchPrefix starts the name that the generator gives a table for a moment.
const scratchPrefix = "isostore_scratch_"

// Rebuild is a step that copies a table's rows to a new table, which takes its name.
type Rebuild struct {
	Table       string
	First, Last int // its statements

	// Declared is set if a line `-- isostore:rebuild` lists what the step knows of
	// the old table. Version 1 wrote none.
	Declared bool
	Columns  []string
	Others   []string // indexes and triggers
}

func parseRebuild(fields []string, first int) (Rebuild, bool) {
	if len(fields) == 0 {
		return Rebuild{}, false
	}
	r := Rebuild{Table: fields[0], First: first, Declared: true}
	for _, field := range fields[1:] {
		key, list, _ := strings.Cut(field, "=")
		switch names := strings.Split(list, ","); key {
		case "columns":
			r.Columns = append(r.Columns, names...)
		case "indexes", "triggers":
			r.Others = append(r.Others, names...)
		default:
			return r, false
		}
	}
	return r, len(r.Columns) > 0
}

// findRebuilds finds where each declared rebuild ends, and adds those of version 1.
func (f *File) findRebuilds() {
	for i := range f.Rebuilds {
		r := &f.Rebuilds[i]
		r.Last, _ = f.findRename(r.First, func(_, to string) bool { return strings.EqualFold(to, r.Table) })
	}
	for first, sql := range f.Statements {
		declared := func(r Rebuild) bool { return r.First <= first && first <= r.Last }
		if !strings.Contains(sql, scratchPrefix) || slices.ContainsFunc(f.Rebuilds, declared) {
			continue
		}
		if rest, ok := f.Words(first).Cut("CREATE TABLE"); ok && strings.HasPrefix(rest.Name(), scratchPrefix) {
			if last, table := f.findRename(first, func(from, _ string) bool { return from == rest.Name() }); table != "" {
				f.Rebuilds = append(f.Rebuilds, Rebuild{Table: table, First: first, Last: last})
			}
		}
	}
}

// findRename returns the next statement that renames a table as wanted, and the new
// name. If there is none, it returns the file's last statement.
func (f *File) findRename(start int, wanted func(from, to string) bool) (statement int, name string) {
	for i := start; i < len(f.Statements); i++ {
		if from, to, ok := f.Words(i).tableRename(); ok && wanted(from, to) {
			return i, to
		}
	}
	return len(f.Statements) - 1, ""
}

// between returns the words of the statements from first up to end.
func (f *File) between(first, end int) []Words {
	var statements []Words
	for i := first; i < end; i++ {
		statements = append(statements, f.Words(i))
	}
	return statements
}
