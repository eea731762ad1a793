package spanner

import (
	"cmp"
	"context"
	"encoding/base64"
	"slices"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/tunnel"
	"github.com/isostore/isostore/store/value"
)

// A write is one statement unless Spanner's limits on a statement forbid it. Its size
// is known before it is sent. Its mutations are not, so after a refusal the transaction
// starts over, and then finds the keys first and changes a part of them at a time.

const (
	maxRequestBytes = 9 << 20 // of values, in a request of 10 MiB
	maxKeyBytes     = 2 << 20 // of those, for the keys of a part
	maxKeyTerms     = 400     // comparisons of keys, within the 950 parameters of a statement
)

// wireBytes returns at least the size of a value in a request.
func wireBytes(v value.Value) int {
	const overhead = 40 // covers the framing, and the text of a number or a time
	if v.Kind() == value.KindBytes {
		return overhead + base64.StdEncoding.EncodedLen(len(v.Text()))
	}
	return overhead + len(v.Text())
}

func sum[T any](items []T, size func(T) int) (total int) {
	for _, item := range items {
		total += size(item)
	}
	return total
}

func rowBytes(row value.Row) int              { return sum(row, wireBytes) }
func assignmentBytes(a driver.Assignment) int { return wireBytes(a.Value) }
func condBytes(c driver.Cond) int {
	return wireBytes(c.Value) + rowBytes(c.Values) + sum(c.Conds, condBytes)
}

// split cuts items into runs of at least one item, each within both limits.
func split[T any](items []T, maxItems, maxSize int, size func(T) int) (runs [][]T) {
	start, total := 0, 0
	for i, item := range items {
		n := size(item)
		if i > start && (i-start == maxItems || total+n > maxSize) {
			runs, start, total = append(runs, items[start:i]), i, 0
		}
		total += n
	}
	if start < len(items) {
		runs = append(runs, items[start:])
	}
	return runs
}

func (s session) Insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	adopted, err := s.meet(ctx, table)
	if err = cmp.Or(err, adopted.CheckInsert(rows)); err != nil {
		return err
	}
	return translate(adopted, s.insertAll(ctx, table, rows))
}

