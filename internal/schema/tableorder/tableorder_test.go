package tableorder

import (
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/isostore/isostore/store/driver"
)

func refer(from *driver.Table, to string, optional bool) {
	from.ForeignKeys = append(from.ForeignKeys, driver.ForeignKey{Table: to, Columns: []int{len(from.Columns)}})
	from.Columns = append(from.Columns, driver.Column{Nullable: optional})
}

func TestOnlyAnOptionalReferenceInACyclePointsForward(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tables := make([]*driver.Table, rapid.IntRange(1, 7).Draw(t, "tables"))
		byName := map[string]*driver.Table{}
		for i := range tables {
			tables[i] = &driver.Table{Name: strconv.Itoa(i)}
			byName[tables[i].Name] = tables[i]
			// A required reference is to a lower number, so every cycle has an optional one.
			for _, to := range rapid.SliceOfN(rapid.IntRange(0, len(tables)-1), 0, 3).Draw(t, "parents") {
				refer(tables[i], strconv.Itoa(to), to >= i || rapid.Bool().Draw(t, "optional"))
			}
		}
		var reaches func(from, to *driver.Table, steps int) bool
		reaches = func(from, to *driver.Table, steps int) bool {
			return from == to || steps > 0 && slices.ContainsFunc(from.ForeignKeys, func(key driver.ForeignKey) bool {
				return reaches(byName[key.Table], to, steps-1)
			})
		}
		ordered := ParentsFirst(rapid.Permutation(tables).Draw(t, "order"))
		for _, table := range tables {
			at := slices.Index(ordered, table)
			if at < 0 || len(ordered) != len(tables) {
				t.Fatalf("got %d of %d tables, with %s at %d", len(ordered), len(tables), table.Name, at)
			}
			for i, key := range table.ForeignKeys {
				parent := byName[key.Table]
				if slices.Index(ordered, parent) > at && (!table.Columns[i].Nullable || !reaches(parent, table, len(tables))) {
					t.Fatalf("%s comes before its parent %s", table.Name, parent.Name)
				}
			}
		}
	})
}

// Migrations are written in this order, so it must not change.
func TestARequiredCycleEndsWithItsFirstTable(t *testing.T) {
	a, b, c := &driver.Table{Name: "a"}, &driver.Table{Name: "b"}, &driver.Table{Name: "c"}
	refer(a, "c", false)
	refer(c, "a", false)
	refer(b, "elsewhere", true)
	if got := ParentsFirst([]*driver.Table{a, b, c}); !slices.Equal(got, []*driver.Table{c, a, b}) {
		t.Errorf("got %s, %s, %s, want c, a, b", got[0].Name, got[1].Name, got[2].Name)
	}
}
