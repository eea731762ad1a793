package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// ledgerFormat is stored with each entry of the ledger.
const ledgerFormat = 1

// The ledger's columns.
const (
	ledgerVersion = iota
	ledgerName
	ledgerChecksum
	ledgerDone
	ledgerFinishedAt
	ledgerFormatColumn
)

// newLedger describes the table that records which migrations have run.
func newLedger() *driver.Table {
	return &driver.Table{
		Name: "isostore_migrations",
		Key:  []int{ledgerVersion},
		Columns: []driver.Column{
			{Name: "version", Kind: value.KindInt},
			{Name: "name", Kind: value.KindString, Size: 255},
			{Name: "checksum", Kind: value.KindString, Size: 64},
			{Name: "statements_done", Kind: value.KindInt},
			{Name: "finished_at", Kind: value.KindTime, Nullable: true},
			{Name: "format", Kind: value.KindInt},
		},
	}
}

// MigrationState says how far one migration has come in a database.
type MigrationState struct {
	Version    int64
	Name       string    // of the file
	Statements int       // in the file
	Done       int       // of them; some but not all if it stopped half way
	AppliedAt  time.Time // zero until all are done
	Edited     bool      // the statements that ran have since been changed
	Unknown    bool      // it ran, but this program has no such file
}

// Migrate applies the migrations that the database lacks, in order. Several
// processes may call it at once, and after a failure it goes on where it stopped.
// It applies nothing if a migration that has run was since edited. On a Spanner
// emulator it also creates the instance and the database.
func (db *DB) Migrate(ctx context.Context) (err error) {
	ctx, c := db.start(ctx, nil, "Migrate")
	defer c.finish(ctx, &err)
	if c.scope != nil {
		return invalidf("a migration cannot run inside a transaction")
	}
	migrations, err := readMigrations(db.schema.Migrations, db.backend)
	if err != nil {
		return err
	}
	ledger := newLedger()
	return c.run(ctx, migrating, func(session) error {
		err := db.driver.Migrate(ctx, ledger, func(m driver.Migrator) error { return c.migrate(ctx, m, ledger, migrations) })
		if err != nil {
			return c.classify(ctx, err, false)
		}
		return nil
	})
}

func (c *call) migrate(ctx context.Context, m driver.Migrator, ledger *driver.Table, migrations []migration) error {
	if len(migrations) == 0 && len(c.db.tables) > 0 {
		return invalidf("there are no migrations for %s: run `isostore generate`", c.db.backend)
	}
	entries, err := readLedger(ctx, m, ledger)
	if err != nil {
		return err
	}
	states := compareLedger(migrations, entries)
	if i := slices.IndexFunc(states, func(s MigrationState) bool { return s.Edited }); i >= 0 {
		return invalidf("the migration %s was edited after it ran: restore it, and put the change in a new one", states[i].Name)
	}
	for i := range migrations {
		entry, started := entries[migrations[i].version]
		if started && entry[ledgerFinishedAt].Present() {
			continue
		}
		if err := c.apply(ctx, m, ledger, &migrations[i], entry); err != nil {
			return err
		}
	}
	return nil
}

// apply runs what is left of a migration. The entry is nil if none of it has run.
func (c *call) apply(ctx context.Context, m driver.Migrator, ledger *driver.Table, file *migration, entry value.Row) error {
	var skipped int
	if entry != nil {
		skipped = int(entry[ledgerDone].Int())
	}
	done := skipped
	err := m.Apply(ctx, file.statements[skipped:], file.atomic, func(n int) error {
		if err := recordProgress(ctx, m, ledger, file, skipped+n); err != nil {
			return err
		}
		done = skipped + n
		return nil
	})
	if err == nil {
		return nil
	}
	e := c.classify(ctx, err, false)
	// The engine's words are needed to mend a statement, but for a violated
	// constraint they quote a row.
	switch fault := c.db.driver.Classify(err); {
	case own(err) != nil || e.context != nil:
	case fault.Code == driver.Other, fault.Code == driver.BadStatement, fault.Code == driver.NoSchema:
		e.kind, e.detail = ErrInvalid, err.Error()
	case fault.Constraint != "":
		e.detail = "the rows in place break " + fault.Constraint
	}
	e.detail = strings.TrimSuffix(fmt.Sprintf("the migration %s stopped with %d of its %d statements done, and can be run again: %s",
		file.name, done, len(file.statements), e.detail), ": ")
	return e
}