func (s session) insertAll(ctx context.Context, table *driver.Table, rows []value.Row) error {
	if serial := table.SerialKey(); serial >= 0 && len(rows) > 0 && !rows[0][serial].Present() {
		return s.withNewKeys(ctx, table, len(rows), func(s session, keys []int64) error {
			for i, key := range keys {
				rows[i][serial] = value.Int(key)
			}
			return s.insertAll(ctx, table, rows)
		})
	}
	if sum(rows, rowBytes) <= maxRequestBytes {
		return s.insert(ctx, table, rows)
	}
	return s.runner.atomically(ctx, func(tx *transaction) error {
		for _, part := range split(rows, len(rows), maxRequestBytes, rowBytes) {
			insert := tx.insert
			if rowBytes(part[0]) > maxRequestBytes {
				insert = tx.insertLarge
			}
			if err := insert(ctx, table, part); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s session) insert(ctx context.Context, table *driver.Table, rows []value.Row) error {
	_, err := s.renderDML(ctx, func(sql *render.Statement) { sql.Insert(render.HeadsOf(syntax, table), table, rows) })
	if err != nil && classify(err).Code == driver.BadStatement {
		// Cloud Spanner takes one key twice in a statement for a mistake in the statement.
		return blameRepeats(table, rows, err)
	}
	return err
}

// blameRepeats returns a duplicate if two rows have the same key or unique values, and else err.
func blameRepeats(table *driver.Table, rows []value.Row, err error) error {
	key := driver.Index{Name: driver.PrimaryKey, Unique: true, Columns: keyOrder(table)}
	for _, index := range append([]driver.Index{key}, table.Indexes...) {
		compare := func(a, b value.Row) int { return driver.CompareRows(index.Columns, a, b) }
		sorted := slices.SortedFunc(slices.Values(rows), compare)
		if index.Live {
			sorted = slices.DeleteFunc(sorted, table.IsDeleted)
		}
		for i := 1; index.Unique && i < len(sorted); i++ {
			hasNull := slices.ContainsFunc(index.Columns, func(term driver.Order) bool { return !sorted[i][term.Column].Present() })
			if !hasNull && compare(sorted[i-1], sorted[i]) == 0 {
				return &faultError{Fault: driver.Fault{Code: driver.Duplicate, Constraint: index.Name}, cause: err}
			}
		}
	}
	return err
}

func keyOrder(table *driver.Table) []driver.Order {
	order := make([]driver.Order, len(table.Key))
	for i, column := range table.Key {
		order[i].Column = column
	}
	return order
}

// insertLarge stores one row with its long columns empty, and then fills them.
func (tx *transaction) insertLarge(ctx context.Context, table *driver.Table, rows []value.Row) error {
	row := slices.Clone(rows[0])
	var long []driver.Assignment
	for i, v := range row {
		if table.Columns[i].Long() && v.Present() {
			long, row[i] = append(long, driver.Assignment{Column: i, Value: v}), value.String("") // also the base64 of no bytes
		}
	}
	if err := tx.insert(ctx, table, []value.Row{row}); err != nil {
		return err
	}
	return tx.updateKeys(ctx, table, []value.Row{row.Pick(table.Key)}, long)
}

func (s session) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	if tunnel.Carries(table) {
		return 0, tunnel.Deliver(ctx, s)
	}
	adopted, err := s.meet(ctx, table)
	if err = cmp.Or(err, adopted.CheckUpdate(set)); err != nil {
		return 0, err
	}
	var count int64
	if adopted != nil && driver.ListedRows(set) != nil {
		err = s.runner.atomically(ctx, func(tx *transaction) (err error) {
			count, err = tx.updateEach(ctx, table, set)
			return err
		})
	} else {
		count, err = s.update(ctx, table, where, set)
	}
	return count, translate(adopted, err)
}

func (s session) update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	if len(set) == 0 {
		return s.Count(ctx, table, where)
	}
	if driver.ListedRows(set) != nil {
		return s.updateListed(ctx, table, set)
	}
	fits := condBytes(where)+sum(set, assignmentBytes) <= maxRequestBytes
	return s.change(ctx, fits, func(sql *render.Statement) { sql.Update(table, &where, set) }, func(tx *transaction) (int64, error) {
		keys, err := tx.lockKeys(ctx, table, where)
		if err != nil {
			return 0, err
		}
		return int64(len(keys)), tx.updateKeys(ctx, table, keys, set)
	})
}

// updateListed halves the rows of a statement, since a changed index entry is deleted and inserted.
func (s session) updateListed(ctx context.Context, table *driver.Table, set []driver.Assignment) (count int64, err error) {
	err = s.runner.atomically(ctx, func(tx *transaction) error {
		for _, rows := range split(driver.ListedRows(set), max(1, tx.db.BatchRows(table)/2), maxRequestBytes, rowBytes) {
			part := slices.Clone(set)
			for i := range part {
				part[i].From = &driver.Source{Column: set[i].From.Column, Rows: rows}
			}
			n, err := tx.renderDML(ctx, func(sql *render.Statement) { sql.Update(table, &driver.Cond{}, part) })
			if err != nil {
				return err
			}
			count += n
		}
		return nil
	})
	return count, err
}

func (s session) Delete(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	adopted, err := s.meet(ctx, table)
	if err = cmp.Or(err, adopted.CheckDelete()); err != nil {
		return 0, err
	}
	return s.change(ctx, true, func(sql *render.Statement) { sql.Delete(table, &where) }, func(tx *transaction) (int64, error) {
		return tx.deleteInParts(ctx, table, where)
	})
}

// change runs the whole statement if it may fit, and else its parts.
func (s session) change(ctx context.Context, fits bool, whole func(*render.Statement), inParts func(*transaction) (int64, error)) (count int64, err error) {
	_, open := s.runner.(*transaction)
	err = s.runner.atomically(ctx, func(tx *transaction) (err error) {
		if !fits || tx.retry.split {
			count, err = inParts(tx)
			return err
		}
		tx.lone = !open
		if count, err = tx.renderDML(ctx, whole); err != nil && classify(err).Code == driver.TooLarge {
			return repeatInParts(err)
		}
		return err
	})
	return count, err
}

// repeatInParts has the transaction repeated as after a conflict, since Spanner may have ended it.
func repeatInParts(err error) error {
	fault := driver.Fault{Code: driver.Conflict, Detail: "a statement changed too many rows for Spanner, and must be repeated in parts"}
	return &abortError{&faultError{Fault: fault, cause: err}, retry{split: true}}
}

func (tx *transaction) lockKeys(ctx context.Context, table *driver.Table, where driver.Cond) (keys []value.Row, err error) {
	query := driver.Query{Table: table, Where: where, OrderBy: keyOrder(table), Lock: driver.ForUpdate, Columns: table.Key}
	err = tx.renderQuery(ctx, func(sql *render.Statement) { sql.Select(render.Heads{}, &query) }, func(stored *spanner.Row) {
		keys = append(keys, decodeRow(make(value.Row, len(table.Key)), &query, stored))
	})
	return keys, err
}

func (tx *transaction) updateKeys(ctx context.Context, table *driver.Table, keys []value.Row, set []driver.Assignment) error {
	// The short columns come first, and so stay together: a constraint may span them.
	// So do the copies, which must read their sources before those are set.
	var short, long []driver.Assignment
	for _, a := range set {
		if table.Columns[a.Column].Long() && a.From == nil {
			long = append(long, a)
		} else {
			short = append(short, a)
		}
	}
	groups := split(append(short, long...), len(set), maxRequestBytes-maxKeyBytes, assignmentBytes)
	// A changed index entry is deleted and inserted.
	for _, part := range keyParts(keys, max(1, tx.db.BatchRows(table)/2)) {
		where := part.cond(table.Key)
		for _, group := range groups {
			if _, err := tx.renderDML(ctx, func(sql *render.Statement) { sql.Update(table, &where, group) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// deleteInParts deletes what cascades first, since it would count against the statement
// that set it off. The store has already taken apart any cycle.
func (tx *transaction) deleteInParts(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	keys, err := tx.lockKeys(ctx, table, where)
	if err != nil {
		return 0, err
	}
	for _, part := range keyParts(keys, tx.db.BatchRows(table)) {
		for _, referrer := range tx.db.tables {
			for _, reference := range referrer.ForeignKeys {
				if !reference.Cascade || reference.Table != table.Name {
					continue
				}
				if _, err := tx.deleteInParts(ctx, referrer, part.cond(reference.Columns)); err != nil {
					return 0, err
				}
			}
		}
		if _, err := tx.renderDML(ctx, func(sql *render.Statement) { sql.Delete(table, new(part.cond(table.Key))) }); err != nil {
			return 0, err
		}
	}
	return int64(len(keys)), nil
}

// keyPart is the keys of one statement, in groups that differ only in their last column.
type keyPart [][]value.Row

// keyParts splits sorted keys into what one statement can name and change.
func keyParts(keys []value.Row, maxRows int) (parts []keyPart) {
	for _, run := range split(keys, maxRows, maxKeyBytes, rowBytes) {
		var groups [][]value.Row
		for last := len(run[0]) - 1; len(run) > 0; {
			n := slices.IndexFunc(run, func(key value.Row) bool { return !slices.Equal(key[:last], run[0][:last]) })
			if n < 0 {
				n = len(run)
			}
			groups, run = append(groups, run[:n]), run[n:]
		}
		for part := range slices.Chunk(groups, maxKeyTerms/(len(keys[0])+1)) {
			parts = append(parts, part)
		}
	}
	return parts
}

// cond selects the rows whose columns hold one of the keys.
func (p keyPart) cond(columns []int) driver.Cond {
	last := len(columns) - 1
	either := driver.Cond{Op: driver.Or}
	for _, group := range p {
		var all []driver.Cond
		for i, column := range columns[:last] {
			all = append(all, driver.Cond{Op: driver.Eq, Column: column, Value: group[0][i]})
		}
		least, most := group[0][last], group[len(group)-1][last]
		if least.Kind() == value.KindInt && most.Int()-least.Int() == int64(len(group)-1) {
			// Such as the positions of owned children.
			all = append(all, driver.Cond{Op: driver.Ge, Column: columns[last], Value: least}, driver.Cond{Op: driver.Le, Column: columns[last], Value: most})
		} else {
			values := make([]value.Value, len(group))
			for i, key := range group {
				values[i] = key[last]
			}
			all = append(all, driver.Cond{Op: driver.In, Column: columns[last], Values: values})
		}
		either.Conds = append(either.Conds, driver.Cond{Op: driver.And, Conds: all})
	}
	return either
}
