package store

import (
	"cmp"
	"context"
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
	if done, refusal := entries.hasBaseline(files[0]); err != nil || done {
		return cmp.Or(err, refusal)
	}
	if differences := schema.Differences(db.Tables()); len(differences) > 0 {
		return invalidf("the database's tables cannot stand in for the model's; change one to match the other:\n  %s", strings.Join(differences, "\n  "))
	}
	return c.run(ctx, migrating, func(session) error {
		err := db.driver.Migrate(ctx, ledger, func(m driver.Migrator) error {
			return db.recordBaseline(ctx, m, ledger, files[0], schema.BaselineRows(db.Tables()))
		})
		if err != nil {
			return c.classify(ctx, refusalAsInvalid(err), false)
		}
		return nil
	})
}

// hasBaseline reports whether there is nothing to record, with an error if that is since the migration has run.
func (l ledgerEntries) hasBaseline(first *migration.File) (bool, error) {
	entry := l.byVersion[first.Version]
	switch {
	case entry == nil || !entry[ledgerFinishedAt].Present():
		return false, nil
	case l.baselined:
		return true, nil
	}
	return true, invalidf("the database has run %s, so it needs no baseline", entry[ledgerName].Text())
}

// recordBaseline writes the migration's own entry last, so that it can be run again until that is there.
func (db *DB) recordBaseline(ctx context.Context, m driver.Migrator, ledger *driver.Table, first *migration.File, rows []value.Row) error {
	entries, err := readLedger(ctx, m, ledger)
	if done, refusal := entries.hasBaseline(first); err != nil || done {
		return cmp.Or(err, refusal)
	}
	names := live.BaselineTable()
	if err := m.Apply(ctx, []string{ddl.Ledger(db.backend, names)}, true, func(int) error { return nil }); err != nil {
		return err
	}
	return m.Apply(ctx, nil, true, func(int) error {
		if _, err := m.Delete(ctx, names, driver.Cond{}); err != nil {
			return err
		}
		if err := (session{Session: m}).insertChunks(ctx, names, db.insertChunks(names, rows)); err != nil {
			return err
		}
		// A migration may have been tried, and have taken the database for an empty one.
		if _, err := m.Delete(ctx, ledger, equals(ledgerVersion, value.Int(firstRunEntry))); err != nil {
			return err
		}
		if err := writeEntry(ctx, m, ledger, ledgerEntry(baselineEntry, "baseline", "", first.Version, true)); err != nil {
			return err
		}
		return writeEntry(ctx, m, ledger, progressEntry(first, len(first.Statements)))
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
