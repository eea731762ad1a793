package memory

import (
	"math"
	"slices"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func (d *draft) insert(t *table, rows []value.Row) error {
	for _, row := range rows {
		if err := t.add(row); err != nil {
			return err
		}
	}
	for _, key := range t.schema.ForeignKeys {
		parent := d.table(key.Table)
		for _, row := range rows {
			target := row.Pick(key.Columns)
			if complete(target) && (parent == nil || !parent.indexes[0].holds(target)) {
				return brokenReference(key)
			}
		}
	}
	return nil
}

// assignKeys gives each row with no serial key the next one.
func (t *table) assignKeys(rows []value.Row) error {
	serial := t.schema.SerialKey()
	if serial < 0 {
		return nil
	}
	for _, row := range rows {
		if !row[serial].Present() {
			if t.lastKey == math.MaxInt64 {
				return &refusalError{Code: driver.OutOfKeys, Detail: "no serial key is left"}
			}
			row[serial] = value.Int(t.lastKey + 1)
		}
		t.lastKey = max(t.lastKey, row[serial].Int())
	}
	return nil
}

// update takes every row out before it puts any back, so that constraints judge
// the statement's result and not the order of its rows. The sources hold, for each
// row, what an assignment with a From reads.
func (d *draft) update(t *table, rows, sources []value.Row, set []driver.Assignment) error {
	changed := make([]value.Row, len(rows))
	for i, row := range rows {
		t.remove(row)
		changed[i] = slices.Clone(row)
		for _, assignment := range set {
			switch {
			case assignment.From != nil:
				changed[i][assignment.Column] = sources[i][assignment.From.Column]
			case assignment.Add:
				changed[i][assignment.Column] = sum(row[assignment.Column], assignment.Value)
			default:
				changed[i][assignment.Column] = assignment.Value
			}
		}
	}
	return d.insert(t, changed)
}

// updateListed is update for the rows of a [driver.Source].
func (d *draft) updateListed(t *table, set []driver.Assignment) (int64, error) {
	var rows, sources []value.Row
	for _, listed := range driver.ListedRows(set) {
		key := listed[:len(t.schema.Key)]
		t.indexes[0].scan(edge{values: key}, edge{values: key, past: true}, false, func(row value.Row) bool {
			rows, sources = append(rows, row), append(sources, listed)
			return false
		})
	}
	return int64(len(rows)), d.update(t, rows, sources, set)
}

func sum(a, b value.Value) value.Value {
	if number := kinds.Of(a.Kind()).Number; number != nil {
		return number.Add(a, b)
	}
	return value.Optional(a.Present(), value.Invalid("is not a number"))
}

// delete removes the rows and all that cascades from them. Only then does it look
// for rows left without their parent, as SQL's NO ACTION does.
func (d *draft) delete(t *table, rows []value.Row) error {
	type removal struct {
		from *table
		key  value.Row
	}
	var removed []removal
	remove := func(from *table, rows []value.Row) {
		for _, row := range rows {
			from.remove(row)
			removed = append(removed, removal{from, row.Pick(from.schema.Key)})
		}
	}
	remove(t, rows)
	for i := 0; i < len(removed); i++ { //nolint:intrange // The list grows as the cascade spreads.
		for _, r := range removed[i].from.referrers {
			if r.key.Cascade {
				remove(d.edit(r.table), d.children(r, removed[i].key))
			}
		}
	}
	for _, parent := range removed {
		for _, r := range parent.from.referrers {
			if !r.key.Cascade && len(d.children(r, parent.key)) > 0 {
				return brokenReference(r.key)
			}
		}
	}
	return nil
}

// children returns the rows that refer to the parent with the given key.
func (s *state) children(r referrer, key value.Row) []value.Row {
	var where driver.Cond
	for i, column := range r.key.Columns {
		where.Conds = append(where.Conds, driver.Cond{Op: driver.Eq, Column: column, Value: key[i]})
	}
	return slices.Collect(view{table: s.table(r.table)}.matching(&where))
}

// add checks the key first, since that is the first index.
func (t *table) add(stored value.Row) error {
	for i := range t.indexes {
		ix := &t.indexes[i]
		row := ix.held(stored)
		if ix.refuses(t.schema, row) {
			return &refusalError{Code: driver.Duplicate, Constraint: ix.name, Detail: "duplicate in index " + ix.name}
		}
		ix.tree.Set(entry{row: row})
	}
	return nil
}

func (t *table) remove(row value.Row) {
	for i := range t.indexes {
		t.indexes[i].tree.Delete(entry{row: t.indexes[i].held(row)})
	}
}

// complete reports whether no value is NULL. Constraints pass over any other tuple.
func complete(values value.Row) bool { return !slices.Contains(values, value.Value{}) }

func brokenReference(key driver.ForeignKey) error {
	return &refusalError{Code: driver.Reference, Constraint: key.Name, Detail: "foreign key " + key.Name + " is violated"}
}
