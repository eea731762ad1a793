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
		now := r.db.now(r.table)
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
	return c.changeWhere(ctx, chosen, func(s session, chunks []driver.Cond) (int64, error) {
		for i := 0; i < len(chunks) && len(overflows) > 0; i++ {
			if err := s.checkOverflow(ctx, t, chunks[i], overflows); err != nil {
				return 0, err
			}
			// The test is repeated for rows that change in between.
			chunks[i] = allOf(chunks[i], t.negate(anyOf(overflows...)))
		}
		if len(objects) > 0 || !t.copiesBlindly(assignments) {
			return c.assignChecked(ctx, s, chunks, assignments, objects)
		}
		return eachChunk(chunks, func(where driver.Cond) (int64, error) { return s.Update(ctx, t.Table, where, assignments) })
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
			return nil, invalidf("an Assignment is the zero value or of another entity: make it with Set, SetNull, SetField or Add on a field of the generated Where variable")
		}
		column := &t.Columns[a.Column]
		if reason := t.unassignable(a, checked); reason != "" {
			return nil, fieldError(ErrInvalid, column, reason)
		}
		if assignment.from != nil {
			var err error
			if a.From, err = t.sourceFor(column, *assignment.from); err != nil {
				return nil, err
			}
		} else if e := checkValue(column, a.Value); e != nil {
			return nil, e
		}
		checked = append(checked, a)
	}
	if err := checkWholeAssignments(t.Table, checked); err != nil {
		return nil, err
	}
	copiesFirst(checked)
	if t.version != noColumn {
		checked = append(checked, driver.Assignment{Column: t.version, Value: value.Int(1), Add: true})
	}
	return checked, nil
}

func (t *table) unassignable(a driver.Assignment, earlier []driver.Assignment) (reason string) {
	switch {
	case slices.Contains(t.Key, a.Column):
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
	case t.isUnique(a.Column):
		return "is unique, and engines check a sum in different row orders: use Set"
	case t.isReference(a.Column):
		return "is a reference: use Set"
	}
	return ""
}

// isUnique reports whether the column has a part in whether two rows clash.
func (t *table) isUnique(column int) bool {
	return slices.ContainsFunc(t.uniqueKeys(), func(key uniqueKey) bool { return slices.Contains(key.dependsOn(), column) })
}

func (t *table) isReference(column int) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool { return slices.Contains(key.Columns, column) })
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
