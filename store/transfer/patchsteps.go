package transfer

import (
	"context"
	"crypto/rand"
	"math"
	mathrand "math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// step is a statement on a table of the target, which may go by another name.
type step struct {
	table *driver.Table
	run   func(context.Context, driver.Session, *driver.Table) error
}

// steps orders a patch's writes so that every constraint holds after each:
//
//  1. What is torn down is deleted.
//  2. A row that holds a unique value which another needs is given a spare one.
//  3. Rows are inserted and updated, parents first. Where references form a cycle, some wait until all are there.
//  4. The rest is deleted, children first.
func (p *patch) steps() ([]step, error) {
	steps := p.deletions(func(pair *pair) bool { return pair.torn })
	for _, s := range p.plan.stages {
		for _, pair := range p.pairs[s] {
			if pair.torn {
				pair.have, pair.torn = nil, false
			}
		}
		steps = append(steps, p.updates(s.table, parked(s.table, p.pairs[s]))...)
	}
	var links []step
	for _, s := range p.plan.stages {
		var inserted, updated, linked []value.Row
		check := checker(s.table)
		for _, pair := range p.pairs[s] {
			if !pair.differs() {
				continue
			}
			if err := check(pair.want); err != nil {
				return nil, refused(s.table, pair.want, err)
			}
			row, waits := p.unlinked(s, pair.want)
			if waits {
				linked = append(linked, pair.want)
			}
			if pair.have == nil {
				inserted = append(inserted, row)
			} else {
				updated = append(updated, row)
			}
		}
		steps, links = append(steps, p.updates(s.table, updated)...), append(links, p.updates(s.table, linked)...)
		for _, rows := range p.chunks(s.table, inserted) {
			steps = append(steps, insertStep(s.table, rows))
		}
	}
	return slices.Concat(steps, links, p.deletions((*pair).doomed)), nil
}

// unlinked returns the row without its references to rows that are inserted after it.
func (p *patch) unlinked(s *stage, row value.Row) (_ value.Row, waits bool) {
	out := row
	for _, key := range s.late {
		if parent := p.known[p.plan.byName[key.Table]][identify(row.Pick(key.Columns))]; parent != nil && parent.have == nil {
			out, waits = without(out, s.table.OptionalPart(key)), true
		}
	}
	return out, waits
}

func without(row value.Row, columns []int) value.Row {
	row = slices.Clone(row)
	for _, column := range columns {
		row[column] = value.Value{}
	}
	return row
}

func (p *patch) deletions(chosen func(*pair) bool) []step {
	var unlinks, deletes []step
	for _, s := range slices.Backward(p.plan.stages) {
		var keys []value.Row
		for _, pair := range p.pairs[s] {
			if pair.have != nil && chosen(pair) {
				keys = append(keys, pair.key)
			}
		}
		var cleared []driver.Assignment
		for column := range s.lateColumns() {
			cleared = append(cleared, driver.Assignment{Column: column})
		}
		for _, where := range among(s.table.Key, keys) {
			if cleared != nil {
				unlinks = append(unlinks, updateStep(s.table, where, cleared))
			}
			deletes = append(deletes, step{s.table, func(ctx context.Context, session driver.Session, table *driver.Table) error {
				_, err := session.Delete(ctx, table, where)
				return err
			}})
		}
	}
	return append(unlinks, deletes...)
}

func insertStep(table *driver.Table, rows []value.Row) step {
	return step{table, func(ctx context.Context, s driver.Session, table *driver.Table) error {
		return s.Insert(ctx, table, rows)
	}}
}

func updateStep(table *driver.Table, where driver.Cond, set []driver.Assignment) step {
	return step{table, func(ctx context.Context, s driver.Session, table *driver.Table) error {
		_, err := s.Update(ctx, table, where, set)
		return err
	}}
}

// updates replace whole rows.
func (p *patch) updates(table *driver.Table, rows []value.Row) (steps []step) {
	columns := slices.Clone(table.Key)
	for column := range table.Columns {
		if !slices.Contains(table.Key, column) {
			columns = append(columns, column)
		}
	}
	for _, chunk := range p.chunks(table, rows) {
		listed := make([]value.Row, len(chunk))
		for i, row := range chunk {
			listed[i] = row.Pick(columns)
		}
		var where driver.Cond
		var set []driver.Assignment
		for i := len(table.Key); i < len(columns); i++ {
			assignment := driver.Assignment{Column: columns[i], From: &driver.Source{Column: i, Rows: listed}}
			if len(listed) == 1 {
				where, assignment = equal(table.Key, listed[0]), driver.Assignment{Column: columns[i], Value: listed[0][i]}
			}
			set = append(set, assignment)
		}
		steps = append(steps, updateStep(table, where, set))
	}
	return steps
}

// chunks cuts rows into what one statement of the target takes.
func (p *patch) chunks(table *driver.Table, rows []value.Row) (chunks [][]value.Row) {
	most, start, size := p.target.db.Driver().BatchRows(table), 0, 0
	for i, row := range rows {
		if size += sizeOf(row); i+1-start == most || size >= batchBytes || i+1 == len(rows) {
			chunks, start, size = append(chunks, rows[start:i+1]), i+1, 0
		}
	}
	return chunks
}

func uniqueIndexes(table *driver.Table) (indexes []*driver.Index) {
	for i := range table.Indexes {
		if table.Indexes[i].Unique {
			indexes = append(indexes, &table.Indexes[i])
		}
	}
	return indexes
}

// uniqueValue returns what the row holds in the index, or nil if it can clash with no other.
func uniqueValue(table *driver.Table, index *driver.Index, row value.Row) value.Row {
	if row == nil || index.Live && table.IsDeleted(row) {
		return nil
	}
	if tuple := index.Pick(row); complete(tuple) {
		return tuple
	}
	return nil
}

// releasesUnique reports whether the target's row gives up its key or a unique value.
func releasesUnique(table *driver.Table, p *pair) bool {
	return p.want == nil || slices.ContainsFunc(uniqueIndexes(table), func(index *driver.Index) bool {
		held := uniqueValue(table, index, p.have)
		return held != nil && !slices.Equal(held, uniqueValue(table, index, p.want))
	})
}

// parked returns the target's rows that hold a unique value which another row wants, with a
// spare value in its place. A row that can be given none is left to be refused, and torn down.
func parked(table *driver.Table, pairs []*pair) (rows []value.Row) {
	indexes := uniqueIndexes(table)
	wantedBy := make([]map[string]*pair, len(indexes))
	for i, index := range indexes {
		wantedBy[i] = map[string]*pair{}
		for _, pair := range pairs {
			if tuple := uniqueValue(table, index, pair.want); tuple != nil {
				wantedBy[i][identify(tuple)] = pair
			}
		}
	}
	for _, pair := range pairs {
		moved := false
		for i, index := range indexes {
			if other := wantedBy[i][identify(uniqueValue(table, index, pair.have))]; other != nil && other != pair {
				moved = park(table, index, pair.have) || moved
			}
		}
		if moved {
			rows = append(rows, pair.have)
		}
	}
	return rows
}

// park changes one of the index's columns in the row, and reports whether it could.
func park(table *driver.Table, index *driver.Index, row value.Row) bool {
	for _, position := range slices.Backward(index.Positions()) {
		column := &table.Columns[position]
		refers := slices.ContainsFunc(table.ForeignKeys, func(key driver.ForeignKey) bool { return slices.Contains(key.Columns, position) })
		if spare := spareValue(column); !slices.Contains(table.Key, position) && (column.Nullable || spare.Present() && !refers) {
			row[position] = value.Optional(!column.Nullable, spare)
			return true
		}
	}
	return false
}

// spareValue returns a value that no row is likely to have, or NULL if the kind has too few.
//
//nolint:gosec // It keeps no secret.
func spareValue(column *driver.Column) value.Value {
	text := strings.ToLower(rand.Text())
	if column.Size > 0 {
		text = text[:min(len(text), column.Size)]
	}
	switch column.Kind { //nolint:exhaustive // A row is torn down if its kind is not here.
	case value.KindString:
		return value.String(text)
	case value.KindBytes:
		return value.Bytes([]byte(text))
	case value.KindUUID:
		return value.UUID(uuid.New())
	case value.KindInt:
		if column.Max > 0 {
			return value.Int(column.Max - mathrand.Int64N(column.Max/2+1))
		}
		return value.Int(math.MaxInt64 - mathrand.Int64N(math.MaxInt64/2))
	case value.KindDecimal:
		return value.Decimal(decimal.NewFromInt(-mathrand.Int64()))
	case value.KindFloat:
		return value.Float(-mathrand.Float64())
	case value.KindTime:
		return value.Time(time.Unix(mathrand.Int64N(math.MaxInt32), 0))
	}
	return value.Value{}
}
