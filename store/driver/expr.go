package driver

// Expr is how an engine computes a column that it does not store.
//
// A statement that needs such a value is given a copy of the schema's table, with the
// computed columns after the stored ones. Conditions and orders then name them like
// any other column. Only Select and Count are given one, on a driver of version 2: see [Versioned].
type Expr struct {
	Func Func

	// Args are earlier columns of the same table or, with a Link, columns of its Table.
	Args []int

	Link *Link
}

// Func is the function of an [Expr].
type Func uint8

// The functions.
const (
	Exists       Func = iota + 1 // whether the Link leads to a row; never NULL
	RelatedCount                 // how many rows it leads to or, with Args, how many distinct tuples of those, none NULL
	Related                      // Args[0] of the only row that it leads to, or NULL
	Fold                         // the stored column Args[0], cut to the Size of the computed one, as [Folded] gives it

	// The time Args[0], cut to the start of this unit in UTC. Month and Year also cut a date, to a date.
	Hour
	Day
	Month
	Year

	// Product multiplies two numbers, and has the kind of the first. The second has that kind too, or is an
	// integer. A decimal is rounded half away from zero. A product that overflows is the limit that it passed.
	Product
	ProductOverflows // whether it does; NULL counts as false
)

// Link leads from a row to the rows of Table that meet Where, and whose columns To
// equal the row's columns From. A NULL equals nothing. The columns To lead the key
// or an index.
type Link struct {
	Table    *Table // may have computed columns of its own
	From, To []int
	Where    Cond
}
