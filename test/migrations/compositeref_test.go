package migrations

import (
	"context"
	"errors"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// seats returns seats, whose key is a hall and a number, and tickets. With refs, a seat may refer to
// the next in its hall by a new column, and a ticket refers to a seat by the columns that it had.
func seats(number string, refs bool) []*driver.Table {
	column := func(name string) driver.Column { return driver.Column{Name: name, Field: name, Kind: value.KindInt} }
	seats := &driver.Table{Name: "seats", Entity: "Seat", Key: []int{0, 1}, Columns: []driver.Column{column("hall"), column(number)}}
	tickets := &driver.Table{Name: "tickets", Entity: "Ticket", Key: []int{0}, Columns: []driver.Column{column("id"), column("hall"), column("seat")}}
	if refs {
		seats.Columns = append(seats.Columns, driver.Column{Name: "next_seat", Field: "next_seat", Kind: value.KindInt, Nullable: true})
		seats.Indexes = []driver.Index{{Name: "ix_seats", Columns: []driver.Order{{Column: 0}, {Column: 2}, {Column: 1}}}}
		seats.ForeignKeys = []driver.ForeignKey{{Name: "fk_seats", Columns: []int{0, 2}, Table: "seats"}}
		tickets.Indexes = []driver.Index{{Name: "ix_tickets", Columns: []driver.Order{{Column: 1}, {Column: 2}, {Column: 0}}}}
		tickets.ForeignKeys = []driver.ForeignKey{{Name: "fk_tickets", Columns: []int{1, 2}, Table: "seats", Cascade: true}}
	}
	return []*driver.Table{seats, tickets}
}

func TestCompositeReferencesAreAddedRenamedCopiedAndDropped(t *testing.T) {
	plain, linked, renamed, unlinked := seats("number", false), seats("number", true), seats("place", true), seats("place", false)
	for _, backend := range selectedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			ctx, server, files := t.Context(), testserver.Use(t, backend), fstest.MapFS{}
			open := func(url string, roots []*driver.Table, files fstest.MapFS) *store.DB {
				db := openWith(t, url, roots, files)
				t.Cleanup(func() { must(t, db.Close()) })
				return db
			}
			url := server.NewDatabase(t)
			migrate := func(roots []*driver.Table, step string) (*store.DB, error) {
				if step != "" {
					addMigration(files, backend, step)
				}
				db := open(url, roots, files)
				if err := db.Migrate(ctx); err != nil {
					return db, err
				}
				if differences, err := drift.Find(ctx, db, roots); err != nil || differences != nil {
					t.Errorf("the database differs in %q (%v) after\n%s", differences, err, step)
				}
				return db, nil
			}
			write := func(db *store.DB, do func(context.Context, driver.Session) error) error {
				return db.Do(ctx, "Write", true, do)
			}
			// Each part of it is in some seat, but no seat has both.
			dangling := value.Row{value.Int(9), value.Int(2), value.Int(2)}
			addDangling := func(db *store.DB) error {
				return write(db, func(ctx context.Context, s driver.Session) error {
					return s.Insert(ctx, db.Tables()[1], []value.Row{dangling})
				})
			}

			addMigration(files, backend, ddl.Create(backend, plain))
			db, err := migrate(plain, up("INSERT INTO seats (hall, number) VALUES (1, 1), (1, 2), (2, 1)"))
			must(t, err)
			insert(t, db, plain[1], value.Row{value.Int(1), value.Int(1), value.Int(2)}, dangling)
			if _, err := migrate(linked, ddl.Diff(backend, plain, linked, ddl.Renames{})); err == nil {
				t.Fatal("the reference was added over a row that breaks it")
			}
			must(t, write(db, func(ctx context.Context, s driver.Session) error {
				_, err := s.Delete(ctx, plain[1], driver.Cond{Op: driver.Eq, Value: dangling[0]})
				return err
			}))
			_, err = migrate(linked, "")
			must(t, err)

			addMigration(files, backend, up("UPDATE seats SET next_seat = 3 - number WHERE hall = 1")) // a cycle
			rename := ddl.Renames{Columns: map[ddl.ColumnRef]string{{Table: "seats", Column: "place"}: "number"}}
			db, err = migrate(renamed, ddl.Diff(backend, linked, renamed, rename))
			must(t, err)
			if err := addDangling(db); !errors.Is(err, store.ErrForeignKey) {
				t.Errorf("a row that refers to no seat: got %v", err)
			}

			// Copy verifies each row. The way back makes this backend a target too.
			fresh := fstest.MapFS{}
			addMigration(fresh, backends.SQLite, ddl.Create(backends.SQLite, renamed))
			if backend != backends.SQLite {
				addMigration(fresh, backend, ddl.Create(backend, renamed))
			}
			from := db
			for _, url := range []string{"sqlite:" + t.TempDir() + "/copy.db", server.NewDatabase(t)} {
				to := open(url, renamed, fresh)
				_, err = transfer.Copy(ctx, from, to, transfer.Options{})
				must(t, err)
				from = to
			}

			db, err = migrate(unlinked, ddl.Diff(backend, renamed, unlinked, ddl.Renames{}))
			must(t, err)
			must(t, addDangling(db))
		})
	}
}
