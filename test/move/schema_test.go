//go:build unix

package move

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/value"
)

func integer(name string) driver.Column {
	return driver.Column{Name: name, Field: name, Kind: value.KindInt}
}

func index(name string, unique bool, columns ...int) driver.Index {
	ix := driver.Index{Name: name, Unique: unique}
	for _, column := range columns {
		ix.Columns = append(ix.Columns, driver.Order{Column: column})
	}
	return ix
}

// An account owns its last few entries. Deleting a folder cascades to its notes, whose keys
// are serial, and from those to their marks. Members swap their unique seats.
var (
	entries = &driver.Table{
		Name: "entries", Columns: []driver.Column{integer("amount"), integer("root_id"), integer("root_position")}, Key: []int{1, 2},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_entries_root", Columns: []int{1}, Table: "accounts", Cascade: true}},
	}
	accounts = &driver.Table{Name: "accounts", Columns: []driver.Column{integer("id"), integer("balance")}, Key: []int{0}, Owned: []*driver.Table{entries}}
	members  = &driver.Table{
		Name: "members", Columns: []driver.Column{integer("id"), integer("seat")}, Key: []int{0},
		Indexes: []driver.Index{index("uq_members_seat", true, 1)},
	}
	folders = &driver.Table{Name: "folders", Columns: []driver.Column{integer("id")}, Key: []int{0}}
	notes   = &driver.Table{
		Name: "notes", Columns: []driver.Column{{Name: "id", Field: "id", Kind: value.KindInt, Serial: true}, integer("folder_id")}, Key: []int{0},
		Indexes:     []driver.Index{index("ix_notes_folder", false, 1, 0)},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_notes_folder", Columns: []int{1}, Table: "folders", Cascade: true}},
	}
	marks = &driver.Table{
		Name: "marks", Columns: []driver.Column{integer("note_id")}, Key: []int{0},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_marks_note", Columns: []int{0}, Table: "notes", Cascade: true}},
	}

	service = []*driver.Table{accounts, members, folders, notes, marks}
)

func open(ctx context.Context, url string, tables []*driver.Table, options ...store.Option) (*store.DB, error) {
	files := fstest.MapFS{}
	for _, backend := range backends.All() {
		files[backend+"/migrations/1_first.sql"] = &fstest.MapFile{Data: []byte(ddl.Create(backend, tables))}
	}
	engines := []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}}
	return store.Open(ctx, url, store.Schema{Tables: tables, Migrations: files}, engines, options...)
}

// repository returns one whose models are the stored records themselves.
func repository(db *store.DB, table *driver.Table) store.BaseRepository[store.Record, int] {
	clone := func(r store.Record) store.Record {
		out := store.Record{Row: slices.Clone(r.Row), Owned: make([][]value.Row, len(table.Owned))}
		for i, children := range r.Owned {
			for _, child := range children {
				out.Owned[i] = append(out.Owned[i], slices.Clone(child[:1]))
			}
		}
		return out
	}
	mapping := &store.Mapping[store.Record, int]{
		Table:  table,
		Key:    func(id int) value.Row { return value.Row{value.Int(id)} },
		Encode: func(r *store.Record) store.Record { return clone(*r) },
		Decode: func(r store.Record) (*store.Record, error) { return new(clone(r)), nil },
	}
	if table.SerialKey() >= 0 {
		mapping.StampNeverFails, mapping.Stamp = true, func(r *store.Record, row value.Row) error {
			r.Row[0] = row[0]
			return nil
		}
	}
	return store.NewBaseRepository(db, mapping)
}

func record(values ...int) *store.Record {
	r := &store.Record{}
	for _, v := range values {
		r.Row = append(r.Row, value.Int(v))
	}
	return r
}

// dump reads every row without the package under test. A fenced Spanner database has other names for its tables.
func dump(tb testing.TB, db *store.DB) (lines []string) {
	tb.Helper()
	for _, table := range db.Tables() {
		read := func(named driver.Table) error {
			return db.Driver().Select(tb.Context(), driver.Query{Table: &named}, func(row value.Row) { lines = append(lines, fmt.Sprint(table.Name, row)) })
		}
		if hidden := *table; read(*table) != nil {
			hidden.Name = "isostore_moved_" + table.Name
			must(tb, read(hidden))
		}
	}
	slices.Sort(lines)
	return lines
}
