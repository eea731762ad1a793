// Package harness runs a list of cases on one database of one backend.
package harness

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/schema/tableorder"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

// Database is a migrated database that cases take turns on, since making one is slow.
type Database struct {
	DB *store.DB

	url    string
	engine driver.Engine
	schema store.Schema

	elapsed atomic.Int64 // on the clock of its stores, since [dynamic.Now]
}

// Open migrates the empty database at url, and closes it when the test ends.
func Open(tb testing.TB, url string, engine driver.Engine, schema store.Schema) *Database {
	tb.Helper()
	d := &Database{url: url, engine: engine, schema: schema}
	d.DB = d.open(tb, url, engine)
	if err := d.DB.Migrate(tb.Context()); err != nil {
		tb.Fatalf("migrate: %v", err)
	}
	return d
}

func (d *Database) open(tb testing.TB, url string, engine driver.Engine, options ...store.Option) *store.DB {
	tb.Helper()
	options = append([]store.Option{store.WithClock(d.now)}, options...)
	db, err := store.Open(tb.Context(), url, d.schema, []driver.Engine{engine}, options...)
	if err != nil {
		tb.Fatalf("open: %v", err)
	}
	tb.Cleanup(func() {
		if err := db.Close(); err != nil {
			tb.Errorf("close: %v", err)
		}
	})
	return db
}

func (d *Database) now() time.Time { return dynamic.Now().Add(time.Duration(d.elapsed.Load())) }

// SetElapsed moves the clock of the stores. A case that does so must put it back to zero.
func (d *Database) SetElapsed(elapsed time.Duration) { d.elapsed.Store(int64(elapsed)) }

// Another opens a second store on the URL, with a parameter such as
// "pool_max_conns=1". On memory it is a new database.
func (t *T) Another(parameter string, options ...store.Option) *store.DB {
	t.Helper()
	separator := "?"
	if strings.Contains(t.url, "?") {
		separator = "&"
	}
	return t.open(t, t.url+separator+parameter, t.engine, options...)
}

// Tampered is like [T.Another], for a store whose calls go through the hooks.
func (t *T) Tampered(hooks tamper.Hooks, options ...store.Option) *store.DB {
	t.Helper()
	return t.open(t, t.url, tamper.Wrap(t.engine, hooks), options...)
}

// Clear deletes every row. It goes to the driver, so that a fault in the store's
// own deletes fails the case that looks for it and no other.
func (d *Database) Clear(ctx context.Context) error {
	session := d.DB.Driver()
	var used []*driver.Table
	for _, table := range slices.Backward(tableorder.ParentsFirst(d.DB.Tables())) {
		rows, err := session.Count(ctx, table, driver.Cond{})
		if err != nil {
			return err
		}
		if rows > 0 {
			used = append(used, table)
		}
	}
	if len(used) == 0 {
		return nil
	}
	return d.DB.RWTx(ctx, func(ctx context.Context) error {
		return d.DB.Do(ctx, "Clear", true, func(ctx context.Context, session driver.Session) error {
			return truncate(ctx, session, used)
		})
	})
}

// truncate empties tables, which come before those that they must refer to.
// Optional references can form cycles, so it first cuts those.
func truncate(ctx context.Context, session driver.Session, tables []*driver.Table) error {
	for _, table := range tables {
		for _, fk := range table.ForeignKeys {
			var cut []driver.Assignment
			for _, column := range table.OptionalPart(fk) {
				cut = append(cut, driver.Assignment{Column: column})
			}
			if len(cut) == 0 {
				continue
			}
			if _, err := session.Update(ctx, table, driver.Cond{Op: driver.IsNotNull, Column: cut[0].Column}, cut); err != nil {
				return err
			}
		}
	}
	for _, table := range tables {
		if _, err := session.Delete(ctx, table, driver.Cond{}); err != nil {
			return err
		}
	}
	return nil
}
