// Package render writes the driver's statements as SQL, once for MySQL, PostgreSQL,
// SQLite and Spanner. Each engine gives it a [Dialect].
package render

import (
	sqldriver "database/sql/driver"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Dialect is all that differs in how engines spell a statement.
type Dialect struct {
	Quote     byte   // around an identifier
	Parameter string // before a parameter's number, as in $1; if empty, each is a ?
	Opaque    string // before a parameter or a column that the planner is not to look at
	Alias     string // if set, the name that the table goes by

	NullsLargest bool // unless the order says otherwise
	NeedsWhere   bool // an UPDATE or a DELETE of every row has one too
	SortsByFixed bool // it sorts, for an ORDER BY with a column that the condition fixes to NULL
	GuessesLimit bool // its plan for any parameters takes a LIMIT for a tenth of the rows
	SeeksEach    bool // it seeks each value of an IN whose subquery names an outer row, and has a LIMIT
	OnDuplicate  bool // an upsert says ON DUPLICATE KEY UPDATE, and not ON CONFLICT
	CountsTuples bool // COUNT(DISTINCT a, b) is allowed
	NoSemiJoins  bool // it runs a correlated subquery for each row, and remembers no answer
	TestsAll     bool // its AND evaluates every part for every row, subqueries too, and only IF does not

	// These are templates, which may have {column}, {value}, and {length} for the
	// characters in the value. LIKE is no use for the last two: its case rule and its
	// escapes differ in every engine.
	Decimal    string // a decimal {value} that is compared or added, if not just that
	AddDecimal string // the sum of a column and a decimal, if + is not exact
	Contains   string
	HasSuffix  string

	// Fold returns the folded form of a column of that size, which compares by bytes.
	Fold func(column string, size int) string

	// FoldsInColumns says that a fold index is on a generated column, and not on a call.
	FoldsInColumns bool

	// ContainsFold writes a condition that has that operator.
	ContainsFold func(s *Statement, column *driver.Column, cond *driver.Cond)

	// Select, if set, returns the template of a {column} in a select list, for a kind that needs one.
	Select func(*kinds.Kind) string

	Functions Functions

	Hints   *IndexHints // nil leaves every index to the planner
	Gathers Gathers

	// Unjoined, if set, follows the SELECT of a subquery that is not to become a join.
	Unjoined string

	// A lock is asked for by a hint before the query, by a clause after it, or not at all.
	LockHints, LockClauses map[driver.Lock]string

	// Argument returns a value of the kind, or NULL, as the engine's client takes it.
	Argument func(kind value.Kind, v value.Value) sqldriver.Value

	// Partitioned, if set, writes a query with a [driver.Partition], for want of window functions.
	Partitioned func(s *Statement, query *driver.Query)

	// List writes a test that the column holds one of the values.
	List func(s *Statement, column *driver.Column, values []value.Value)

	// Rows writes what follows the column list of an INSERT.
	Rows func(s *Statement, table *driver.Table, rows []value.Row)

	// UpdateRows writes a whole statement that gives each listed row its own values.
	UpdateRows func(s *Statement, list *RowList)
}
