package storetest

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

// relinking changes each expression that follows a relation, at any depth.
func relinking(change func(*driver.Expr)) tamper.Hooks {
	var relinked func(*driver.Table) *driver.Table
	relinked = func(table *driver.Table) *driver.Table {
		if table.Stored() == len(table.Columns) {
			return table
		}
		table = new(*table)
		table.Columns = slices.Clone(table.Columns)
		for i, column := range table.Columns {
			if column.Expr != nil && column.Expr.Link != nil {
				e := new(*column.Expr)
				e.Link = new(*e.Link)
				e.Link.Table, table.Columns[i].Expr = relinked(e.Link.Table), e
				change(e)
			}
		}
		return table
	}
	return querying(func(q *driver.Query) { q.Table = relinked(q.Table) })
}

// repartitioning changes each query that has a limit for each parent.
func repartitioning(change func(*driver.Query)) tamper.Hooks {
	return querying(func(q *driver.Query) {
		if q.Partition != nil {
			q.Partition = new(*q.Partition)
			change(q)
		}
	})
}

var relationFaults = []fault{
	{
		name: "relations that see soft-deleted rows", backend: "memory",
		rules: []string{"soft-deleted rows and links are absent from relations, unless the query includes them"},
		hooks: relinking(func(e *driver.Expr) {
			e.Link.Where = rewrite(e.Link.Where, func(c driver.Cond) driver.Cond {
				if e.Link.Table.Columns[c.Column].Deleted {
					return driver.Cond{Op: driver.And}
				}
				return c
			})
		}),
	},
	{
		name: "a Has that forgets its spec", backend: "memory",
		rules: []string{
			"Has follows a reference both ways, nests, and has an exact complement", "Has and Count reach owned children, and what those refer to",
			"UpdateWhere and DeleteWhere choose their rows before they change any",
		},
		hooks: relinking(func(e *driver.Expr) {
			if e.Func == driver.Exists {
				e.Link.Where = driver.Cond{Op: driver.And}
			}
		}),
	},
	{
		name: "a count of links in place of rows", backend: "memory",
		rules: []string{"a many-to-many relation has each row once, however many links lead to it"},
		hooks: relinking(func(e *driver.Expr) {
			if e.Func == driver.RelatedCount {
				e.Args = nil
			}
		}),
	},
	{
		name: "a relation on one part of a composite key", backend: "memory",
		rules: []string{"By sorts a missing parent as NULL, nests, and follows a unique reference backwards"},
		hooks: relinking(func(e *driver.Expr) { e.Link.From, e.Link.To = e.Link.From[:1], e.Link.To[:1] }),
	},
	{
		name: "an inner join for By", backend: "memory",
		rules: []string{
			"By sorts a missing parent as NULL, nests, and follows a unique reference backwards",
			"Iterate goes on from batch to batch under an order through a relation",
		},
		hooks: querying(func(q *driver.Query) {
			for _, term := range q.OrderBy {
				if q.Table.Columns[term.Column].Expr != nil {
					q.Where = driver.Cond{Op: driver.And, Conds: []driver.Cond{q.Where, {Op: driver.IsNotNull, Column: term.Column}}}
				}
			}
		}),
	},
	{
		name: "one limit for all the parents", backend: "memory",
		rules: []string{"a Load has filters, a spec, an order, and a limit for each parent", "With makes few queries, and fetches no row beyond a limit"},
		hooks: repartitioning(func(q *driver.Query) { q.Where, q.Limit, q.Partition = q.Matched(), q.Partition.Limit, nil }),
	},
	{
		name: "a limit that counts links in place of rows", backend: "memory",
		rules: []string{"a Load has filters, a spec, an order, and a limit for each parent"},
		hooks: repartitioning(func(q *driver.Query) { q.Partition.Distinct = false }),
	},
	{
		name: "loads outside the snapshot", backend: "memory", hooks: blinding(driver.Snapshot),
		rules: []string{"With reads from one snapshot"},
	},
}
