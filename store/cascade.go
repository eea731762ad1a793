package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// maxCascadeTables is within the 15 levels that MySQL will cascade through.
const maxCascadeTables = 14

// needsDeleteInSteps reports whether engines would disagree about a delete from t: some
// check references row by row and others at the end, and each limits how deep a
// cascade goes. That shows when the tables that a delete reaches hold a cycle, or
// a reference among themselves that does not cascade.
func (t *table) needsDeleteInSteps() bool {
	reached := t.cascadeReach()
	if slices.Contains(reached, t) || len(reached) > maxCascadeTables {
		return true
	}
	reached = append(reached, t)
	for _, target := range reached {
		for _, ref := range target.referrers {
			if slices.Contains(reached, ref.from) && (!ref.Cascade || slices.Contains(ref.from.cascadeReach(), target)) {
				return true
			}
		}
	}
	return false
}

// cascadeReach returns the tables that a delete from t can cascade into.
func (t *table) cascadeReach() []*table {
	reached := []*table{t}
	for i := 0; i < len(reached); i++ {
		for _, ref := range reached[i].referrers {
			if ref.Cascade && !slices.Contains(reached[1:], ref.from) {
				reached = append(reached, ref.from)
			}
		}
	}
	return reached[1:]
}

// cascadeDelete does such a delete in steps that every engine takes alike: it finds
// all the rows, clears their optional references, and deletes referrers first.
type cascadeDelete struct {
	session

	tables   []*table
	toDelete map[*table]*rowsToDelete
}

type rowsToDelete struct {
	keys    []value.Row
	seen    map[tuple]bool
	removed bool
}

// collect adds the rows that meet a chunk, and then those that they cascade to.
// It returns how many of the first were new.
func (d *cascadeDelete) collect(ctx context.Context, t *table, chunks []driver.Cond) (int, error) {
	rows := d.toDelete[t]
	if rows == nil {
		rows = &rowsToDelete{seen: map[tuple]bool{}}
		d.tables, d.toDelete[t] = append(d.tables, t), rows
	}
	known := len(rows.keys)
	for _, chunk := range chunks {
		err := d.Select(ctx, driver.Query{Table: t.Table, Where: chunk, Lock: driver.ForUpdate}, func(row value.Row) {
			if id := tupleOf(row, t.Key); !rows.seen[id] {
				rows.seen[id], rows.keys = true, append(rows.keys, row.Pick(t.Key))
			}
		})
		if err != nil {
			return 0, err
		}
	}
	added := rows.keys[known:]
	for _, ref := range t.referrers {
		if ref.Cascade && len(added) > 0 {
			if _, err := d.collect(ctx, ref.from, keyChunks(ref.Columns, added)); err != nil {
				return 0, err
			}
		}
	}
	return len(added), nil
}

// unlink clears the optional references among the rows to delete.
// Every cycle has one, so what remains has an order.
func (d *cascadeDelete) unlink(ctx context.Context) error {
	for _, target := range d.tables {
		for _, ref := range target.referrers {
			rows := d.toDelete[ref.from]
			if rows == nil || !ref.optional() {
				continue
			}
			var set []driver.Assignment
			for _, column := range ref.from.OptionalPart(ref.ForeignKey) {
				set = append(set, driver.Assignment{Column: column})
			}
			for _, chunk := range keyChunks(ref.from.Key, rows.keys) {
				if _, err := d.Update(ctx, ref.from.Table, chunk, set); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (ref reference) optional() bool { return len(ref.from.OptionalPart(ref.ForeignKey)) > 0 }

func (d *cascadeDelete) remove(ctx context.Context) error {
	for _, t := range d.tables {
		if err := d.removeFrom(ctx, t); err != nil {
			return err
		}
	}
	return nil
}

func (d *cascadeDelete) removeFrom(ctx context.Context, t *table) error {
	rows := d.toDelete[t]
	if rows == nil || rows.removed {
		return nil
	}
	rows.removed = true
	for _, ref := range t.referrers {
		if !ref.optional() {
			if err := d.removeFrom(ctx, ref.from); err != nil {
				return err
			}
		}
	}
	for _, chunk := range keyChunks(t.Key, rows.keys) {
		if _, err := d.Delete(ctx, t.Table, chunk); err != nil {
			return err
		}
	}
	return nil
}
