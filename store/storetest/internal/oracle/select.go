package oracle

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Select returns the terms of each row or group.
func (db *DB) Select(t *driver.Table, q Selection) (rows []value.Row, _ error) {
	if err := db.admit(false); err != nil {
		return nil, err
	}
	v, order, checked := view{db, q.IncludeDeleted}, q.OrderBy, q.Terms
	subjects := kept(v.subjects(t, q.From), func(s subject) bool { return v.holds(q.Where, s) })
	if q.Distinct || slices.ContainsFunc(q.Terms, Term.IsMeasure) {
		var plain []Order
		for _, term := range kept(q.Terms, func(t Term) bool { return !t.IsMeasure() }) {
			plain = append(plain, Order{Term: term})
		}
		// Having cannot judge a measure that overflows, so its group is kept, to be refused.
		judged := measuresIn(q.Having)
		subjects = kept(v.groups(subjects, plain), func(group subject) bool { return v.overflows(judged, group) || v.holds(q.Having, group) })
		order, checked = slices.Concat(order, plain), slices.Concat(checked, judged)
		for _, o := range kept(q.OrderBy, func(o Order) bool { return o.Term.IsMeasure() }) {
			checked = append(checked, o.Term)
		}
	}
	for _, s := range window(sorted(v, order, subjects, func(s subject) subject { return s }), q.Offset, q.Limit) {
		if v.overflows(checked, s) {
			return nil, ErrInvalid
		}
		row := make(value.Row, len(q.Terms))
		for i, term := range q.Terms {
			row[i] = v.evaluate(term, s).Value
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (v view) subjects(t *driver.Table, from *Relation) (subjects []subject) {
	for _, r := range v.visible(t) {
		if from == nil {
			subjects = append(subjects, rowOf(r))
			continue
		}
		for _, child := range v.follow(from, rowOf(r)) {
			subjects = append(subjects, subject{row: r.Row, child: child.Row})
		}
	}
	return subjects
}

func (v view) groups(subjects []subject, by []Order) (groups []subject) {
	if len(by) == 0 {
		return []subject{{members: subjects}}
	}
	for _, s := range subjects {
		position := v.position(by, s)
		i := slices.IndexFunc(groups, func(group subject) bool { return slices.Equal(v.position(by, group), position) })
		if i < 0 {
			i, groups = len(groups), append(groups, s)
		}
		groups[i].members = append(groups[i].members, s)
	}
	return groups
}

func (v view) overflows(terms []Term, s subject) bool {
	return slices.ContainsFunc(terms, func(t Term) bool {
		return v.evaluate(t, s).overflows || !t.IsMeasure() && slices.ContainsFunc(s.members, func(member subject) bool { return v.evaluate(t, member).overflows })
	})
}

func measuresIn(c Cond) (measures []Term) {
	if c.Term.IsMeasure() {
		measures = append(measures, c.Term)
	}
	for _, part := range c.Parts {
		measures = append(measures, measuresIn(part)...)
	}
	return measures
}