func recordProgress(ctx context.Context, s driver.Session, ledger *driver.Table, file *migration, done int) error {
	row := value.Row{
		ledgerVersion:      value.Int(file.version),
		ledgerName:         value.String(file.name),
		ledgerChecksum:     value.String(file.checksum(done)),
		ledgerDone:         value.Int(done),
		ledgerFinishedAt:   value.Optional(done == len(file.statements), value.Time(time.Now())),
		ledgerFormatColumn: value.Int(ledgerFormat),
	}
	var set []driver.Assignment
	for column := ledgerName; column < len(row); column++ {
		set = append(set, driver.Assignment{Column: column, Value: row[column]})
	}
	matched, err := s.Update(ctx, ledger, equals(ledgerVersion, row[ledgerVersion]), set)
	if err != nil || matched > 0 {
		return err
	}
	return s.Insert(ctx, ledger, []value.Row{row})
}

// MigrationStatus lists the migrations of the program and of the database, oldest
// first. It changes nothing.
func (db *DB) MigrationStatus(ctx context.Context) (_ []MigrationState, err error) {
	ctx, c := db.start(ctx, nil, "MigrationStatus")
	defer c.finish(ctx, &err)
	migrations, err := readMigrations(db.schema.Migrations, db.backend)
	if err != nil {
		return nil, err
	}
	var entries map[int64]value.Row
	c.scope = nil // A missing ledger would end the caller's transaction.
	err = c.run(ctx, oneRead, func(s session) (err error) {
		if entries, err = readLedger(ctx, s, newLedger()); err != nil && own(err) == nil && db.driver.Classify(err).Code == driver.NoSchema {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return compareLedger(migrations, entries), nil
}

func readLedger(ctx context.Context, s driver.Session, ledger *driver.Table) (map[int64]value.Row, error) {
	entries := map[int64]value.Row{}
	var format int64
	err := s.Select(ctx, driver.Query{Table: ledger}, func(row value.Row) {
		// An engine may keep entries of its own, such as a lock, below version 1.
		if version := row[ledgerVersion].Int(); version > 0 {
			entries[version] = slices.Clone(row)
			format = max(format, row[ledgerFormatColumn].Int())
		}
	})
	if err == nil && format > ledgerFormat {
		err = invalidf("the table %s has format %d, and this isostore knows only %d: upgrade it", ledger.Name, format, ledgerFormat)
	}
	return entries, err
}

func compareLedger(migrations []migration, entries map[int64]value.Row) []MigrationState {
	states := make([]MigrationState, 0, len(migrations))
	known := map[int64]bool{}
	for _, file := range migrations {
		state := MigrationState{Version: file.version, Name: file.name, Statements: len(file.statements)}
		if entry, ok := entries[file.version]; ok {
			state.Done, state.AppliedAt = int(entry[ledgerDone].Int()), entry[ledgerFinishedAt].Time()
			state.Edited = state.Done < 0 || state.Done > state.Statements || file.checksum(state.Done) != entry[ledgerChecksum].Text() ||
				entry[ledgerFinishedAt].Present() && state.Done != state.Statements
		}
		states, known[file.version] = append(states, state), true
	}
	for version, entry := range entries {
		if !known[version] {
			states = append(states, MigrationState{
				Version: version, Name: entry[ledgerName].Text(), Unknown: true,
				Done: int(entry[ledgerDone].Int()), AppliedAt: entry[ledgerFinishedAt].Time(),
			})
		}
	}
	slices.SortFunc(states, func(a, b MigrationState) int { return cmp.Compare(a.Version, b.Version) })
	return states
}
