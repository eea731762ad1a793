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
}
