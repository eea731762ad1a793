package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// page is the result of a plan.
type page[M any] struct {
	models []*M
	next   value.Row // the position of the last model, if the plan peeked at one more
	bytes  int       // of the stored rows, roughly, if the plan peeked
}

// collector takes the rows of a plan as the engine yields them.
type collector[M any] struct {
	page[M]

	table  *driver.Table
	decode func(Record) (*M, error) // nil keeps records instead
	order  []driver.Order
	size   int64 // of the page, if the plan peeks

	records []Record
	seen    int64
	last    value.Row
	err     error
}

func (c *collector[M]) add(row value.Row) {
	if c.seen++; c.size > 0 && c.seen >= c.size {
		if c.seen > c.size {
			c.next = c.last
			return
		}
		c.last = positionOf(row, c.order)
	}
	if c.size > 0 {
		row = row[:len(c.table.Columns)]
		c.bytes += rowBytes(row)
	}
	switch {
	case c.decode == nil:
		c.records = append(c.records, Record{Row: slices.Clone(row)})
	case c.err == nil:
		var m *M
		m, c.err = decodeRecord(c.table, Record{Row: row}, c.decode)
		c.models = append(c.models, m)
	}
}

// fetch runs a plan. Where a row is the whole model it is decoded as it arrives,
// with no copy; otherwise the models wait for their children and relations.
func (r BaseRepository[M, K]) fetch(ctx context.Context, c *call, plan *readPlan) (page[M], error) {
	loads, err := r.db.allLoads(r.table, plan, r.mapping.Relations)
	if err != nil {
		return page[M]{}, err
	}
	fresh := collector[M]{table: r.table.Table, decode: r.mapping.Decode, order: plan.OrderBy}
	if plan.peek {
		fresh.size = plan.Limit
	}
	rowIsModel := len(loads) == 0 && len(r.table.owned) == 0
	if !rowIsModel {
		fresh.decode = nil
	}
	need := oneRead
	if !rowIsModel || plan.after != nil && len(plan.OrderBy) > 1 {
		need = manyReads
	}
	var found collector[M]
	var related *Related
	err = c.run(ctx, need, func(s session) (err error) {
		found = fresh
		found.models = make([]*M, 0, min(plan.Limit, 2*firstBatchRows))
		if err := s.scan(ctx, plan, found.add); err != nil || rowIsModel {
			return err
		}
		if err := s.loadOwned(ctx, r.table, found.records); err != nil || len(loads) == 0 {
			return err
		}
		l := &loader{session: s, spare: MaxLoadRepeats}
		related, err = l.loadAll(ctx, loads, found.records)
		found.bytes += l.bytes
		return err
	})
	if err == nil {
		err = found.err
	}
	if err == nil && !rowIsModel {
		for _, record := range found.records {
			found.bytes += childBytes(record)
		}
		found.models, err = buildAll(r.table.Table, found.records, related, r.mapping.Decode, r.mapping.Attach)
	}
	if err != nil {
		return page[M]{}, err
	}
	return found.page, nil
}

// lockFor keeps writers off an aggregate until its children are read too, in the
// one kind of transaction that has no snapshot to do that.
func (s session) lockFor(t *table, asked driver.Lock) driver.Lock {
	if asked == driver.NoLock && s.readCommitted && len(t.owned) > 0 {
		return driver.ForShare
	}
	return asked
}

// keyChunks returns conditions that together select the rows whose columns hold
// one of the tuples. Each fits one statement, and no row meets two.
func keyChunks(columns []int, tuples []value.Row) []driver.Cond {
	if len(columns) == 1 {
		values := make([]value.Value, len(tuples))
		for i, tuple := range tuples {
			values[i] = tuple[0]
		}
		return valueChunks(columns[0], values)
	}
	columns, tuples = mostVariedLast(columns, tuples)
	slices.SortFunc(tuples, func(a, b value.Row) int { return slices.CompareFunc(a, b, value.Compare) })
	// Tuples that differ only in their last value, such as one tenant's, share a list.
	var chunks, lists []driver.Cond
	last, count, size := len(columns)-1, 0, 0
	for len(tuples) > 0 {
		first := tuples[0]
		var values []value.Value
		for ; len(tuples) > 0 && slices.Equal(tuples[0][:last], first[:last]); tuples = tuples[1:] {
			values = append(values, tuples[0][last])
		}
		for _, list := range valueChunks(columns[last], values) {
			n, bytes := len(list.Values), rowBytes(first)+rowBytes(list.Values)
			if len(lists) > 0 && (len(lists) >= maxTupleValues/len(columns) || count+n > maxListedValues || size+bytes > maxInsertBytes) {
				chunks, lists, count, size = append(chunks, anyOf(lists...)), nil, 0, 0
			}
			lists, count, size = append(lists, allOf(matches(columns[:last], first), list)), count+n, size+bytes
		}
	}
	if len(lists) > 0 {
		chunks = append(chunks, anyOf(lists...))
	}
	return chunks
}

// mostVariedLast returns copies, with the column that has the most different values last if that
// saves statements. A few tuples fit one anyway, and keep the order of their index.
func mostVariedLast(columns []int, tuples []value.Row) ([]int, []value.Row) {
	last := len(columns) - 1
	best, most := last, 0
	for i := last; i >= 0 && len(tuples) > maxTupleValues/len(columns); i-- {
		seen := map[value.Value]bool{}
		for _, tuple := range tuples {
			seen[tuple[i]] = true
		}
		if len(seen) > most {
			best, most = i, len(seen)
		}
	}
	if tuples = slices.Clone(tuples); best == last {
		return columns, tuples
	}
	for i, tuple := range tuples {
		tuples[i] = slices.Concat(tuple[:best], tuple[best+1:], tuple[best:best+1])
	}
	return slices.Concat(columns[:best], columns[best+1:], columns[best:best+1]), tuples
}

// valueChunks is keyChunks for one column. It sorts the values in place.
func valueChunks(column int, values []value.Value) []driver.Cond {
	slices.SortFunc(values, value.Compare)
	var chunks []driver.Cond
	for values = slices.Compact(values); len(values) > 0; {
		n := fitting(values, MaxRows, maxInsertBytes, func(v value.Value) int { return len(v.Text()) })
		chunks, values = append(chunks, oneOf(column, values[:n:n])), values[n:]
	}
	return chunks
}

// fitting returns how many leading items stay within both limits, and at least one.
func fitting[T any](items []T, maxItems, maxBytes int, bytes func(T) int) int {
	total := 0
	for i, item := range items {
		if total += bytes(item); i > 0 && (i >= maxItems || total > maxBytes) {
			return i
		}
	}
	return len(items)
}

// loadChunks returns the whole aggregates that meet one of the chunks and all the
// other conditions, in no order.
func (s session) loadChunks(ctx context.Context, t *table, chunks, also []driver.Cond) ([]Record, error) {
	var records []Record
	keep := func(row value.Row) { records = append(records, Record{Row: slices.Clone(row)}) }
	for _, chunk := range chunks {
		query := driver.Query{Table: t.Table, Where: allOf(append([]driver.Cond{chunk}, also...)...), Lock: s.lockFor(t, driver.NoLock)}
		if err := s.Select(ctx, query, keep); err != nil {
			return nil, err
		}
	}
	return records, s.loadOwned(ctx, t, records)
}
