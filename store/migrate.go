package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/value"
)

// writersTurn is the longest pause between two files on an engine with one writer.
// SQLite's waiting writers look at the lock every 100 ms.
const writersTurn = 150 * time.Millisecond

// Migrate applies the migrations that the database lacks, in order. Several
// processes may call it at once, and after a failure it goes on where it stopped.
// It waits for other migrators and for locks until ctx ends. It applies nothing if a
// migration that has run was since edited. On a Spanner emulator it also creates the
// instance and the database.
//
// It leaves a file marked `-- isostore:after-deploy` for [DB.MigrateAfterDeploy],
// unless a later migration is due or the database was empty.
func (db *DB) Migrate(ctx context.Context) error { return db.migrate(ctx, "Migrate", false) }

// MigrateAfterDeploy is [DB.Migrate], and also applies the migrations that wait for the
// previous binary to go. Call it once no such binary runs.
func (db *DB) MigrateAfterDeploy(ctx context.Context) error {
	return db.migrate(ctx, "MigrateAfterDeploy", true)
}

func (db *DB) migrate(ctx context.Context, op string, afterDeploy bool) (err error) {
	ctx, c := db.start(ctx, nil, op)
	defer c.finish(ctx, &err)
	if c.scope != nil {
		return invalidf("a migration cannot run inside a transaction")
	}
	if db.router != nil {
		v, err := db.router.route(ctx)
		if err != nil {
			return err
		}
		return v.side.migrate(ctx, op, afterDeploy)
	}
	r := migrationRun{call: &c, ledger: newLedger(), afterDeploy: afterDeploy}
	if r.files, err = db.readMigrations(); err != nil {
		return err
	}
	for {
		var began time.Time
		more := false
		err := c.run(ctx, migrating, func(session) error {
			began = time.Now()
			err := db.driver.Migrate(ctx, r.ledger, func(m driver.Migrator) (err error) {
				more, err = r.turn(ctx, m)
				return err
			})
			if err != nil {
				return c.classify(ctx, refusalAsInvalid(err), false)
			}
			return nil
		})
		switch {
		case began.IsZero() && errors.Is(err, ErrAborted) && db.retryBudget > 0:
			// The budget ran out in the queue of writers, perhaps behind another migrator.
		case err != nil || !more:
			return err
		case db.writer != nil:
			time.Sleep(min(time.Since(began), writersTurn))
		}
	}
}

// migrationRun is one call of Migrate.
type migrationRun struct {
	*call

	ledger      *driver.Table
	files       []*migration.File
	afterDeploy bool
}

// turn applies files while the engine's lock is held, and reports whether more are due.
func (r *migrationRun) turn(ctx context.Context, m driver.Migrator) (more bool, err error) {
	if len(r.files) == 0 && len(r.db.tables) > 0 {
		return false, invalidf("there are no migrations for %s: run `isostore generate`", r.db.backend)
	}
	entries, err := readLedger(ctx, m, r.ledger)
	if err != nil {
		return false, err
	}
	states, err := entries.states(r.files)
	if err != nil {
		return false, err
	}
	if i := slices.IndexFunc(states, func(s MigrationState) bool { return s.Edited }); i >= 0 {
		return false, editedError(states[i].Name, entries.byVersion[states[i].Version][ledgerName].Text())
	}
	due := func(s MigrationState) bool { return s.AppliedAt.IsZero() && (!s.Waiting || r.afterDeploy) }
	if err := refuseInMove(entries.move, slices.ContainsFunc(states, due)); err != nil {
		return false, err
	}
	if err := r.noteFirstRun(ctx, m, &entries); err != nil {
		return false, err
	}
	_, oneFile := m.(migration.Runner)
	applied := false
	for i, file := range r.files {
		if !due(states[i]) {
			continue
		}
		if applied && oneFile {
			return true, nil
		}
		if err := r.apply(ctx, m, file, states[i].Done, entries); err != nil {
			return false, err
		}
		applied = true
	}
	if n := len(r.files); entries.firstRunEnd > 0 && n > 0 && r.files[n-1].Version >= entries.firstRunEnd {
		_, err = m.Delete(ctx, r.ledger, equals(ledgerVersion, value.Int(firstRunEntry)))
	}
	return false, err
}

// editedError refuses a file that is not the one which ran under its number.
func editedError(file, ran string) error {
	if file != ran {
		return invalidf("the database has run %s where the project has %s: if that was another branch's, or has been rebased, "+
			"make the database again; otherwise restore it, and put the change in a new one", ran, file)
	}
	return invalidf("the migration %s was edited after it ran: restore it, and put the change in a new one", file)
}

// noteFirstRun lets whoever goes on with this run know that the database was empty.
func (r *migrationRun) noteFirstRun(ctx context.Context, m driver.Migrator, entries *ledgerEntries) error {
	if n := len(r.files); len(entries.byVersion) > 0 || n == 0 || n == 1 && !r.files[0].AfterDeploy {
		return nil
	}
	entries.firstRunEnd = r.files[len(r.files)-1].Version
	return m.Apply(ctx, nil, true, func(int) error {
		return writeEntry(ctx, m, r.ledger, ledgerEntry(firstRunEntry, "first run", "", entries.firstRunEnd, false))
	})
}

// apply runs what is left of a file.
func (r *migrationRun) apply(ctx context.Context, m driver.Migrator, file *migration.File, done int, entries ledgerEntries) (err error) {
	toRun := file
	if entries.baselined && file.Generated {
		if toRun, err = r.adapted(ctx, file, done); err != nil {
			return err
		}
	}
	guard := migration.Guard{File: toRun, History: r.files, Tables: r.db.Tables(), FirstRun: entries.inFirstRun(file)}
	guard.Catalog, _ = m.(migration.Inspector)
	job := migration.Job{File: toRun, Done: done, Expand: guard.Expand, Record: func(n int) error {
		if err := writeEntry(ctx, m, r.ledger, progressEntry(file, n)); err != nil {
			return err
		}
		done = n
		return nil
	}}
	err = guard.Check(ctx, done)
	if err == nil {
		err = job.RunOn(ctx, m)
	}
	if err == nil {
		return nil
	}
	done = r.recorded(ctx, m, file, done)
	e := r.classify(ctx, refusalAsInvalid(err), false)
	// The engine's words are needed to fix a statement, but for a violated
	// constraint they quote a row.
	switch fault := r.db.driver.Classify(err); {
	case errors.Is(err, migration.ErrBlocked):
		e.detail = migration.ErrBlocked.Error()
	case own(refusalAsInvalid(err)) != nil || e.context != nil:
	case fault.Code == driver.Other, fault.Code == driver.BadStatement, fault.Code == driver.NoSchema:
		e.kind, e.detail = ErrInvalid, err.Error()+file.Hint(done)
	case fault.Constraint != "":
		e.detail = "the rows in place break " + fault.Constraint
	}
	e.detail = strings.TrimSuffix(fmt.Sprintf("the migration %s stopped with %d of its %d statements done, and can be run again: %s",
		file.Name, done, len(file.Statements), e.detail), ": ")
	return e
}

// recorded returns how many of a file's statements the ledger counts, since the last
// record may have been rolled back. If it cannot be read, that is taken to be the last.
func (r *migrationRun) recorded(ctx context.Context, m driver.Migrator, file *migration.File, last int) int {
	entries, err := readLedger(ctx, m, r.ledger)
	if err != nil {
		return last
	}
	states, err := entries.states([]*migration.File{file})
	if err != nil {
		return last
	}
	return states[0].Done
}
