package storetest

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// fault is a deliberate mistake in one backend, of a kind that real ones make.
type fault struct {
	name    string
	backend string
	rules   []string // the cases that must each fail

	hooks tamper.Hooks
	ddl   []string // pairs of old and new text in the migration
}

var faults = slices.Concat(schemaFaults, indexFaults, stampFaults, valueFaults, typeFaults, queryFaults, relationFaults, selectFaults, writeFaults, upsertFaults, transactionFaults)

var schemaFaults = []fault{
	{
		name: "a case-insensitive collation", backend: "sqlite", ddl: []string{`" TEXT NOT NULL`, `" TEXT COLLATE NOCASE NOT NULL`},
		rules: []string{"strings compare by their bytes", "strings sort by their bytes", "strings are unique by their bytes", "Author sorts and pages by every field", programs},
	},
	{
		name: "a collation that pads with spaces", backend: "sqlite", ddl: []string{`" TEXT NOT NULL`, `" TEXT COLLATE RTRIM NOT NULL`},
		rules: []string{"strings compare by their bytes", "strings are unique by their bytes"},
	},
	{
		name: "decimals with two places", backend: "postgresql", ddl: []string{"NUMERIC(38,9)", "NUMERIC(38,2)"},
		rules: []string{"decimals are exact and sort as numbers", "Add is exact and leaves NULL alone"},
	},
	{
		name: "times in whole seconds", backend: "mysql", ddl: []string{"DATETIME(6)", "DATETIME"},
		rules: []string{"times are truncated to microseconds"},
	},
	{
		name: "text of 64 KiB at most", backend: "mysql", ddl: []string{"MEDIUMTEXT", "TEXT"},
		rules: []string{"a value may have 2 MiB and no more", "Note edge values are read back equal"},
	},
	{
		name: "no unique indexes", backend: "sqlite", ddl: []string{"UNIQUE INDEX", "INDEX"},
		rules: []string{"a clash on a unique index leaves the other row alone", "racing Creates of one unique value have one winner", "Author refuses duplicates by field"},
	},
	{
		name: "NULLs that clash", backend: "spanner", ddl: []string{" NULL_FILTERED", ""},
		rules: []string{"NULLs never clash in a unique index"},
	},
	{
		name: "no cascades", backend: "sqlite", ddl: []string{" ON DELETE CASCADE", ""},
		rules: []string{"a cascade deletes the rows that refer, and does not count them", "Review keeps its references"},
	},
	{
		name: "a cascade in place of a refusal", backend: "sqlite", ddl: []string{`REFERENCES "authors" ("id")`, `REFERENCES "authors" ("id") ON DELETE CASCADE`},
		rules: []string{"a row that is referred to cannot be deleted", "Book keeps its references"},
	},
}

// storing changes each value of a kind as it is inserted.
func storing(kind value.Kind, change func(value.Value) value.Value) tamper.Hooks {
	return tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
		for _, row := range rows {
			for i, v := range row {
				if v.Kind() == kind {
					row[i] = change(v)
				}
			}
		}
		return s.Insert(ctx, table, rows)
	}}
}

var valueFaults = []fault{
	{
		name: "rounded times", backend: "memory", rules: []string{"times are truncated to microseconds"},
		hooks: storing(value.KindTime, func(v value.Value) value.Value { return value.Time(v.Time().Round(time.Millisecond)) }),
	},
	{
		name: "times shifted by a zone", backend: "memory", rules: []string{"times come back in UTC"},
		hooks: storing(value.KindTime, func(v value.Value) value.Value { return value.Time(v.Time().Add(time.Hour)) }),
	},
	{
		name: "single-precision floats", backend: "memory", rules: []string{"floats are exact and -0 is stored as 0", "Sample edge values are read back equal"},
		hooks: storing(value.KindFloat, func(v value.Value) value.Value { return value.Float(float64(float32(v.Float()))) }),
	},
	{
		name: "integers through a float", backend: "memory", rules: []string{"each comparison means what it does in Go", "Counter edge values are read back equal"},
		hooks: storing(value.KindInt, func(v value.Value) value.Value { return value.Int(int64(float64(v.Int()))) }),
	},
	{
		name: "empty bytes stored as NULL", backend: "memory", rules: []string{"NULL and empty values stay distinct"},
		hooks: storing(value.KindBytes, func(v value.Value) value.Value { return value.Optional(v.Text() != "", v) }),
	},
	{
		name: "trimmed strings", backend: "memory", rules: []string{"what is written is read back equal", programs},
		hooks: storing(value.KindString, func(v value.Value) value.Value { return value.String(strings.TrimSuffix(v.Text(), " ")) }),
	},
	{
		name: "renormalised JSON", backend: "memory", rules: []string{"JSON is never renormalised"},
		hooks: storing(value.KindJSON, func(v value.Value) value.Value { return value.RawJSON([]byte(strings.ReplaceAll(v.Text(), " ", ""))) }),
	},
}

