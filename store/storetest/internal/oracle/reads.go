package oracle

import (
	"cmp"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Cursor is where a page ended, or nil if no page follows. Only its maker can read it.
type Cursor any

// Get returns nil if nothing matches, unless the query says OrFail.
func (db *DB) Get(t *driver.Table, q Query) (*Record, error) {
	found, err := db.lookUp(t, q)
	switch {
	case err != nil:
		return nil, err
	case len(found) > 0:
		return view{db, q.IncludeDeleted}.loaded(found, q)[0], nil
	case q.OrFail:
		return nil, ErrNotFound
	}
	return nil, nil //nolint:nilnil // The contract of Get.
}

// Exists reports whether Get would find a row.
func (db *DB) Exists(t *driver.Table, q Query) (bool, error) {
	found, err := db.lookUp(t, q)
	return len(found) > 0, err
}

func (db *DB) lookUp(t *driver.Table, q Query) ([]*Record, error) {
	var set, folded []int
	for _, f := range q.Filters {
		if !f.Value.Present() {
			continue
		}
		if set = append(set, f.Column); slices.Contains(t.Key, f.Column) && !isKeyPart(&t.Columns[f.Column], f.Value) {
			return nil, ErrInvalidID
		}
	}
	identifies := false
	for _, u := range uniques(t) {
		if subset(u.columns, set) && (!u.live || !q.IncludeDeleted) {
			identifies, folded = true, append(folded, u.folded...)
		}
	}
	if !identifies {
		return nil, ErrInvalid
	}
	if err := db.admitRead(q); err != nil {
		return nil, err
	}
	return kept(view{db, q.IncludeDeleted}.visible(t), func(r *Record) bool { return meets(r.Row, q.Filters, folded) }), nil
}

func subset(some, all []int) bool {
	return !slices.ContainsFunc(some, func(column int) bool { return !slices.Contains(all, column) })
}

func meets(row value.Row, filters []Filter, folded []int) bool {
	return !slices.ContainsFunc(filters, func(f Filter) bool {
		return f.Value.Present() && !same(row[f.Column], f.Value, slices.Contains(folded, f.Column))
	})
}

func same(a, b value.Value, ignoreCase bool) bool { return a == b || ignoreCase && fold(a) == fold(b) }

func (db *DB) admitRead(q Query) error {
	if q.SkipLocked && !q.ForUpdate || q.ForUpdate && (!db.inTx || db.readOnly) {
		return ErrInvalid
	}
	return db.admit(false)
}

// BatchGet returns the live rows with the keys, in their order and each once.
func (db *DB) BatchGet(t *driver.Table, keys []value.Row) (found []*Record, _ error) {
	if slices.ContainsFunc(keys, func(key value.Row) bool { return !isKey(t, key) }) {
		return nil, ErrInvalidID
	}
	if err := db.admit(false); err != nil {
		return nil, err
	}
	for _, key := range keys {
		if r := db.state.find(t, key); r != nil && !deleted(t, r.Row) && !slices.Contains(found, r) {
			found = append(found, r)
		}
	}
	return found, nil
}

// Count ignores paging.
func (db *DB) Count(t *driver.Table, q Query) (uint64, error) {
	if err := db.admitRead(q); err != nil {
		return 0, err
	}
	v := view{db, q.IncludeDeleted}
	return uint64(len(v.matching(v.visible(t), q))), nil
}

// List returns a page.
func (db *DB) List(t *driver.Table, q Query) ([]*Record, error) {
	page, _, err := db.ListPage(t, q, nil)
	return page, err
}

// Iterate is List.
func (db *DB) Iterate(t *driver.Table, q Query) ([]*Record, error) { return db.List(t, q) }

// ListPage returns the page after a cursor, or the first.
func (db *DB) ListPage(t *driver.Table, q Query, after Cursor) (page []*Record, next Cursor, _ error) {
	limit, offset := value.Deref(q.Limit), value.Deref(q.Offset)
	if q.Page != nil {
		if q.Offset != nil || *q.Page == 0 || limit == 0 {
			return nil, nil, ErrInvalid
		}
		offset = (*q.Page - 1) * limit
	}
	if err := db.admitRead(q); err != nil {
		return nil, nil, err
	}
	v, order := view{db, q.IncludeDeleted}, untilKey(t, slices.Concat(q.OrderBy, keyOrder(t)))
	rest := window(v.matching(v.visible(t), q), offset, 0)
	if last, ok := after.(value.Row); ok {
		rest = kept(rest, func(r *Record) bool { return comparePositions(order, v.position(order, rowOf(r)), last) > 0 })
	}
	if page = window(rest, 0, limit); len(page) < len(rest) {
		next = v.position(order, rowOf(page[len(page)-1]))
	}
	return v.loaded(page, q), next, nil
}

// untilKey drops the terms after the whole key. They break no tie, but a row's may change between two pages.
func untilKey(t *driver.Table, order []Order) []Order {
	var named []int
	return kept(order, func(o Order) bool {
		counts := !subset(t.Key, named)
		if o.Term.Func == Field {
			named = append(named, o.Term.Column)
		}
		return counts
	})
}

// matching filters and sorts records that are in key order.
func (v view) matching(records []*Record, q Query) []*Record {
	return sorted(v, q.OrderBy, kept(records, func(r *Record) bool { return meets(r.Row, q.Filters, nil) && v.holds(q.Where, rowOf(r)) }), rowOf)
}

// loaded returns copies of the records, with the related rows that the query asks for.
func (v view) loaded(records []*Record, q Query) (copies []*Record) {
	var loads []Load
	for _, relation := range q.Preload {
		loads = append(loads, Load{Relation: relation})
	}
	loads = append(loads, q.With...) // The later counts.
	for _, r := range records {
		full := &Record{Row: r.Row, Owned: r.Owned}
		for _, l := range loads {
			inner, at := view{v.DB, cmp.Or(v.includeDeleted, l.Query.IncludeDeleted)}, l.Relation.Position
			related := inner.matching(inner.follow(l.Relation, rowOf(r)), l.Query)
			full.Related = append(full.Related, make([][]*Record, max(at+1-len(full.Related), 0))...)
			full.Related[at] = inner.loaded(window(related, 0, value.Deref(l.Query.Limit)), l.Query)
		}
		copies = append(copies, full)
	}
	return copies
}
