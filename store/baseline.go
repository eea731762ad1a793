package store

import (
	"context"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/value"
)

// Baseline records the first migration as applied, and runs none of it: the database has
// its tables already. It first checks that those can stand in for the program's, which must
// still be the first migration's, and is otherwise [ErrInvalid]. It adds the ledger's
// tables, and changes no other. Calling it again is harmless.
//
// It does the same for each migration that is next and only creates tables which the
// database has, as one does after more of them were adopted.
func (db *DB) Baseline(ctx context.Context) (err error) {
	ctx, c := db.start(ctx, nil, "Baseline")
	defer c.finish(ctx, &err)
	if c.scope != nil {
		return invalidf("a baseline cannot be recorded inside a transaction")
	}
	files, err := db.readMigrations()
	if err != nil {
		return err
	}
	if len(files) == 0 {
		return invalidf("there are no migrations for %s: run `isostore generate`", db.backend)
	}
	catalog, err := live.CatalogOf(db)
	if err != nil {
		return invalidf("%v", err)
	}
	var schema *live.Schema
	var entries ledgerEntries
	ledger := newLedger()
	err = c.run(ctx, oneRead, func(s session) (err error) {
		if schema, err = live.ReadAll(ctx, db.backend, catalog); err == nil && schema.Migrated {
			entries, err = readLedger(ctx, s, ledger)
		}
		return err
	})
	if err != nil {
		return err
	}
	states, err := entries.states(files)
	if err != nil {
		return err
	}
	for i, file := range files {
		if entries.finished(file) && states[i].Edited {
			return editedError(file.Name, entries.byVersion[file.Version][ledgerName].Text())
		}
		if entries.finished(file) {
			continue
		}
		tables := db.Tables()
		if i > 0 {
			if tables = db.adoptedBy(file, schema); tables == nil {
				break
			}
		}
		if differences := schema.Differences(tables); len(differences) > 0 {
			return invalidf("the database's tables cannot stand in for the model's; change one to match the other:\n  %s", strings.Join(differences, "\n  "))
		}
		err := c.run(ctx, migrating, func(session) error {
			err := db.driver.Migrate(ctx, ledger, func(m driver.Migrator) error {
				return db.recordBaseline(ctx, m, ledger, file, schema.BaselineRows(tables))
			})
			if err != nil {
				return c.classify(ctx, refusalAsInvalid(err), false)
			}
			return nil
		})
		if err != nil {
			return err
		}
		entries.baselined = true
	}
	if !entries.baselined {
		return errNeedsNoBaseline(files[0])
	}
	return nil
}

// adoptedBy returns the tables of a migration that only creates them, if the database has any of them already.
func (db *DB) adoptedBy(file *migration.File, schema *live.Schema) []*driver.Table {
	names := file.OnlyCreates()
	tables := slices.DeleteFunc(slices.Clone(db.Tables()), func(t *driver.Table) bool { return !slices.Contains(names, t.Name) })
	if len(tables) < len(names) || !slices.ContainsFunc(names, func(name string) bool { return schema.Table(name) != nil }) {
		return nil
	}
	return tables
}

func (l ledgerEntries) finished(file *migration.File) bool {
	entry := l.byVersion[file.Version]
	return entry != nil && entry[ledgerFinishedAt].Present()
}

func errNeedsNoBaseline(file *migration.File) error {
	return invalidf("the database has run %s, so it needs no baseline", file.Name)
}

// recordBaseline writes the migration's own entry last, so that it can be run again until that is there.
func (db *DB) recordBaseline(ctx context.Context, m driver.Migrator, ledger *driver.Table, file *migration.File, rows []value.Row) error {
	entries, err := readLedger(ctx, m, ledger)
	switch done := entries.finished(file); {
	case err != nil, done && entries.baselined:
		return err
	case done:
		return errNeedsNoBaseline(file)
	}
	var stale driver.Cond // what an attempt that stopped may have left
	if entries.baselined {
		stale.Op = driver.In
		for _, row := range rows {
			stale.Values = append(stale.Values, row[0])
		}
		slices.SortFunc(stale.Values, value.Compare)
	}
	names := live.BaselineTable()
	if err := m.Apply(ctx, []string{ddl.Ledger(db.backend, names)}, true, func(int) error { return nil }); err != nil {
		return err
	}
	return m.Apply(ctx, nil, true, func(int) error {
		if _, err := m.Delete(ctx, names, stale); err != nil {
			return err
		}
		if err := (session{Session: m}).insertChunks(ctx, names, db.insertChunks(names, rows)); err != nil {
			return err
		}
		// A migration may have been tried, and have taken the database for an empty one.
		if _, err := m.Delete(ctx, ledger, equals(ledgerVersion, value.Int(firstRunEntry))); err != nil {
			return err
		}
		if err := writeEntry(ctx, m, ledger, ledgerEntry(baselineEntry, "baseline", "", file.Version, true)); err != nil {
			return err
		}
		return writeEntry(ctx, m, ledger, progressEntry(file, len(file.Statements)))
	})
}

// adapted returns a migration as a baselined database must run it.
func (r *migrationRun) adapted(ctx context.Context, file *migration.File, done int) (*migration.File, error) {
	catalog, err := live.CatalogOf(r.db)
	if err != nil {
		return nil, invalidf("the database was baselined, and %v", err)
	}
	adapted, err := migration.Adapt(ctx, file, done, catalog)
	if e := own(refusalAsInvalid(err)); e != nil {
		return nil, invalidf("the migration %s is not run: %s", file.Name, e.detail)
	}
	return adapted, err
}