// querying changes each query.
func querying(change func(*driver.Query)) tamper.Hooks {
	return tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
		query.OrderBy = slices.Clone(query.OrderBy)
		change(&query)
		return s.Select(ctx, query, yield)
	}}
}

// rewrite returns the condition with each of its leaves changed.
func rewrite(cond driver.Cond, change func(driver.Cond) driver.Cond) driver.Cond {
	if cond.Op != driver.And && cond.Op != driver.Or {
		return change(cond)
	}
	cond.Conds = slices.Clone(cond.Conds)
	for i := range cond.Conds {
		cond.Conds[i] = rewrite(cond.Conds[i], change)
	}
	return cond
}

func filtering(change func(driver.Cond) driver.Cond) tamper.Hooks {
	return querying(func(q *driver.Query) { q.Where = rewrite(q.Where, change) })
}

func selectNullsLast(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
	var nulls []value.Row
	ascending := len(query.OrderBy) > 0 && query.Columns == nil && query.OrderBy[0].Column < query.Table.Stored() && !query.OrderBy[0].Desc
	err := s.Select(ctx, query, func(row value.Row) {
		if ascending && !row[query.OrderBy[0].Column].Present() {
			nulls = append(nulls, slices.Clone(row))
		} else {
			yield(row)
		}
	})
	for _, row := range nulls {
		yield(row)
	}
	return err
}

// sortingByText sorts by a column of the kind as its text compares. In the DDL such a fault
// would not show: the store hides a column's collation, as it does for adopted tables.
func sortingByText(kind value.Kind, compare func(a, b string) int) tamper.Hooks {
	return tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
		if len(query.OrderBy) == 0 || query.Columns != nil || query.OrderBy[0].Column >= query.Table.Stored() || query.Yields(query.OrderBy[0].Column).Kind != kind {
			return s.Select(ctx, query, yield)
		}
		var rows []value.Row
		err := s.Select(ctx, query, func(row value.Row) { rows = append(rows, slices.Clone(row)) })
		slices.SortStableFunc(rows, func(a, b value.Row) int {
			first := query.OrderBy[0]
			if first.Desc {
				a, b = b, a
			}
			return compare(a[first.Column].Text(), b[first.Column].Text())
		})
		for _, row := range rows {
			yield(row)
		}
		return err
	}}
}

var queryFaults = []fault{
	{
		name: "an order that puts a before B", backend: "memory", rules: []string{"strings sort by their bytes"},
		hooks: sortingByText(value.KindString, func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) }),
	},
	{
		name: "decimals that sort as text", backend: "memory", hooks: sortingByText(value.KindDecimal, strings.Compare),
		rules: []string{"decimals are exact and sort as numbers", "Book sorts and pages by every field"},
	},
	{
		name: "NULLs last", backend: "memory", hooks: tamper.Hooks{Select: selectNullsLast},
		rules: []string{"NULL sorts smallest", "cursors give each row once across NULLs and ties", programs},
	},
	{
		name: "ties in no set order", backend: "memory", rules: []string{"the key, ascending, breaks every tie", programs},
		hooks: querying(func(q *driver.Query) {
			if last := len(q.OrderBy) - 1; last > 0 {
				q.OrderBy[last].Desc = q.OrderBy[0].Desc
			}
		}),
	},
	{
		name: "an offset that is ignored", backend: "memory", rules: []string{"Page starts at 1, and Limit 0 is no limit", programs},
		hooks: querying(func(q *driver.Query) { q.Offset = 0 }),
	},
	{
		name: "three-valued logic", backend: "memory", rules: []string{"Ne and NotIn match NULL", "Not is the exact complement"},
		hooks: querying(func(q *driver.Query) {
			if q.Where.Op == driver.Or {
				q.Where.Conds = slices.DeleteFunc(slices.Clone(q.Where.Conds), func(c driver.Cond) bool { return c.Op == driver.IsNull })
			}
		}),
	},
	{
		name: "wildcards in a pattern", backend: "memory", rules: []string{"text matching is literal"},
		hooks: filtering(func(c driver.Cond) driver.Cond {
			if c.Op == driver.Contains && c.Value.Text() == "%" {
				c.Op = driver.IsNotNull
			}
			return c
		}),
	},
	{
		name: "a list cut at 1,000 values", backend: "memory", rules: []string{"BatchGet and In take 100,000 values", "Preload may pass an engine's limit on parameters"},
		hooks: filtering(func(c driver.Cond) driver.Cond {
			c.Values = c.Values[:min(len(c.Values), 1000)]
			return c
		}),
	},
	{
		name: "soft-deleted rows that show", backend: "memory", rules: []string{"soft-deleted rows are hidden from every read", "Author specs agree with Go"},
		hooks: querying(func(q *driver.Query) {
			q.Where = without(q.Table, q.Where, func(c *driver.Column) bool { return c.Deleted })
		}),
	},
	{
		name: "a ForUpdate that takes no lock", backend: "postgresql", rules: []string{"ForUpdate makes read committed safe"},
		hooks: querying(func(q *driver.Query) { q.Lock = driver.NoLock }),
	},
}

