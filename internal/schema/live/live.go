// Package live reads what a database really holds from its catalogue, whoever made
// it, and says how that fits a project's tables.
package live

import "slices"

// The tables that isostore keeps for itself have names that start with ownPrefix.
const (
	ownPrefix  = "isostore_"
	ledgerName = "isostore_migrations"
)

// Schema is the tables of a database, less isostore's own.
type Schema struct {
	Backend string
	Tables  []*Table // by name
	// Migrated is set if the database has a ledger of migrations.
	Migrated bool
	// Baseline is nil unless the first migration was only recorded there.
	Baseline *Baseline

	tables names[Table]
	signed bool // see [Schema.FindSignature]
}

// Table is a table, or something else that has columns.
type Table struct {
	Name    string
	Kind    string // Ordinary, Elsewhere, or words such as "view"
	Comment string
	Parent  string // the table that it is a partition of, or inherits from
	Engine  string // on MySQL, if it is not InnoDB
	SQL     string // on SQLite, the statement that made it
	// Foreign is set if something shows that isostore did not create it.
	Foreign bool

	Columns     []*Column
	Key         *Index // nil if it has none
	Indexes     []*Index
	ForeignKeys []*ForeignKey
	Hooks       []Hook

	columns names[Column]
}

// The kinds of [Table] that code tells apart.
const (
	Ordinary  = "table"
	Elsewhere = "elsewhere" // in a later schema of PostgreSQL's search path
)

// Column is a column of a [Table].
type Column struct {
	Name string
	Type
	// Spelled is the type as isostore's DDL would spell it, followed by whatever would
	// make the column behave otherwise than isostore's own, such as a collation.
	Spelled  string
	Nullable bool
	Default  string // empty if there is none
	Comment  string
	// Counter is set if the database numbers new rows. On PostgreSQL it names the sequence.
	Counter   string
	Generated bool // from other columns
	Touched   bool // every update sets it to the time
	// AlwaysCounted is set if the column takes a key from outside only when told to.
	AlwaysCounted bool
}

// Index is an index, or a table's key.
type Index struct {
	Name   string
	Unique bool
	Terms  []Term
	Where  string // the rows that it holds, if it is partial
	Method string // empty for one that serves equality, else a word such as "fulltext"

	NullFiltered bool
	Constraint   bool // it belongs to a constraint, and goes only with that
	// Inexact is set if it takes some different texts for the same, by ignoring case or their ends.
	Inexact bool
}

// Term is one part of an index.
type Term struct {
	Column  *Column // nil for an expression
	Spelled string  // as [Column.Spelled]
	Desc    bool
}

// ForeignKey is a reference from Columns to the columns Key of Table.
type ForeignKey struct {
	Name     string
	Columns  []string
	Table    string
	Key      []string
	OnDelete string // Cascade, "SET NULL", "SET DEFAULT", or empty if the delete is refused
}

// Cascade is the [ForeignKey.OnDelete] that deletes the rows which refer.
const Cascade = "CASCADE"

// Hook is something that runs when a table is written.
type Hook struct {
	Kind string // Check, "trigger" or "rule"
	Name string
}

// Check is the kind of [Hook] that only refuses rows.
const Check = "check"

// Table returns the table that a project's name for it stands for, or nil.
func (s *Schema) Table(name string) *Table { return s.tables.find(name) }

// Column returns the column that a project's name for it stands for, or nil.
func (t *Table) Column(name string) *Column { return t.columns.find(name) }

// Triggered reports whether a write may do more, or other, than it says.
func (t *Table) Triggered() bool {
	return slices.ContainsFunc(t.Hooks, func(hook Hook) bool { return hook.Kind != Check })
}

// AllIndexes returns the key, if there is one, and then the indexes.
func (t *Table) AllIndexes() []*Index {
	if t.Key == nil {
		return t.Indexes
	}
	return append([]*Index{t.Key}, t.Indexes...)
}

// Columns returns the column of each term.
func (ix *Index) Columns() []*Column {
	columns := make([]*Column, len(ix.Terms))
	for i, term := range ix.Terms {
		columns[i] = term.Column
	}
	return columns
}

// Plain reports whether the index holds every row by the values of its columns.
func (ix *Index) Plain() bool {
	return ix.Where == "" && ix.Method == "" && !slices.Contains(ix.Columns(), nil)
}
