package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
)

// FieldOf is any field of M that has the type T, optional or not, JSON included.
type FieldOf[M, T any] interface {
	AnyField[M]
	Plain[M, T]
}

// sourceFor checks the field that a column is set from.
func (t *table) sourceFor(column *driver.Column, from term) (*driver.Source, error) {
	source, err := t.columnsOf([]term{from})
	if err != nil {
		return nil, err
	}
	if other := &t.Columns[source[0]]; other.Kind != column.Kind {
		return nil, fieldError(ErrInvalid, column, otherForm(other.Field))
	}
	return &driver.Source{Column: source[0]}, nil
}

// copiesFirst puts the assignments that read another column before those that may set it,
// because MySQL lets each see the ones to its left.
func copiesFirst(set []driver.Assignment) {
	rank := func(a driver.Assignment) int {
		if a.From != nil {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(set, func(a, b driver.Assignment) int { return rank(a) - rank(b) })
}

// copiesBlindly reports whether every engine can make the assignments by itself, with the same result.
func (t *table) copiesBlindly(set []driver.Assignment) bool {
	for i, a := range set {
		if a.From == nil {
			continue
		}
		setsSource := func(earlier driver.Assignment) bool { return earlier.Column == a.From.Column }
		if !alwaysFits(&t.Columns[a.From.Column], &t.Columns[a.Column]) || t.isUnique(a.Column) || t.isReference(a.Column) ||
			slices.ContainsFunc(set[:i], setsSource) {
			return false
		}
	}
	return true
}

func alwaysFits(from, to *driver.Column) bool {
	return to.Valid == nil && to.Reread == nil && (to.Nullable || !from.Nullable) &&
		(to.Size == 0 || from.Size > 0 && from.Size <= to.Size) &&
		(to.Max == 0 || from.Max != 0 && from.Min >= to.Min && from.Max <= to.Max)
}

// assignChecked makes the assignments here: it reads what they need, checks each value
// and each of the objects as any other write would, and sends the rows back.
func (c *call) assignChecked(ctx context.Context, s session, chunks []driver.Cond, set []driver.Assignment, objects []driver.ValueObject) (int64, error) {
	t, changes := c.table, rowChanges{table: c.table}
	var sources []int
	for _, a := range set {
		if changes.assigned = append(changes.assigned, a.Column); a.From != nil {
			sources = append(sources, a.From.Column)
		} else if a.Add {
			sources = append(sources, a.Column)
		}
	}
	for _, object := range objects {
		sources = append(sources, object.Columns...)
	}
	stored, err := s.readColumns(ctx, t, t.queries(chunks), changes.reads(sources...), driver.ForUpdate)
	if err != nil {
		return 0, err
	}
	refs := refsAmong(t.Table, changes.assigned)
	for _, before := range stored {
		after := slices.Clone(before)
		for _, a := range set {
			switch column := &t.Columns[a.Column]; {
			case a.From != nil:
				after[a.Column] = before[a.From.Column]
				if e := checkValue(column, after[a.Column]); e != nil {
					e.detail = "if set from " + t.Columns[a.From.Column].Field + ", " + e.detail
					return 0, e
				}
			case !a.Add:
				after[a.Column] = a.Value
			case before[a.Column].Present():
				after[a.Column] = kinds.Of(column.Kind).Number.Add(before[a.Column], a.Value)
			}
		}
		if err := checkObjects(objects, after); err != nil {
			return 0, err
		}
		if err := checkWholeRefs(t.Table, refs, after); err != nil {
			return 0, err
		}
		changes.add(before, after)
	}
	if err := changes.checkHandovers(); err != nil {
		return 0, err
	}
	return int64(len(stored)), c.updateRows(ctx, s, changes.after, changes.assigned)
}