// without drops the tests of some columns from a condition.
func without(table *driver.Table, cond driver.Cond, drop func(*driver.Column) bool) driver.Cond {
	return rewrite(cond, func(c driver.Cond) driver.Cond {
		if drop(&table.Columns[c.Column]) {
			return driver.Cond{}
		}
		return c
	})
}

var writeFaults = []fault{
	{
		name: "no version check", backend: "memory",
		rules: []string{"Update needs the stored version", "racing Updates from one version have one winner", programs},
		hooks: tamper.Hooks{Update: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
			return s.Update(ctx, table, without(table, where, func(c *driver.Column) bool { return c.Version }), set)
		}},
	},
	{
		name: "rows changed, not matched", backend: "memory", rules: []string{"an update that changes nothing succeeds and is counted"},
		hooks: tamper.Hooks{Update: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
			differs := driver.Cond{Op: driver.Ne, Column: set[0].Column, Value: set[0].Value}
			return s.Update(ctx, table, driver.Cond{Conds: []driver.Cond{where, differs}}, set)
		}},
	},
	{
		name: "a batch that commits row by row", backend: "memory", rules: []string{"a batch is atomic"},
		hooks: tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) (err error) {
			for i := 0; i < len(rows) && err == nil; i++ {
				err = s.Insert(ctx, table, rows[i:i+1])
			}
			return err
		}},
	},
	{
		name: "a foreign key error taken for a duplicate", backend: "sqlite", rules: []string{"a reference must name a row", "Book keeps its references"},
		hooks: misclassifying(driver.Reference, driver.Duplicate),
	},
	{
		name: "a duplicate that names no index", backend: "sqlite", rules: []string{"an error gives the entity, the operation and the fields"},
		hooks: tamper.Hooks{Classify: func(f driver.Fault) driver.Fault { return driver.Fault{Code: f.Code} }},
	},
}

func misclassifying(from, to driver.Code) tamper.Hooks {
	return tamper.Hooks{Classify: func(f driver.Fault) driver.Fault {
		if f.Code == from {
			f.Code = to
		}
		return f
	}}
}

// blindTx reads from outside its transaction, as Spanner does past buffered mutations.
type blindTx struct {
	driver.Tx

	outside driver.Session
}

func (tx blindTx) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	return tx.outside.Select(ctx, query, yield)
}

// blinding makes the transactions of one mode blind.
func blinding(blind driver.TxMode) tamper.Hooks {
	return tamper.Hooks{Begin: func(ctx context.Context, d driver.Driver, mode driver.TxMode) (driver.Tx, error) {
		tx, err := d.Begin(ctx, mode)
		if mode == blind && err == nil {
			tx = blindTx{tx, d}
		}
		return tx, err
	}}
}

var transactionFaults = []fault{
	{
		name: "a dropped rollback", backend: "memory", hooks: tamper.Hooks{Rollback: func(ctx context.Context, tx driver.Tx) { _ = tx.Commit(ctx) }},
		rules: []string{
			"an error rolls back and is returned as it is", "a panic rolls back and goes on", "Goexit rolls back",
			"a root and its children are written atomically", "the outer transaction cannot commit after a nested one fails", programs,
		},
	},
	{
		name: "writes invisible to their transaction", backend: "memory", hooks: blinding(driver.Serializable),
		rules: []string{"a transaction reads its own writes", programs},
	},
	{
		name: "an ROTx with no snapshot", backend: "memory", hooks: blinding(driver.Snapshot),
		rules: []string{"an ROTx is one snapshot", "an aggregate is never read half-written"},
	},
	{
		name: "read committed by default", backend: "postgresql",
		rules: []string{"an RWTx is serializable: no update is lost", "an RWTx is serializable: write skew is prevented", "an RWTx is serializable: no phantom appears"},
		hooks: tamper.Hooks{Begin: func(ctx context.Context, d driver.Driver, mode driver.TxMode) (driver.Tx, error) {
			return d.Begin(ctx, max(mode, driver.ReadCommitted))
		}},
	},
	{
		name: "a deadlock that is not retried", backend: "mysql", hooks: misclassifying(driver.Conflict, driver.Other),
		rules: []string{"a deadlock runs fn again however it hid the error"},
	},
}
