package driver

import (
	"slices"

	"github.com/isostore/isostore/store/value"
)

// Table describes one table. Generated code declares it, and nothing changes it.
// Every int that names a column is an index into Columns.
type Table struct {
	Name        string
	Entity      string // the Go type, for errors
	Columns     []Column
	Key         []int
	Indexes     []Index
	ForeignKeys []ForeignKey

	ValueObjects []ValueObject

	// Owned holds a table for each slice of owned children. After the child's own
	// fields, such a table has the root's key columns and then the child's position.
	// Those are its key, and a cascading foreign key ties it to the root.
	Owned []*Table
}

// Column describes one column.
type Column struct {
	Name     string
	Field    string // the name in specs and errors: "Email", "BalanceAmount"
	Kind     value.Kind
	Nullable bool

	// Size is the most characters of a string, or bytes of a byte slice.
	// Zero makes the column long: it then has no index and no order.
	Size int

	// Min and Max bound an integer narrower than int64. Both are zero otherwise.
	Min, Max int64

	Auto    bool // a zero key is filled in process
	Version bool // the optimistic lock
	Deleted bool // the soft-delete mark: a nullable time, or a bool
	Created bool // the time of the first write
	Updated bool // the time of the last write

	// Serial marks an integer that is the whole key, and that the engine assigns
	// where [Session.Insert] is given NULL. It needs version 2.
	Serial bool

	// Default is what the database gives a row that is inserted without the column,
	// or NULL. It serves programs that do not know the column: the store writes all.
	Default value.Value

	// Valid, if set, calls the Valid method of the field's type. It never gets NULL.
	Valid func(value.Value) bool

	// Conversion names the way between the field's type and the stored value, where the
	// kind does not tell it: "Value", "MarshalText", "float32", "[32]byte".
	Conversion string

	// Reread is set if the field's type cannot hold every value of the column. It returns
	// the stored form of what a value is read back as, which is invalid if it is refused.
	Reread func(value.Value) value.Value

	// MayVary lets the conversion give another stored form each time, as encryption does.
	MayVary bool

	// Expr, if set, computes the column, which is not stored. Its Name is then no identifier.
	Expr *Expr
}

// Stored returns how many columns the table stores. Any after those are computed.
func (t *Table) Stored() int {
	n := len(t.Columns)
	for n > 0 && t.Columns[n-1].Expr != nil {
		n--
	}
	return n
}

// Mark returns the column that marks a row as soft-deleted, or -1.
func (t *Table) Mark() int {
	for i := range t.Columns[:t.Stored()] {
		if t.Columns[i].Deleted {
			return i
		}
	}
	return -1
}

// SerialKey returns the column that is [Column.Serial], or -1.
func (t *Table) SerialKey() int {
	if len(t.Key) == 1 && t.Columns[t.Key[0]].Serial {
		return t.Key[0]
	}
	return -1
}

// IsDeleted reports whether a row of the table is soft-deleted.
func (t *Table) IsDeleted(row value.Row) bool {
	mark := t.Mark()
	return mark >= 0 && row[mark].Present() && row[mark] != value.Bool(false)
}

// Long reports whether the column is too long for an index or an order.
func (c *Column) Long() bool {
	return c.Size == 0 && (c.Kind == value.KindString || c.Kind == value.KindBytes || c.Kind == value.KindJSON)
}

// Index describes a secondary index. One that is not unique ends with the key's
// columns, so that it serves the order of a list too.
type Index struct {
	Name    string
	Unique  bool // rows with a NULL in the index never clash
	Columns []Order

	Live bool  // it is unique only among the rows that are not soft-deleted
	Fold []int // those of its columns whose case it ignores: see [Folded]

	// ForRef says that only a foreign key asked for it: see [Table.RepeatsForeignKey].
	ForRef bool
}

// RepeatsForeignKey reports whether an engine that gives each foreign key an index of its
// own, as Spanner does, leaves this one out.
func (t *Table) RepeatsForeignKey(index *Index) bool {
	return index.ForRef && slices.ContainsFunc(t.ForeignKeys, func(key ForeignKey) bool {
		return len(key.Columns) <= len(index.Columns) && slices.Equal(key.Columns, index.Positions()[:len(key.Columns)])
	})
}

// Positions returns the index's columns without their directions.
func (ix *Index) Positions() []int {
	positions := make([]int, len(ix.Columns))
	for i, order := range ix.Columns {
		positions[i] = order.Column
	}
	return positions
}

// ForeignKey describes a reference to the key of a table. Its columns lead the
// key or an index. Every cycle of foreign keys has one with a nullable column.
type ForeignKey struct {
	Name    string
	Columns []int
	Table   string
	Cascade bool
}

// OptionalPart returns the nullable columns of a foreign key, which are all NULL in a row
// that refers to nothing. A required reference has none.
func (t *Table) OptionalPart(key ForeignKey) []int {
	var part []int
	for _, column := range key.Columns {
		if t.Columns[column].Nullable {
			part = append(part, column)
		}
	}
	return part
}

// Flatten returns the tables, each followed by the tables that it owns.
func Flatten(roots []*Table) []*Table {
	var all []*Table
	for _, root := range roots {
		all = append(append(all, root), root.Owned...)
	}
	return all
}
