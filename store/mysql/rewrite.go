package mysql

import (
	"context"
	"strconv"

	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

var _ sqlcore.Rewriter = dialect{}

// The root's UPDATE tells these bits for each owned table. One that is lost costs only a statement.
const (
	noSurplus = 1 << iota
	allStored

	verdictBits = iota
)

// Rewrite has the root's UPDATE compare the children, and then sends only the statements that they need.
func (dialect) Rewrite(ctx context.Context, c *sqlcore.Conn, aggregate *onetrip.Aggregate) (found bool, err error) {
	if !c.InTx() || len(aggregate.Children)*verdictBits > 62 {
		return false, onetrip.ErrDeclined
	}
	result, err := c.Change(ctx, aggregate.Table, sqlcore.Assigned(aggregate.Table, aggregate.Set), func(s *render.Statement) {
		s.Update(aggregate.Table, &aggregate.Where, aggregate.Set)
		// This is the one way for an UPDATE to return a value.
		s.Write(" AND LAST_INSERT_ID(0")
		for i := range aggregate.Children {
			s.Write(" | ")
			writeVerdict(s, aggregate, i)
			s.Write(" << " + strconv.Itoa(i*verdictBits))
		}
		s.Write(") >= 0")
	})
	if err != nil {
		return false, err
	}
	if matched, err := result.RowsAffected(); err != nil || matched == 0 {
		return false, err
	}
	verdicts, err := result.LastInsertId()
	for i := 0; i < len(aggregate.Children) && err == nil; i++ {
		child, rows, verdict := aggregate.Table.Owned[i], aggregate.Children[i], verdicts>>(i*verdictBits)
		if verdict&noSurplus == 0 {
			_, err = c.Change(ctx, child, nil, func(s *render.Statement) { s.Delete(child, new(aggregate.Surplus(i))) })
		}
		if verdict&allStored == 0 && len(rows) > 0 && err == nil {
			err = c.Put(ctx, child, rows, aggregate.Fields(i)) // The server does not write a row that this would not change.
		}
	}
	return true, err
}

// writeVerdict names the root's row, and so runs once that is locked. Its own lock makes it read the latest children.
func writeVerdict(s *render.Statement, aggregate *onetrip.Aggregate, i int) {
	child, rows := aggregate.Table.Owned[i], aggregate.Children[i]
	position, n := &child.Columns[len(child.Columns)-1], strconv.Itoa(len(rows))
	s.QualifyWith(child)
	s.Write("(SELECT (COUNT(*) = COUNT(IF(")
	s.Column(position)
	s.Write(" BETWEEN 0 AND " + n + " - 1, 1, NULL))) * " + strconv.Itoa(noSurplus))
	if len(rows) > 0 {
		s.Write(" + (COUNT(IF(CASE ")
		s.Column(position)
		for at, row := range rows {
			separator := " WHEN " + strconv.Itoa(at) + " THEN "
			for _, column := range aggregate.Fields(i) {
				s.Write(separator)
				s.Same(&child.Columns[column], row[column])
				separator = " AND "
			}
		}
		s.Write(" END, 1, NULL)) = " + n + ") * " + strconv.Itoa(allStored))
	}
	s.Write(" FROM ")
	s.Table(child)
	separator := " WHERE "
	for part, column := range aggregate.Table.Key {
		s.Write(separator)
		s.Column(&child.Columns[child.Key[part]])
		s.Write(" = ")
		s.Name(aggregate.Table.Name)
		s.Write(".")
		s.Name(aggregate.Table.Columns[column].Name)
		separator = " AND "
	}
	s.Write(" FOR UPDATE)")
}
