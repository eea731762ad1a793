package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// UpdateWhere makes the assignments in every matching row that is not soft-deleted,
// adds 1 to its version, sets its updated time, and returns how many matched. It
// refuses the zero Spec. See [InBatches] for many rows.
func (r BaseRepository[M, K]) UpdateWhere(ctx context.Context, where Spec[M], set ...Assignment[M]) (_ uint64, err error) {
	ctx, c := r.db.start(ctx, r.table, opUpdateWhere)
	defer c.finish(ctx, &err)
	t := r.table
	chosen, err := choose(&c, where)
	if err != nil {
		return 0, err
	}
	assignments, err := checkAssignments(t, set)
	if err != nil {
		return 0, err
	}
	if t.updated != noColumn {
		now := value.Time(r.db.clock())
		if e := checkValue(&t.Columns[t.updated], now); e != nil {
			return 0, e
		}
		assignments = append(assignments, driver.Assignment{Column: t.updated, Value: now})
	}
	objects, err := t.partlySet(assignments)
	if err != nil {
		return 0, err
	}
	overflows := t.overflows(assignments)
	return c.changeWhere(ctx, chosen, func(s session, where driver.Cond) (int64, error) {
		if len(overflows) > 0 {
			if err := s.checkOverflow(ctx, t, where, overflows); err != nil {
				return 0, err
			}
			// The test is repeated for rows that change in between.
			where = allOf(where, t.negate(anyOf(overflows...)))
		}
		if len(objects) > 0 {
			return s.updateParts(ctx, t, where, assignments, objects)
		}
		return s.Update(ctx, t.Table, where, assignments)
	})
}

// checkOverflow refuses a sum that overflows in one of the rows. Left to the engines,
// it would end the transaction, or on SQLite turn into a float.
func (s session) checkOverflow(ctx context.Context, t *table, where driver.Cond, overflows []driver.Cond) error {
	var refusal error
	probe := driver.Query{Table: t.Table, Where: allOf(where, anyOf(overflows...)), Limit: 1, Lock: driver.ForUpdate}
	err := s.Select(ctx, probe, func(row value.Row) {
		for _, overflow := range overflows {
			if refusal == nil && overflow.Match(row) {
				refusal = fieldError(ErrInvalid, &t.Columns[overflow.Column], "would overflow")
			}
		}
	})
	return cmp.Or(err, refusal)
}

func checkAssignments[M any](t *table, set []Assignment[M]) ([]driver.Assignment, error) {
	if len(set) == 0 {
		return nil, invalidf("there is nothing to set: pass at least one Assignment")
	}
	checked := make([]driver.Assignment, 0, len(set)+1)
	for _, assignment := range set {
		a := driver.Assignment{Column: assignment.term.column, Value: assignment.value, Add: assignment.add}
		if !assignment.known || !t.has(a.Column) {
			return nil, invalidf("an Assignment is the zero value or of another entity: make it with Set, SetNull or Add on a field of the generated Where variable")
		}
		column := &t.Columns[a.Column]
		if reason := t.unassignable(a, checked); reason != "" {
			return nil, fieldError(ErrInvalid, column, reason)
		}
		if e := checkValue(column, a.Value); e != nil {
			return nil, e
		}
		checked = append(checked, a)
	}
	if err := checkWholeAssignments(t.Table, checked); err != nil {
		return nil, err
	}
	if t.version != noColumn {
		checked = append(checked, driver.Assignment{Column: t.version, Value: value.Int(1), Add: true})
	}
	return checked, nil
}

func (t *table) unassignable(a driver.Assignment, earlier []driver.Assignment) (reason string) {
	holdsIt := func(columns []int) bool { return slices.Contains(columns, a.Column) }
	switch {
	case holdsIt(t.Key):
		return "is part of the key, which never changes"
	case a.Column == t.version:
		return "is the version, which the store keeps"
	case a.Column == t.updated:
		return "is the time of the last write, which the store keeps"
	case slices.ContainsFunc(earlier, func(e driver.Assignment) bool { return e.Column == a.Column }):
		return "is assigned twice"
	case !a.Add:
		return ""
	case kinds.Of(t.Columns[a.Column].Kind).Number == nil:
		return "is not a number: use Set"
	case t.Columns[a.Column].Reread != nil:
		return "has a type that could not hold every sum that the engine makes: use Set"
	case t.Columns[a.Column].Valid != nil:
		return "has a Valid method, which cannot check a sum: use Set"
	case slices.ContainsFunc(t.lookups, holdsIt):
		return "is unique, and engines check a sum in different row orders: use Set"
	case slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool { return holdsIt(key.Columns) }):
		return "is a reference: use Set"
	}
	return ""
}

// overflows returns, for each Add that can overflow, the rows in which it would.
func (t *table) overflows(assignments []driver.Assignment) []driver.Cond {
	var conds []driver.Cond
	for _, a := range assignments {
		// A 64-bit version would take centuries to run out.
		if column := &t.Columns[a.Column]; a.Add && (!column.Version || column.Max != 0) {
			if op, bound := overflowBound(column, a.Value); bound.Present() {
				conds = append(conds, compare(a.Column, op, bound))
			}
		}
	}
	return conds
}

// overflowBound returns the last value that delta can be added to, and on which
// side the others lie. The bound is NULL if every value is safe.
func overflowBound(column *driver.Column, delta value.Value) (beyond driver.Op, bound value.Value) {
	k := kinds.Of(column.Kind)
	sign, bound := value.Compare(delta, k.Zero), k.Number.Last(column, delta)
	if sign < 0 {
		return driver.Lt, bound
	}
	return driver.Gt, value.Optional(sign > 0, bound)
}
