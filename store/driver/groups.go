package driver

// Groups makes a row of each group of Table's rows that meet Where and agree on every
// [Key]. NULLs agree. With no key there is exactly one group, which may be empty.
type Groups struct {
	Table *Table // may have computed columns
	Where Cond

	// Columns says how each column of a group is made.
	Columns []GroupColumn
}

// GroupColumn is a function of the values that a group's rows have in one column.
type GroupColumn struct {
	Func Aggregate
	Of   int // a column that is not long; Count has none
}

// Aggregate is the function of a [GroupColumn]. All but Key and Count skip NULL.
type Aggregate uint8

// The aggregates.
const (
	Key   Aggregate = iota + 1 // the value that the rows share
	Count                      // of the rows
	CountDistinct
	Min // NULL if there are no values, as Max and Avg are
	Max

	// Avg of floats is a float, and of other numbers a decimal that is rounded half to even.
	Avg

	// Sum has the kind of its column, and is 0 if there are no values. Only the total can
	// overflow, not a step on the way, and it is then the limit that it passed.
	Sum
	SumOverflows // whether it does
)
