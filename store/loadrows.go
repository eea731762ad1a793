package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// loader runs the load plans of one read, a relation at a time.
type loader struct {
	session

	bytes int // of the stored rows, roughly
	spare int // how many models may yet be built below the first level
}

// loadAll returns what the plans find for the parents, or nil if there is no plan.
func (l *loader) loadAll(ctx context.Context, plans []loadPlan, parents []Record) (*Related, error) {
	if len(plans) == 0 {
		return nil, nil //nolint:nilnil // The models then get no ReadonlyReference.
	}
	related := &Related{relations: make(map[int]*loadedRelation, len(plans))}
	for i := range plans {
		plan := &plans[i]
		found, byParent, err := l.load(ctx, plan, keysOf(parents, plan.join.From))
		if err != nil {
			return nil, err
		}
		nested, err := l.loadAll(ctx, plan.with, found)
		if err != nil {
			return nil, err
		}
		related.relations[plan.join.Position] = l.relation(plan, found, byParent, nested)
	}
	return related, nil
}

// relation takes note of the aggregates that a plan found.
func (l *loader) relation(plan *loadPlan, found []Record, byParent map[tuple][]Record, nested *Related) *loadedRelation {
	l.bytes += recordBytes(found)
	l.spare += len(found)
	if nested != nil {
		nested.spare = &l.spare
	}
	return &loadedRelation{plan.target.Table, plan.join.From, byParent, nested}
}

func recordBytes(records []Record) (n int) {
	for _, record := range records {
		n += rowBytes(record.Row) + childBytes(record)
	}
	return n
}

// keysOf returns the values of the columns in each record that has them all.
func keysOf(records []Record, columns []int) []value.Row {
	keys, values := make([]value.Row, 0, len(records)), make(value.Row, 0, len(records)*len(columns))
	for _, record := range records {
		for _, column := range columns {
			values = append(values, record.Row[column])
		}
		if key := values[len(values)-len(columns):]; !slices.Contains(key, value.Value{}) {
			keys = append(keys, key)
		}
	}
	return keys
}

// load returns the whole aggregates that the parents lead to: each once, and in order for each parent.
func (l *loader) load(ctx context.Context, plan *loadPlan, parents []value.Row) (found []Record, byParent map[tuple][]Record, err error) {
	lock := l.lockFor(plan.target, driver.NoLock)
	// A query that ranks its rows cannot lock them, so it only chooses them, as links do.
	onlyChooses := plan.join.Through != nil || lock != driver.NoLock && plan.limit > 0
	if onlyChooses {
		lock = driver.NoLock
	}
	chosen, err := l.choose(ctx, plan, parents, lock)
	if err != nil {
		return nil, nil, err
	}
	if onlyChooses {
		return l.loadChosen(ctx, plan, chosen)
	}
	if err := l.loadOwned(ctx, plan.target, chosen); err != nil {
		return nil, nil, err
	}
	return chosen, plan.group(chosen), nil
}

// group returns each parent's records, in their order.
func (plan *loadPlan) group(records []Record) map[tuple][]Record {
	byParent := map[tuple][]Record{}
	for i, record := range records {
		parent := tupleOf(record.Row, plan.parent)
		if others, ok := byParent[parent]; ok {
			byParent[parent] = append(others, record)
		} else {
			byParent[parent] = records[i : i+1 : i+1]
		}
	}
	return byParent
}

// choose runs the plan's query for the parents. Each parent's rows are in order.
func (l *loader) choose(ctx context.Context, plan *loadPlan, parents []value.Row, lock driver.Lock) (chosen []Record, _ error) {
	order := plan.rows.OrderBy
	keep := func(yielded value.Row) {
		row := make(value.Row, plan.rows.Table.Stored())
		for i, column := range plan.rows.Columns {
			row[column] = yielded[i]
		}
		if plan.rows.Columns == nil {
			copy(row, yielded)
		}
		chosen = append(chosen, Record{Row: row})
	}
	// Rows that are all fetched anyway are cheaper to sort here, and may be too wide for MySQL to.
	sortHere := plan.limit == 0 && plan.rows.Table.Stored() > lastColumn(order)
	for _, chunk := range keyChunks(plan.parent, parents) {
		query := plan.rows
		if query.Lock = lock; plan.limit > 0 {
			query.Partition = &driver.Partition{Columns: plan.parent, Of: chunk, Limit: plan.limit, Distinct: plan.join.Through != nil}
		} else {
			query.Where = allOf(chunk, query.Where)
		}
		if sortHere {
			query.OrderBy = nil
		}
		if err := l.Select(ctx, query, keep); err != nil {
			return nil, err
		}
	}
	if sortHere && len(order) > 0 {
		slices.SortFunc(chosen, func(a, b Record) int { return driver.CompareRows(order, a.Row, b.Row) })
	}
	return chosen, nil
}

func lastColumn(order []driver.Order) (last int) {
	for _, term := range order {
		last = max(last, term.Column)
	}
	return last
}

// loadChosen is load for the rows whose keys the chosen ones hold.
func (l *loader) loadChosen(ctx context.Context, plan *loadPlan, chosen []Record) (found []Record, byParent map[tuple][]Record, err error) {
	if found, err = l.loadChunks(ctx, plan.target, keyChunks(plan.target.Key, keysOf(chosen, plan.chosenKey())), nil); err != nil {
		return nil, nil, err
	}
	return found, plan.follow(chosen, found), nil
}

// chosenKey returns the columns in which the plan's query gives the key of a related row.
func (plan *loadPlan) chosenKey() []int {
	if through := plan.join.Through; through != nil {
		return through.To
	}
	return plan.target.Key
}

// follow is group for the found records, to which the chosen ones lead.
func (plan *loadPlan) follow(chosen, found []Record) map[tuple][]Record {
	byKey := make(map[tuple]Record, len(found))
	for _, record := range found {
		byKey[tupleOf(record.Row, plan.target.Key)] = record
	}
	byParent, linked := map[tuple][]Record{}, make(map[[2]tuple]bool, len(chosen))
	for _, link := range chosen {
		parent, id := tupleOf(link.Row, plan.parent), tupleOf(link.Row, plan.chosenKey())
		if record, ok := byKey[id]; ok && !linked[[2]tuple{parent, id}] {
			byParent[parent], linked[[2]tuple{parent, id}] = append(byParent[parent], record), true
		}
	}
	return byParent
}
