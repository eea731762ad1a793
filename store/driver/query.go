package driver

import "github.com/isostore/isostore/store/value"

// Query selects rows of one table.
type Query struct {
	Table   *Table
	Where   Cond
	OrderBy []Order // empty leaves the order to the engine
	Limit   int64   // zero is no limit
	Offset  int64
	Lock    Lock

	// Columns lists the columns to yield, in place of all the stored ones. It needs version 2.
	Columns []int

	// Partition, if set, gives each of several groups of rows a limit. It needs version 2.
	Partition *Partition

	// Groups, if set, gives the rows of Table, which is then not one of the schema. It needs version 2.
	Groups *Groups
}

// Width returns how many values each yielded row has.
func (q *Query) Width() int {
	if q.Columns != nil {
		return len(q.Columns)
	}
	return q.Table.Stored()
}

// Yields returns the column of the i-th value of each yielded row.
func (q *Query) Yields(i int) *Column {
	if q.Columns != nil {
		i = q.Columns[i]
	}
	return &q.Table.Columns[i]
}

// Order is one term of an order or of an index. NULL sorts smallest.
type Order struct {
	Column int
	Desc   bool
}

// CompareRows orders two rows by the terms.
func CompareRows(terms []Order, a, b value.Row) int {
	for _, term := range terms {
		if order := value.Compare(a[term.Column], b[term.Column]); order != 0 {
			if term.Desc {
				return -order
			}
			return order
		}
	}
	return 0
}

// Lock says how a query locks the rows that it returns. An engine whose writers
// are always serializable may ignore it.
type Lock uint8

// The lock modes.
const (
	NoLock Lock = iota
	ForShare
	ForUpdate
	ForUpdateSkipLocked
)

// Assignment sets a column to Value, or adds Value to it. Adding leaves NULL as
// it is, and never overflows: the store has checked.
type Assignment struct {
	Column int
	Value  value.Value
	Add    bool

	// From, if set, gives each row a value of its own in place of Value. It needs version 2.
	From *Source
}

// Source is where an [Assignment] finds the value for each row.
type Source struct {
	// Column is a column of the row itself, which no earlier assignment sets. With
	// Rows it is a position in each of those.
	Column int

	// Rows, if set, lists the rows to change, at least two and at most [Driver.BatchRows].
	// Each holds a key, and then a value for each assignment. All the assignments of the
	// Update have the same Rows, and its condition is the zero Cond.
	Rows []value.Row
}

// ListedRows returns the [Source.Rows] of an Update, or nil.
func ListedRows(set []Assignment) []value.Row {
	if len(set) == 0 || set[0].From == nil {
		return nil
	}
	return set[0].From.Rows
}
