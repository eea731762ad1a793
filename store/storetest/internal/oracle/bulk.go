package oracle

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// DeleteWhere removes the live matches, batch rows at a time unless that is zero.
func (db *DB) DeleteWhere(t *driver.Table, where Cond, batch uint64) (uint64, error) {
	return db.changeWhere(t, where, batch, func(next state, r *Record) error {
		db.remove(next, t, r)
		return nil
	})
}

// UpdateWhere changes the live matches, batch rows at a time unless that is zero.
func (db *DB) UpdateWhere(t *driver.Table, where Cond, batch uint64, set []Assignment) (uint64, error) {
	if !allowed(t, set) {
		return 0, ErrInvalid
	}
	for i, c := range t.Columns {
		if c.Version {
			set = append(slices.Clip(set), Assignment{Column: i, Value: value.Int(1), Add: true})
		} else if c.Updated {
			set = append(slices.Clip(set), Assignment{Column: i, Value: value.Time(db.now())})
		}
	}
	if !wholeByItself(t, set) {
		return 0, ErrInvalid
	}
	return db.changeWhere(t, where, batch, func(next state, old *Record) error {
		row := slices.Clone(old.Row)
		for _, a := range set {
			r := result{Value: a.Value}
			if a.Add {
				r = add(old.Row[a.Column], a.Value)
			} else if a.From != nil {
				r.Value = old.Row[*a.From]
			}
			if row[a.Column] = r.Value; r.overflows || !holdable(&t.Columns[a.Column], r.Value) {
				return ErrInvalid
			}
		}
		if !wholeAfter(t, row, columnsOf(set)) {
			return ErrInvalid
		}
		next.swap(t, old, &Record{Row: row, Owned: old.Owned})
		return nil
	})
}

// changeWhere chooses the rows of a batch before it changes any.
func (db *DB) changeWhere(t *driver.Table, where Cond, batch uint64, change func(state, *Record) error) (committed uint64, _ error) {
	if batch > 0 && db.inTx && !db.readOnly {
		return 0, ErrInvalid
	}
	v, order := view{DB: db}, keyOrder(t)
	var last value.Row
	for {
		chosen := window(kept(v.visible(t), func(r *Record) bool {
			return (last == nil || comparePositions(order, r.Row.Pick(t.Key), last) > 0) && v.holds(where, rowOf(r))
		}), 0, batch)
		err := db.write(func(next state) error {
			for _, r := range chosen {
				if err := change(next, r); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return committed, err
		}
		if committed += uint64(len(chosen)); batch == 0 || uint64(len(chosen)) < batch {
			return committed, nil
		}
		last = chosen[len(chosen)-1].Row.Pick(t.Key)
	}
}

func columnsOf(set []Assignment) (columns []int) {
	for _, a := range set {
		columns = append(columns, a.Column)
	}
	return columns
}

// assignable reports whether there are columns, each named once, and none that the store keeps.
func assignable(t *driver.Table, columns []int) bool {
	for i, column := range columns {
		if c := &t.Columns[column]; c.Version || c.Updated || slices.Contains(t.Key, column) || slices.Contains(columns[:i], column) {
			return false
		}
	}
	return len(columns) > 0
}

func allowed(t *driver.Table, set []Assignment) bool {
	return assignable(t, columnsOf(set)) && !slices.ContainsFunc(set, func(a Assignment) bool {
		c := &t.Columns[a.Column]
		if a.From != nil {
			return t.Columns[*a.From].Kind != c.Kind
		}
		return !holdable(c, a.Value) || a.Add && (c.Valid != nil || c.Reread != nil || constrained(t, a.Column))
	})
}

func constrained(t *driver.Table, column int) bool {
	return slices.ContainsFunc(uniques(t), func(u unique) bool { return slices.Contains(u.columns, column) }) ||
		slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool { return slices.Contains(key.Columns, column) })
}

// wholeByItself is what can be said of wholeAfter with no row at hand.
func wholeByItself(t *driver.Table, set []Assignment) bool {
	row, assigned := make(value.Row, len(t.Columns)), columnsOf(set)
	var constant []int
	for _, a := range set {
		if row[a.Column] = a.Value; a.From != nil {
			row[a.Column] = value.Bool(true) // It counts as set.
		} else if !a.Add {
			constant = append(constant, a.Column)
		}
	}
	return !hasHalfReference(t, row) && !splitsReference(t, assigned) &&
		!slices.ContainsFunc(t.ValueObjects, func(o driver.ValueObject) bool { return subset(o.Columns, constant) && !o.Valid(row) })
}

func splitsReference(t *driver.Table, assigned []int) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool {
		optional := optionalColumns(t, key)
		return overlap(optional, assigned) && !subset(optional, assigned)
	})
}

// wholeAfter reports whether setting some columns has left each reference and value object around them whole.
func wholeAfter(t *driver.Table, row value.Row, assigned []int) bool {
	return !hasHalfReference(t, row) &&
		!slices.ContainsFunc(t.ValueObjects, func(o driver.ValueObject) bool { return overlap(o.Columns, assigned) && !o.Valid(row) })
}

func overlap(a, b []int) bool {
	return slices.ContainsFunc(a, func(column int) bool { return slices.Contains(b, column) })
}
