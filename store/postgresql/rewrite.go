package postgresql

import (
	"context"
	"strconv"

	"github.com/isostore/isostore/store/internal/onetrip"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

var _ sqlcore.Rewriter = (*dialect)(nil)

// Rewrite is one statement, which sees the children as they were when it began. So it
// leaves a root alone that another transaction has changed since, and then declines.
func (*dialect) Rewrite(ctx context.Context, c *sqlcore.Conn, aggregate *onetrip.Aggregate) (found bool, err error) {
	const overtaken, rewritten = 1, 2
	outcome, err := c.ChangeAndAsk(ctx, func(s *render.Statement) {
		s.Write("WITH isostore_seen AS (SELECT xmin AS writer FROM ")
		s.Table(aggregate.Table)
		s.Where(aggregate.Table, &aggregate.Where)
		s.Write("), isostore_root AS (")
		s.Update(aggregate.Table, &aggregate.Where, aggregate.Set)
		s.Write(" AND xmin = (SELECT writer FROM isostore_seen) RETURNING 1)")
		for i := range aggregate.Children {
			writeChildren(s, aggregate, i)
		}
		s.Write(" SELECT (SELECT count(*) FROM isostore_seen) + (SELECT count(*) FROM isostore_root)")
	})
	if err == nil && outcome == overtaken {
		return false, onetrip.ErrDeclined
	}
	return outcome == rewritten, err
}

func writeChildren(s *render.Statement, aggregate *onetrip.Aggregate, i int) {
	const ifFound = "EXISTS (SELECT FROM isostore_root)"
	child, n := aggregate.Table.Owned[i], strconv.Itoa(i)
	s.Write(", isostore_gone" + n + " AS (")
	s.Delete(child, new(aggregate.Surplus(i)))
	s.Write(" AND " + ifFound + "), isostore_put" + n + " AS (")
	s.InsertInto(render.HeadsOf(s.Dialect(), child))
	s.Write("SELECT * FROM (")
	writeArrays(s, child, aggregate.Children[i])
	s.ExceptStored(aggregate, i)
	s.Write(") AS changed WHERE " + ifFound)
	s.OrUpdate(child, aggregate.Fields(i))
	s.Write(")")
}
