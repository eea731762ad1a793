package transfer_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// moved is a move between two databases, with the way back.
type moved struct {
	t           *testing.T
	urls        [2]string
	from, to    *store.DB
	there, back *transfer.Move
}

// newMoved migrates the source, and starts nothing.
func newMoved(t *testing.T, from, to string, tables []*driver.Table) *moved {
	t.Helper()
	m := &moved{t: t, urls: [2]string{testserver.Use(t, from).NewDatabase(t), testserver.Use(t, to).NewDatabase(t)}}
	m.from, m.to = open(t, m.urls[0], tables), open(t, m.urls[1], tables)
	must(t, m.from.Migrate(t.Context()))
	m.there, m.back = newMove(t, m.from, m.to, transfer.MoveOptions{}), newMove(t, m.to, m.from, transfer.MoveOptions{})
	return m
}

func newMove(t *testing.T, from, to *store.DB, options transfer.MoveOptions) *transfer.Move {
	t.Helper()
	move, err := transfer.NewMove(from, to, options)
	must(t, err)
	return move
}

// eachStored runs a test for each backend that can be a side of a move.
func eachStored(t *testing.T, test func(t *testing.T, backend string)) {
	t.Helper()
	t.Parallel()
	for _, backend := range testserver.Backends(t) {
		if backends.Named(backend).Stored {
			t.Run(backend, func(t *testing.T) {
				t.Parallel()
				test(t, backend)
			})
		}
	}
}

func (m *moved) start() {
	m.t.Helper()
	_, err := m.there.Start(m.t.Context())
	must(m.t, err)
}

func (m *moved) cutOver(move *transfer.Move) {
	m.t.Helper()
	_, report, err := move.Switch(m.t.Context())
	if err != nil {
		m.t.Fatalf("%v: %+v", err, report)
	}
}

func (m *moved) finish() {
	m.t.Helper()
	_, _, err := m.there.Finish(m.t.Context())
	must(m.t, err)
}

func (m *moved) status() transfer.Status {
	m.t.Helper()
	status, err := m.there.Status(m.t.Context())
	must(m.t, err)
	return status
}

// carry makes changes on one side, switches to the other, and expects the same rows there.
func (m *moved) carry(move *transfer.Move, source, target *store.DB, change func()) {
	m.t.Helper()
	change()
	want := dump(m.t, source)
	m.cutOver(move)
	if got := dump(m.t, target); !slices.Equal(got, want) {
		m.t.Fatalf("got %d rows, want %d:\n%.2000v\n%.2000v", len(got), len(want), fmt.Sprint(got), fmt.Sprint(want))
	}
}

// bothWays calls change with each side in its turn as the one in use.
func (m *moved) bothWays(change func(*store.DB)) {
	m.t.Helper()
	m.carry(m.there, m.from, m.to, func() { change(m.from) })
	m.carry(m.back, m.to, m.from, func() { change(m.to) })
}

func write(ctx context.Context, db *store.DB, fn func(context.Context, driver.Session) error) error {
	return db.Do(ctx, "Write", true, fn)
}

func set(ctx context.Context, db *store.DB, table *driver.Table, where driver.Cond, column int, v value.Value) error {
	return write(ctx, db, func(ctx context.Context, s driver.Session) error {
		_, err := s.Update(ctx, table, where, []driver.Assignment{{Column: column, Value: v}})
		return err
	})
}

func remove(ctx context.Context, db *store.DB, table *driver.Table, where driver.Cond) error {
	return write(ctx, db, func(ctx context.Context, s driver.Session) error {
		_, err := s.Delete(ctx, table, where)
		return err
	})
}

func add(ctx context.Context, db *store.DB, table *driver.Table, row value.Row) error {
	return write(ctx, db, func(ctx context.Context, s driver.Session) error { return s.Insert(ctx, table, []value.Row{row}) })
}

func id(n int) driver.Cond { return driver.Cond{Op: driver.Eq, Value: value.Int(n)} }

func ints(numbers ...int) (row value.Row) {
	for _, n := range numbers {
		row = append(row, value.Int(n))
	}
	return row
}

func intColumns(names ...string) (columns []driver.Column) {
	for _, name := range names {
		columns = append(columns, driver.Column{Name: name, Field: name, Kind: value.KindInt})
	}
	return columns
}

func indexOn(name string, unique bool, columns ...int) driver.Index {
	index := driver.Index{Name: name, Unique: unique}
	for _, column := range columns {
		index.Columns = append(index.Columns, driver.Order{Column: column})
	}
	return index
}

// family is three generations, each deleted with the one above. The keys of the first are serial.
func family() []*driver.Table {
	tables := []*driver.Table{{Name: "parents", Key: []int{0}, Columns: intColumns("id", "n")}}
	tables[0].Columns[0].Serial = true
	for i, name := range []string{"children", "grandchildren"} {
		tables = append(tables, &driver.Table{
			Name: name, Key: []int{0}, Columns: intColumns("id", "up"), Indexes: []driver.Index{indexOn("ix_"+name, false, 1, 0)},
			ForeignKeys: []driver.ForeignKey{{Name: "fk_" + name, Columns: []int{1}, Table: tables[i].Name, Cascade: true}},
		})
	}
	return tables
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want %q with %q", err, kind, words)
	}
}
