package memory

import (
	"testing"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func open(t *testing.T, tables ...*driver.Table) driver.Driver {
	t.Helper()
	db, err := Engine{}.Open(t.Context(), driver.Config{URL: "memory:", Tables: tables})
	must(t, err)
	return db
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCount(t *testing.T, s driver.Session, table *driver.Table, want int64) {
	t.Helper()
	if got, err := s.Count(t.Context(), table, driver.Cond{}); err != nil || got != want {
		t.Errorf("Count = %d, %v; want %d", got, err, want)
	}
}

// treeTable is gridTable with rank as a cascading reference, and group as a plain one.
func treeTable() *driver.Table {
	table := gridTable()
	table.ForeignKeys = []driver.ForeignKey{
		{Name: "fk_rank", Columns: []int{rank}, Table: table.Name, Cascade: true},
		{Name: "fk_group", Columns: []int{group}, Table: table.Name},
	}
	return table
}

// node returns a row of treeTable, in which zero stands for NULL.
func node(values ...int) value.Row {
	row := make(value.Row, 4)
	for i, v := range values {
		row[i] = value.Optional(v != 0, value.Int(v))
	}
	return row
}

func TestAFailedInsertNamesTheConstraintAndLeavesNothing(t *testing.T) {
	table := treeTable()
	db := open(t, table)
	must(t, db.Insert(t.Context(), table, []value.Row{node(1, 10)}))

	for constraint, row := range map[string]value.Row{
		driver.PrimaryKey: node(1, 10, 99),
		"by_code":         node(3, 10, 99),
		"fk_rank":         node(3, 30, 99),
	} {
		err := db.Insert(t.Context(), table, []value.Row{node(2), row})
		if err == nil || db.Classify(err).Constraint != constraint {
			t.Errorf("got %v, want a violation of %s", err, constraint)
		}
		wantCount(t, db, table, 1)
	}
}

func TestDeleteCascadesBeforeItRestricts(t *testing.T) {
	table := treeTable()
	db := open(t, table)
	must(t, db.Insert(t.Context(), table, []value.Row{node(1), node(2, 0, 1), node(3, 0, 2, 1), node(4, 0, 0, 3)}))

	if _, err := db.Delete(t.Context(), table, leaf(driver.Eq, id, 1)); err == nil || db.Classify(err).Constraint != "fk_group" {
		t.Errorf("got %v, want a violation of fk_group", err)
	}
	wantCount(t, db, table, 4)
	if n, err := db.Delete(t.Context(), table, anyOf(leaf(driver.Eq, id, 1), leaf(driver.Eq, id, 4))); err != nil || n != 2 {
		t.Errorf("Delete = %d, %v; want 2", n, err)
	}
	wantCount(t, db, table, 0)
}

func TestASnapshotIsTakenAtItsFirstStatementAndNeverPublished(t *testing.T) {
	table := gridTable()
	db := open(t, table)
	snapshot, err := db.Begin(t.Context(), driver.Snapshot)
	must(t, err)
	must(t, db.Insert(t.Context(), table, []value.Row{node(1)}))
	wantCount(t, snapshot, table, 1)
	must(t, db.Insert(t.Context(), table, []value.Row{node(2)}))
	wantCount(t, snapshot, table, 1)
	must(t, snapshot.Commit(t.Context()))
	wantCount(t, db, table, 2)
}

func TestOpenRefusesAName(t *testing.T) {
	if _, err := (Engine{}).Open(t.Context(), driver.Config{URL: "memory:shared"}); err == nil {
		t.Error("Open took a name, which it would have ignored")
	}
}
