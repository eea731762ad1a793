package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// extent is how far the result of a plan goes.
type extent struct {
	next  value.Row // the position of the last row, if the plan peeked at one more
	bytes int       // of the stored rows, roughly, if the plan peeked
}

// page is the result of a plan.
type page[M any] struct {
	extent

	models []*M
}

// aggregates is a page whose models are yet to be built.
type aggregates struct {
	extent

	records []Record
	related *Related
}

// fetch runs a plan. Where a row is the whole model it is decoded as it arrives,
// with no copy; otherwise the models wait for their children and relations.
func (r BaseRepository[M, K]) fetch(ctx context.Context, c *call, plan *readPlan) (found page[M], _ error) {
	loads, err := r.db.allLoads(r.table, plan, r.mapping.Relations)
	if err != nil {
		return found, err
	}
	rowIsModel := len(loads) == 0 && len(r.table.owned) == 0
	var whole aggregates
	var gathered bool
	need := oneRead
	if !rowIsModel || plan.after != nil && len(plan.OrderBy) > 1 {
		need = manyReads
		whole, gathered, err = c.gather(ctx, plan, loads)
	}
	switch {
	case gathered || err != nil:
	case rowIsModel:
		return r.fetchRows(ctx, c, need, plan)
	default:
		whole, err = c.loadInSteps(ctx, plan, loads)
	}
	if err == nil {
		found.models, err = buildAll(r.table.Table, whole.records, whole.related, r.mapping.Decode, r.mapping.Attach)
	}
	if err != nil {
		return page[M]{}, err
	}
	found.extent = whole.extent
	return found, nil
}

func (r BaseRepository[M, K]) fetchRows(ctx context.Context, c *call, need access, plan *readPlan) (page[M], error) {
	var found struct {
		page[M]
		refusal error
	}
	err := c.run(ctx, need, func(s session) (err error) {
		found.models, found.refusal = make([]*M, 0, min(plan.Limit, 2*firstBatchRows)), nil
		found.extent, err = s.scanPage(ctx, plan, func(row value.Row) {
			if found.refusal == nil {
				var m *M
				m, found.refusal = decodeRecord(r.table.Table, Record{Row: row}, r.mapping.Decode)
				found.models = append(found.models, m)
			}
		})
		return err
	})
	if err = cmp.Or(err, found.refusal); err != nil {
		return page[M]{}, err
	}
	return found.page, nil
}

// loadInSteps runs a plan with a query for each table.
func (c *call) loadInSteps(ctx context.Context, plan *readPlan, loads []loadPlan) (found aggregates, _ error) {
	err := c.run(ctx, manyReads, func(s session) (err error) {
		found.records = make([]Record, 0, min(plan.Limit, 2*firstBatchRows))
		keep := func(row value.Row) { found.records = append(found.records, Record{Row: slices.Clone(row)}) }
		if found.extent, err = s.scanPage(ctx, plan, keep); err != nil {
			return err
		}
		if err := s.loadOwned(ctx, c.table, found.records); err != nil {
			return err
		}
		l := &loader{session: s, spare: MaxLoadRepeats}
		found.related, err = l.loadAll(ctx, loads, found.records)
		found.bytes = l.bytes + recordBytes(found.records)
		return err
	})
	return found, err
}

// scanPage yields the stored columns of a plan's rows.
func (s session) scanPage(ctx context.Context, plan *readPlan, yield func(value.Row)) (found extent, _ error) {
	if !plan.peek {
		return found, s.scan(ctx, plan, yield)
	}
	return s.scanPeeking(ctx, plan, yield)
}

func (s session) scanPeeking(ctx context.Context, plan *readPlan, yield func(value.Row)) (found extent, _ error) {
	var last value.Row
	seen, limit, order, stored := int64(0), plan.Limit, plan.OrderBy, plan.Table.Stored()
	err := s.scan(ctx, plan, func(row value.Row) {
		if seen++; seen > limit {
			found.next = last
			return
		}
		if seen == limit {
			last = positionOf(row, order)
		}
		found.bytes += rowBytes(row[:stored])
		yield(row[:stored])
	})
	return found, err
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
