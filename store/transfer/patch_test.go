package transfer_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// tangle has all that can stand in the way of a row: unique values that are required, optional,
// folded or references, a cycle, a self-reference, and references that cascade and that do not.
func tangle() []*driver.Table {
	desks := &driver.Table{
		Name: "desks", Key: []int{0}, Columns: append(intColumns("id", "head"), driver.Column{Name: "label", Field: "label", Kind: value.KindString, Size: 8}),
		Indexes:     []driver.Index{indexOn("uq_head", true, 1), indexOn("uq_label", true, 2)},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_head", Columns: []int{1}, Table: "clerks"}},
	}
	clerks := &driver.Table{
		Name: "clerks", Key: []int{0}, Columns: intColumns("id", "desk", "boss"),
		Indexes: []driver.Index{indexOn("uq_desk", true, 1), indexOn("ix_boss", false, 2, 0)},
		ForeignKeys: []driver.ForeignKey{
			{Name: "fk_desk", Columns: []int{1}, Table: "desks"}, {Name: "fk_boss", Columns: []int{2}, Table: "clerks"},
		},
	}
	badges := &driver.Table{
		Name: "badges", Key: []int{0}, Columns: intColumns("id", "clerk", "number"),
		Indexes:     []driver.Index{indexOn("ix_clerk", false, 1, 0), indexOn("uq_number", true, 2)},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_clerk", Columns: []int{1}, Table: "clerks", Cascade: true}},
	}
	desks.Columns[1].Nullable, clerks.Columns[2].Nullable, desks.Indexes[1].Fold = true, true, []int{2}
	return []*driver.Table{desks, clerks, badges}
}

// scramble makes writes at random among few values, of which the constraints refuse many.
func scramble(t *testing.T, db *store.DB, random *rand.Rand, writes int) {
	t.Helper()
	const values = 9
	draw := func(column driver.Column) value.Value {
		if column.Kind == value.KindString {
			return value.String(string(rune("aA"[random.IntN(2)]) + random.Int32N(values)))
		}
		return value.Optional(!column.Nullable || random.IntN(2) == 0, value.Int(random.IntN(values)))
	}
	for range writes {
		var err error
		switch table, n := db.Tables()[random.IntN(3)], random.IntN(10); {
		case n < 4:
			err = add(t.Context(), db, table, value.Row{draw(table.Columns[0]), draw(table.Columns[1]), draw(table.Columns[2])})
		case n < 9:
			err = set(t.Context(), db, table, id(random.IntN(values)), 1+n%2, draw(table.Columns[1+n%2]))
		default:
			err = remove(t.Context(), db, table, id(random.IntN(values)))
		}
		if !errors.Is(err, store.ErrDuplicateKey) && !errors.Is(err, store.ErrForeignKey) {
			must(t, err)
		}
	}
}

// The backlog is applied in several batches, so each meets rows of other times.
func TestMoveAppliesChangesInAnOrderThatConstraintsAccept(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m, random := newMoved(t, "sqlite", backend, tangle()), rand.New(rand.NewPCG(1, 2))
		scramble(t, m.from, random, 100)
		// The source changes between the pieces of the copy too.
		disturb := func(transfer.Progress) { scramble(t, m.from, random, 20) }
		_, err := newMove(t, m.from, m.to, transfer.MoveOptions{Progress: disturb}).Start(t.Context())
		must(t, err)
		m.bothWays(func(db *store.DB) { scramble(t, db, random, 300) })
	})
}

// No spare value can stand in for a required reference, so the rows are torn down with all that refers to them.
func TestMoveSwapsUniqueReferences(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m, ctx, null := newMoved(t, "sqlite", backend, tangle()), t.Context(), value.Value{}
		desks, clerks, badges := m.from.Tables()[0], m.from.Tables()[1], m.from.Tables()[2]
		for i, label := range []string{"a", "b", "c"} {
			insert(t, m.from, desks, value.Row{value.Int(i), null, value.String(label)})
		}
		insert(t, m.from, clerks, append(ints(0, 0), null), ints(1, 1, 0))
		insert(t, m.from, badges, ints(0, 0, 7), ints(1, 1, 8))
		must(t, set(ctx, m.from, desks, id(2), 1, value.Int(1)))
		m.start()
		m.carry(m.there, m.from, m.to, func() {
			for _, change := range [][2]int{{0, 2}, {1, 0}, {0, 1}} {
				must(t, set(ctx, m.from, clerks, id(change[0]), 1, value.Int(change[1])))
			}
		})
	})
}

