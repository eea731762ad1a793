package oracle

import (
	"slices"
	"unicode/utf8"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// holdable reports whether v may be written to the column.
func holdable(c *driver.Column, v value.Value) bool {
	switch {
	case !v.Present():
		return c.Nullable
	case v.Kind() != c.Kind,
		c.Max != 0 && (v.Int() < c.Min || v.Int() > c.Max),
		c.Size > 0 && c.Kind == value.KindBytes && len(v.Text()) > c.Size,
		c.Size > 0 && c.Kind == value.KindString && utf8.RuneCountInString(v.Text()) > c.Size:
		return false
	}
	return c.Misread(v) == "" && (c.Valid == nil || c.Valid(v))
}

func isKeyPart(c *driver.Column, v value.Value) bool {
	return holdable(c, v) && v != value.String("") && v != value.Bytes([]byte{}) && v != value.UUID([16]byte{})
}

func isKey(t *driver.Table, key value.Row) bool {
	for i, column := range t.Key {
		if !isKeyPart(&t.Columns[column], key[i]) {
			return false
		}
	}
	return true
}

// checkRecord refuses an aggregate for its first bad value.
func checkRecord(t *driver.Table, r *Record) error {
	for i, v := range r.Row {
		if slices.Contains(t.Key, i) && !isKeyPart(&t.Columns[i], v) {
			return ErrInvalidID
		}
		if !holdable(&t.Columns[i], v) {
			return ErrInvalid
		}
	}
	if hasHalfReference(t, r.Row) {
		return ErrInvalid
	}
	for i, children := range r.Owned {
		for _, child := range children {
			if err := checkRecord(t.Owned[i], &Record{Row: child}); err != nil {
				return err
			}
		}
	}
	return nil
}

func optionalColumns(t *driver.Table, key driver.ForeignKey) []int {
	return kept(key.Columns, func(column int) bool { return t.Columns[column].Nullable })
}

func hasHalfReference(t *driver.Table, row value.Row) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool {
		optional := row.Pick(optionalColumns(t, key))
		return slices.Contains(optional, value.Value{}) && slices.ContainsFunc(optional, value.Value.Present)
	})
}

// unique is the key of a table, or a unique index.
type unique struct {
	table           *driver.Table
	columns, folded []int
	live            bool
}

func uniques(t *driver.Table) []unique {
	all := []unique{{table: t, columns: t.Key}}
	for _, index := range t.Indexes {
		if index.Unique {
			all = append(all, unique{t, index.Positions(), index.Fold, index.Live})
		}
	}
	return all
}

func (u unique) clash(a, b value.Row) bool {
	return (!u.live || !deleted(u.table, a) && !deleted(u.table, b)) && !slices.ContainsFunc(u.columns, func(column int) bool {
		return !a[column].Present() || !same(a[column], b[column], slices.Contains(u.folded, column))
	})
}

func anyClash(t *driver.Table, records []*Record) bool {
	return slices.ContainsFunc(uniques(t), func(u unique) bool {
		for i, r := range records {
			if slices.ContainsFunc(records[:i], func(earlier *Record) bool { return u.clash(earlier.Row, r.Row) }) {
				return true
			}
		}
		return false
	})
}

func (db *DB) table(name string) *driver.Table {
	return db.roots[slices.IndexFunc(db.roots, func(t *driver.Table) bool { return t.Name == name })]
}

func (db *DB) breaksConstraint(next state) bool {
	return slices.ContainsFunc(driver.Flatten(db.roots), func(t *driver.Table) bool {
		records := db.recordsIn(next, t)
		return anyClash(t, records) || slices.ContainsFunc(records, func(r *Record) bool {
			return slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool { return db.dangles(next, r.Row, key) })
		})
	}) || slices.ContainsFunc(db.roots, func(t *driver.Table) bool { return db.takesOver(next, t) })
}

func (db *DB) dangles(s state, row value.Row, key driver.ForeignKey) bool {
	target := row.Pick(key.Columns)
	return !slices.Contains(target, value.Value{}) && s.find(db.table(key.Table), target) == nil
}

// takesOver reports whether a row gets a unique value that another held before the call.
func (db *DB) takesOver(next state, t *driver.Table) bool {
	for _, r := range next[t] {
		if !slices.Contains(db.state[t], r) && anyClash(t, append(kept(db.state[t], func(old *Record) bool { return !tied(old.Row, t.Key, r.Row, t.Key) }), r)) {
			return true
		}
	}
	return false
}
