package store

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
)

// MigrationState says how far one migration has come in a database.
type MigrationState struct {
	Version    int64
	Name       string    // of the file
	Statements int       // in the file
	Done       int       // of them; some but not all if it stopped half way
	AppliedAt  time.Time // zero until all are done
	Edited     bool      // the statements that ran have since been changed
	Unknown    bool      // it ran, but this program has no such file
	Waiting    bool      // Migrate leaves it for MigrateAfterDeploy
}

// MigrationStatus lists the migrations of the program and of the database, oldest
// first. It changes nothing.
func (db *DB) MigrationStatus(ctx context.Context) (_ []MigrationState, err error) {
	ctx, c := db.start(ctx, nil, "MigrationStatus")
	defer c.finish(ctx, &err)
	if db.router != nil {
		return db.router.current().MigrationStatus(ctx)
	}
	files, err := db.readMigrations()
	if err != nil {
		return nil, err
	}
	var entries ledgerEntries
	ledger := newLedger()
	c.scope = nil // A missing ledger would end the caller's transaction.
	err = c.run(AllowStale(ctx, 0), oneRead, func(s session) (err error) {
		if locator, ok := db.driver.(migration.Locator); ok {
			if err := locator.CheckLocation(ctx, ledger.Name); err != nil {
				return refusalAsInvalid(err)
			}
		}
		if entries, err = readLedger(ctx, s, ledger); err != nil && own(err) == nil && db.driver.Classify(err).Code == driver.NoSchema {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	states, err := entries.states(files)
	if err != nil {
		return nil, err
	}
	for version, entry := range entries.byVersion {
		if !slices.ContainsFunc(files, func(file *migration.File) bool { return file.Version == version }) {
			states = append(states, MigrationState{
				Version: version, Name: entry[ledgerName].Text(), Unknown: true,
				Done: int(entry[ledgerDone].Int()), AppliedAt: entry[ledgerFinishedAt].Time(),
			})
		}
	}
	slices.SortFunc(states, func(a, b MigrationState) int { return cmp.Compare(a.Version, b.Version) })
	return states, nil
}

// states returns the state of each file.
func (l ledgerEntries) states(files []*migration.File) ([]MigrationState, error) {
	states := make([]MigrationState, len(files))
	laterIsDue := false
	for i, file := range slices.Backward(files) {
		state := MigrationState{Version: file.Version, Name: file.Name, Statements: len(file.Statements)}
		if entry, ok := l.byVersion[file.Version]; ok {
			done, same := file.Match(int(entry[ledgerDone].Int()), entry[ledgerChecksum].Text(), entry[ledgerFinishedAt].Present())
			state.Done, state.Edited, state.AppliedAt = done, !same, entry[ledgerFinishedAt].Time()
		}
		if state.AppliedAt.IsZero() {
			if file.Flaw != nil {
				return nil, refusalAsInvalid(file.Flaw)
			}
			state.Waiting = file.AfterDeploy && !laterIsDue && !l.inFirstRun(file)
			laterIsDue = !state.Waiting
		}
		states[i] = state
	}
	return states, nil
}

// inFirstRun reports whether no binary can have used the database before the file.
func (l ledgerEntries) inFirstRun(file *migration.File) bool {
	return len(l.byVersion) == 0 || file.Version <= l.firstRunEnd
}

func (db *database) readMigrations() ([]*migration.File, error) {
	files, err := migration.Read(db.schema.Migrations, db.backend)
	if err = refusalAsInvalid(err); err != nil && own(err) == nil {
		return nil, &Error{kind: ErrInvalid, detail: err.Error(), cause: err}
	}
	return files, err
}

func refusalAsInvalid(err error) error {
	if refusal, ok := errors.AsType[migration.RefusalError](err); ok {
		return invalidf("%s", refusal)
	}
	return err
}
