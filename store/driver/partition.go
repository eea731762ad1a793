package driver

// Partition limits a [Query] within each of several groups of rows. The rows of a group
// come in the query's order, which is not empty, and the groups may be interleaved.
//
// Such a query yields only stored columns, and has no Limit, Offset or Lock of its own.
type Partition struct {
	// Columns are the same in all the rows of a group. They lead the key or an index.
	Columns []int

	// Of picks the groups. It is a list of them, which [Cond.Pins] returns.
	Of Cond

	Limit int64

	// Distinct counts, and yields, only one of the rows that tie in the order.
	// Those are the rows that are equal in all the yielded columns.
	Distinct bool
}

// Matched returns the whole condition on the query's rows.
func (q *Query) Matched() Cond {
	if q.Partition == nil {
		return q.Where
	}
	return Cond{Op: And, Conds: []Cond{q.Partition.Of, q.Where}}
}
