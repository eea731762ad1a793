// Package onetrip holds the statements that save round trips to a server. Each stands for
// several of package driver's, which the store sends where an engine lacks it or declines.
package onetrip

import (
	"context"
	"errors"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// ErrDeclined says that a statement did nothing, and that the plain ones must do its work.
var ErrDeclined = errors.New("the work does not fit one statement")

// Driver is a [driver.Driver] that may have a server.
type Driver interface {
	// Distant reports whether a statement costs a round trip. Only then are its sessions a [Session].
	Distant() bool
}

// Distant reports whether d has round trips to save.
func Distant(d driver.Driver) bool {
	offer, ok := d.(Driver)
	return ok && offer.Distant()
}

// Session is a [driver.Session] with the combined statements.
type Session interface {
	// Gather selects the rows of all the parts from one snapshot, in no order. A row holds
	// what its part's query yields, and is valid only during the call.
	Gather(ctx context.Context, parts []Part, yield func(part int, row value.Row)) error

	// Rewrite updates the root and, if that matched, makes its stored children the given
	// ones. It leaves those alone that are already so.
	Rewrite(ctx context.Context, aggregate *Aggregate) (found bool, err error)
}

// Putter is a [driver.Session] with an upsert of its own.
type Putter interface {
	// Put inserts rows into a table that has no unique index. One whose key is taken gives the
	// stored row its values in the columns instead.
	Put(ctx context.Context, table *driver.Table, rows []value.Row, columns []int) error
}

// Saver is a [driver.Session] whose every write is a transaction with a commit of its own.
type Saver interface {
	// Save inserts the row, or replaces the one that has its key.
	Save(ctx context.Context, table *driver.Table, row value.Row) error
}

// Part is one of the results of a Gather. Its query has no Lock, Partition or Groups, and
// yields the columns of its order.
type Part struct {
	driver.Query

	// Ranges, if set, keeps the rows that meet one of these, of which each is a range of an index.
	// More than the limit may then be yielded.
	Ranges []driver.Cond

	// Peeks says that the limit counts one row beyond the page, to which no later part is tied.
	Peeks bool

	// To, if set, keeps the rows whose columns To equal the columns From of a row of the earlier
	// part Parent. The limit is then for each such parent.
	Parent   int
	From, To []int

	// Distinct is [driver.Partition.Distinct].
	Distinct bool
}

// Aggregate is a new state for a root and its owned children. No owned table has a unique index.
type Aggregate struct {
	Table    *driver.Table
	Key      value.Row
	Where    driver.Cond // holds for no other key
	Set      []driver.Assignment
	Children [][]value.Row // for each owned table, by position
}

// Stored selects the root's rows in the i-th owned table.
func (a *Aggregate) Stored(i int) driver.Cond {
	var all driver.Cond
	for part, v := range a.Key {
		all.Conds = append(all.Conds, driver.Cond{Op: driver.Eq, Column: a.Table.Owned[i].Key[part], Value: v})
	}
	return all
}

// Surplus selects those of them whose position no child has.
func (a *Aggregate) Surplus(i int) driver.Cond {
	stored, position := a.Stored(i), a.Table.Owned[i].Key[len(a.Key)]
	stored.Conds = append(stored.Conds, driver.Cond{Op: driver.Or, Conds: []driver.Cond{
		{Op: driver.Lt, Column: position, Value: value.Int(0)},
		{Op: driver.Ge, Column: position, Value: value.Int(len(a.Children[i]))},
	}})
	return stored
}

// Fields returns the columns of the i-th owned table that are not its key.
func (a *Aggregate) Fields(i int) (columns []int) {
	child := a.Table.Owned[i]
	for column := range len(child.Columns) - len(child.Key) {
		columns = append(columns, column)
	}
	return columns
}
