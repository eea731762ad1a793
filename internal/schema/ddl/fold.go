package ddl

import (
	"slices"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/driver"
)

// foldedTerm returns the term for the folded form of a column. The engine computes
// that, so no writer can leave it stale.
func (d *dialect) foldedTerm(table *Table, column *driver.Column, desc bool) Term {
	folded := Generated{Name: casefold.Column(column.Name), Reads: []string{column.Name}}
	switch d.backend {
	case backends.MySQL:
		folded.Type, folded.Expr = d.typeOf(column), casefold.MySQL(d.quote(column.Name), column.Size)
	case backends.Spanner:
		folded.Type, folded.Expr = "STRING(MAX)", casefold.Spanner(d.quote(column.Name))
	default:
		return Term{Column: column.Name, Desc: desc, Fold: true}
	}
	term := table.generate(folded)
	term.Desc = desc
	return term
}

// defineFolding gives PostgreSQL the function that an index calls. SQLite has it from the engine.
func (s *script) defineFolding(index Index) {
	if s.backend == backends.PostgreSQL && !s.foldingDefined && slices.ContainsFunc(index.Terms, func(term Term) bool { return term.Fold }) {
		s.foldingDefined = true
		s.addf("%s", casefold.PostgreSQLFunction())
	}
}

// holdFolding keeps a fold index on each column that has one for either binary, since
// their queries name what comes with it.
func (r *rollout) holdFolding(s *keptTable, wanted []driver.Index) {
	for i, source := range s.sources {
		column := &s.after.Columns[i]
		folds := func(index driver.Index) bool { return index.Folds(i) }
		had, wants := slices.ContainsFunc(s.carriedIndexes(), folds), slices.ContainsFunc(wanted, folds)
		if had && !wants {
			r.addf(Waits, s.after.Name, column.Name, "", "taking `fold` off %s.%s breaks the running binary", s.after.Name, column.Name)
		}
		switch {
		case !had && !wants, s.after.IndexesFolded(i):
		case !had && slices.Contains(r.uncut, source), !wants && shortens(column, source):
			// At the larger size it may not fit an index.
			r.addf(Unsafe, s.after.Name, column.Name, "change `fold` in one deploy, and the size in another",
				"changing both the size of %s.%s and its `fold` breaks one of the binaries", s.after.Name, column.Name)
		default:
			s.after.Indexes = append(s.after.Indexes, driver.Index{
				Name: "interim_" + Digest(s.after.Name+" fold "+column.Name), Columns: []driver.Order{{Column: i}}, Fold: []int{i},
			})
		}
	}
}
