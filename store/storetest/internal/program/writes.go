package program

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

// aggregate returns something to write, which once in oneIn times has a flaw: a
// value taken from another row, a dangling reference or a forbidden value.
func (g *generator) aggregate(e *dynamic.Entity, oneIn int) *dynamic.Aggregate {
	a := g.Fresh(e, func() *dynamic.Aggregate { return g.Aggregate(e, g.Value) })
	if a == nil {
		return g.Unlinked(e, g.Value)
	}
	if a = a.Clone(); !g.OneIn(oneIn) {
		return a
	}
	column := g.IntN(len(e.Columns))
	switch refused := dynamic.Refused(&e.Columns[column]); {
	case g.OneIn(2):
		columns := dynamic.Pick(g.Maker, dynamic.Lookups(e.Table))
		dynamic.Assign(a.Row, columns, g.known(e).Row.Pick(columns))
	case g.OneIn(3) && len(refused) > 0 && !e.Columns[column].Auto:
		a.Row[column] = dynamic.Pick(g.Maker, refused)
	default:
		return g.Unlinked(e, g.Value)
	}
	return a
}

// replacement returns a new state for a known row, now and then with a stale version.
func (g *generator) replacement(e *dynamic.Entity) *dynamic.Aggregate {
	old := g.known(e)
	if g.OneIn(8) {
		return old
	}
	rows := g.Rows[e.Name]
	a := g.aggregate(e, 4)
	g.Rows[e.Name] = rows
	dynamic.Assign(a.Row, e.Key, e.KeyOf(old))
	if version := e.VersionColumn(); version >= 0 {
		if a.Row[version] = old.Row[version]; g.OneIn(6) {
			a.Row[version] = value.Int(g.IntN(4))
		}
	}
	return a
}

func (g *generator) create(e *dynamic.Entity) step {
	return write(e, "Create", dynamic.Repository.Create, g.aggregate(e, 3))
}

func (g *generator) update(e *dynamic.Entity) step {
	return write(e, "Update", dynamic.Repository.Update, g.replacement(e))
}

func (g *generator) save(e *dynamic.Entity) step {
	if g.OneIn(2) {
		return write(e, "Save", dynamic.Repository.Save, g.aggregate(e, 3))
	}
	return write(e, "Save", dynamic.Repository.Save, g.replacement(e))
}

func write(e *dynamic.Entity, name string, method func(dynamic.Repository, context.Context, *dynamic.Aggregate) error, a *dynamic.Aggregate) step {
	return step{text: fmt.Sprintf("%s.%s %s", e.Entity, name, a), call: func(ctx context.Context, m *machine, _ []step) (string, error) {
		written := a.Clone()
		err := method(e.On(m.db), ctx, written)
		return written.String(), err
	}}
}

func (g *generator) batchCreate(e *dynamic.Entity) step {
	batch := make([]*dynamic.Aggregate, g.IntN(6))
	for i := range batch {
		batch[i] = g.aggregate(e, 7)
	}
	g.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
	return batchCreate(e, batch)
}

func batchCreate(e *dynamic.Entity, batch []*dynamic.Aggregate) step {
	return step{
		text: e.Entity + ".BatchCreate\n" + dynamic.ShowAll(batch),
		call: func(ctx context.Context, m *machine, _ []step) (string, error) {
			written := dynamic.CloneAll(batch)
			err := e.On(m.db).BatchCreate(ctx, written)
			return dynamic.ShowAll(written), err
		},
		simpler: func() (steps []step) {
			for i := range batch {
				steps = append(steps, batchCreate(e, slices.Concat(batch[:i], batch[i+1:])))
			}
			return steps
		},
	}
}

func (g *generator) delete(e *dynamic.Entity) step {
	key := e.KeyOf(g.known(e))
	return step{text: e.Entity + ".Delete" + dynamic.ShowRow(key), call: func(ctx context.Context, m *machine, _ []step) (string, error) {
		return "", e.On(m.db).Delete(ctx, key)
	}}
}

// batching is the size that a step gives InBatches, or zero for none.
type batching int

func (g *generator) batching() batching {
	if g.OneIn(4) {
		return batching(1 + g.IntN(3))
	}
	return 0
}

func (b batching) on(ctx context.Context) context.Context {
	if b == 0 {
		return ctx
	}
	return store.InBatches(ctx, int(b))
}

func (b batching) String() string {
	if b == 0 {
		return ""
	}
	return " in batches of " + strconv.Itoa(int(b))
}

func (g *generator) deleteWhere(e *dynamic.Entity) step {
	batches := g.batching()
	return where(g.Predicate(e, 2), func(p dynamic.Predicate) step {
		return step{text: e.Entity + ".DeleteWhere " + p.Text + batches.String(), call: func(ctx context.Context, m *machine, _ []step) (string, error) {
			n, err := e.On(m.db).DeleteWhere(batches.on(ctx), p.Spec)
			return strconv.FormatUint(n, 10), err
		}}
	})
}

func (g *generator) updateWhere(e *dynamic.Entity) step {
	set := make([]store.Assignment[dynamic.Aggregate], 1+g.IntN(2))
	texts := make([]string, len(set))
	for i := range set {
		set[i], texts[i] = g.assignment(e)
	}
	batches := g.batching()
	return where(g.Predicate(e, 2), func(p dynamic.Predicate) step {
		text := fmt.Sprintf("%s.UpdateWhere %s, %s%s", e.Entity, p.Text, strings.Join(texts, ", "), batches)
		return step{text: text, call: func(ctx context.Context, m *machine, _ []step) (string, error) {
			n, err := e.On(m.db).UpdateWhere(batches.on(ctx), p.Spec, set...)
			return strconv.FormatUint(n, 10), err
		}}
	})
}

func (g *generator) assignment(e *dynamic.Entity) (store.Assignment[dynamic.Aggregate], string) {
	column := g.IntN(len(e.Columns))
	if slices.Contains(e.Key, column) { // Those are refused, so draw them less often.
		column = g.IntN(len(e.Columns))
	}
	c, field := &e.Columns[column], dynamic.Field(column)
	v := g.Value(c)
	if g.OneIn(2) {
		v = g.linkedValue(e, column)
	}
	switch {
	case !v.Present():
		return field.SetNull(), c.Field + ".SetNull()"
	case isNumber(c) && g.OneIn(2):
		return field.Add(v), c.Field + ".Add(" + dynamic.Show(v) + ")"
	default:
		return field.Set(v), c.Field + ".Set(" + dynamic.Show(v) + ")"
	}
}

// linkedValue returns what a new row might hold in the column: if it is a reference, a key that exists.
func (g *generator) linkedValue(e *dynamic.Entity, column int) value.Value {
	a := g.Unlinked(e, g.Value)
	g.Link(e, a)
	return a.Row[column]
}

func isNumber(c *driver.Column) bool { return kinds.Of(c.Kind).Number != nil }

// where returns the step that build makes of p, which shrinks to the parts of p.
func where(p dynamic.Predicate, build func(dynamic.Predicate) step) step {
	s := build(p)
	s.simpler = func() (steps []step) {
		for _, part := range p.Parts {
			steps = append(steps, where(part, build))
		}
		return steps
	}
	return s
}