// On MySQL nothing tells of the rows that a cascade deletes, and here their parent's return hides it.
func TestMoveSeesCascades(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m, ctx := newMoved(t, backend, "sqlite", family()), t.Context()
		parents, children, grandchildren := m.from.Tables()[0], m.from.Tables()[1], m.from.Tables()[2]
		insert(t, m.from, parents, ints(1, 0), ints(2, 0), ints(3, 0))
		insert(t, m.from, children, ints(1, 1), ints(2, 2), ints(3, 3), ints(4, 3))
		insert(t, m.from, grandchildren, ints(1, 1), ints(2, 2), ints(3, 3), ints(4, 4))
		if backend != "spanner" { // The emulator takes minutes over so wide a cascade.
			var wide []value.Row
			for i := range 2100 {
				wide = append(wide, ints(10+i, 1))
			}
			insert(t, m.from, children, wide...)
		}
		m.start()
		m.carry(m.there, m.from, m.to, func() {
			must(t, set(ctx, m.from, children, id(3), 1, value.Int(2)))
			must(t, errors.Join(remove(ctx, m.from, parents, id(1)), remove(ctx, m.from, parents, id(2))))
			insert(t, m.from, parents, ints(2, 0))
			insert(t, m.from, children, ints(3, 3))
		})
	})
}

func TestMoveCapturesKeysOfEveryKind(t *testing.T) {
	key := value.Row{
		value.Bool(true), value.Int(int64(-1) << 63), value.Float(0.1 + 1e-16), value.String(`é'" \`), value.Bytes([]byte("\x00\xff")),
		value.Time(time.Unix(1e9, 123456000)), value.Decimal(decimal.RequireFromString("-12345678901234567890.5")), value.UUID(uuid.Max),
		value.Parse(value.KindDate, "0001-01-01"),
	}
	table := &driver.Table{Name: "kinds"}
	for i, v := range key {
		table.Key, table.Columns = append(table.Key, i), append(table.Columns, driver.Column{Name: "k" + string(rune('a'+i)), Kind: v.Kind()})
	}
	table.Columns[3].Size, table.Columns[4].Size, table.Columns = 8, 8, append(table.Columns, intColumns("n")...)
	eachStored(t, func(t *testing.T, backend string) {
		m := newMoved(t, backend, "sqlite", []*driver.Table{table})
		m.start()
		m.carry(m.there, m.from, m.to, func() { insert(t, m.from, table, append(slices.Clip(key), value.Int(1))) })
		m.carry(m.back, m.to, m.from, func() { must(t, set(t.Context(), m.to, table, driver.Cond{}, len(key), value.Int(2))) })
	})
}

func TestMoveCopiesEveryKindAndCycle(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m := newMoved(t, "sqlite", backend, league())
		newSource(t, m.urls[0], 50)
		m.start()
		m.carry(m.there, m.from, m.to, func() {
			execute(t, m.from, "UPDATE team_trophies SET root_position = root_position + 2; UPDATE teams SET version = 1")
		})
	})
}

func TestNewSideGivesNoSerialKeyAgain(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m, highest := newMoved(t, "sqlite", backend, family()), int64(0)
		m.start()
		next := func(db *store.DB) {
			row, parents := value.Row{{}, value.Int(0)}, db.Tables()[0]
			must(t, add(t.Context(), db, parents, row))
			if row[0].Int() <= highest && backend != "spanner" { // Spanner draws its keys at random.
				t.Errorf("%s gave the key %d after %d", db.Backend(), row[0].Int(), highest)
			}
			highest = row[0].Int()
			must(t, remove(t.Context(), db, parents, driver.Cond{}))
		}
		m.bothWays(next)
		next(m.from)
	})
}
