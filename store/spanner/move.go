package spanner

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
)

// Spanner has no triggers. A change stream captures every write, and the fence renames
// the tables, which is the one thing that stops an update or a delete of any program.

const (
	changeStream = moving.Prefix + "_changes"
	hiddenPrefix = moving.Prefix + "d_"
)

type site struct {
	session
	db *database
}

// MoveSite implements [moving.Host].
func (s session) MoveSite() moving.Site { return site{s, s.database()} }

func (s session) database() *database {
	switch runner := s.runner.(type) {
	case *transaction:
		return runner.db
	case retrying:
		return runner.db
	default:
		return runner.(*database)
	}
}

func (s site) changeSchema(ctx context.Context, statements ...string) error {
	a := admin{target: s.db.target}
	defer a.close()
	for _, statement := range statements {
		s.log(ctx, statement)
	}
	operation := newOperation(statements)
	if err := a.submit(ctx, operation, statements); err != nil {
		return err
	}
	end, err := a.await(ctx, operation, len(statements))
	return errors.Join(err, end.failure)
}

// names returns the first column of a query on the catalogue.
func (s site) names(ctx context.Context, sql string) (map[string]bool, error) {
	rows, err := s.db.QueryCatalog(ctx, sql)
	names := map[string]bool{}
	for _, row := range rows {
		names[row[0]] = true
	}
	return names, err
}

func (s site) Probe(ctx context.Context) ([]string, error) {
	if s.db.emulator != "" { // It checks no rights, and has no database until the first migration.
		views, err := s.db.QueryCatalog(ctx, "SELECT table_name FROM information_schema.views WHERE table_schema = ''")
		var obstacles []string
		for _, view := range views {
			obstacles = append(obstacles, "the emulator cannot fence a table that a view reads: drop the view "+view[0]+" until the move is finished")
		}
		return obstacles, err
	}
	const trial = moving.Prefix + "_trial"
	err := s.changeSchema(ctx, "CREATE CHANGE STREAM "+trial, "DROP CHANGE STREAM "+trial)
	if err != nil && ctx.Err() == nil {
		return []string{"it does not let this user create a change stream: " + classify(err).Detail}, nil
	}
	return nil, err
}

func (s site) Missing(ctx context.Context) (string, error) {
	streams, err := s.names(ctx, "SELECT change_stream_name FROM information_schema.change_streams")
	if streams[changeStream] {
		return "", nil
	}
	return changeStream, err
}

func (s site) Install(ctx context.Context) error {
	if missing, err := s.Missing(ctx); err != nil || missing == "" {
		return err
	}
	if _, err := s.Hide(ctx, false); err != nil {
		return err
	}
	schema, err := s.schema(ctx)
	if err != nil {
		return err
	}
	var names []string
	for _, table := range s.realTables(schema) {
		names = append(names, quote(table.Name))
	}
	if s.db.emulator != "" {
		names = []string{"ALL"} // It crashes once a table that a stream names has been renamed.
	}
	return s.changeSchema(ctx, fmt.Sprintf("CREATE CHANGE STREAM %s FOR %s OPTIONS (retention_period = '7d', value_capture_type = 'NEW_VALUES')",
		changeStream, strings.Join(names, ", ")))
}

func (s site) Remove(ctx context.Context) error {
	if _, err := s.Hide(ctx, false); err != nil {
		return err
	}
	if missing, err := s.Missing(ctx); err != nil || missing != "" {
		return err
	}
	return s.changeSchema(ctx, "DROP CHANGE STREAM "+changeStream)
}

func (s site) Hide(ctx context.Context, hide bool) (bool, error) {
	statements, err := s.renames(ctx, hide)
	if err != nil || statements == nil {
		return false, err
	}
	if err = s.changeSchema(ctx, statements...); err != nil {
		// Several processes may finish one switch.
		if left, again := s.renames(ctx, hide); again == nil && !slices.Equal(left, statements) {
			return true, nil
		}
	}
	return true, err
}

func (s site) renames(ctx context.Context, hide bool) ([]string, error) {
	present, err := s.names(ctx, "SELECT table_name FROM information_schema.tables WHERE table_schema = ''")
	if err != nil {
		return nil, err
	}
	hidden := slices.ContainsFunc(slices.Collect(maps.Keys(present)), func(name string) bool { return strings.HasPrefix(name, hiddenPrefix) })
	if hidden == hide { // They are renamed all at once.
		return nil, nil
	}
	schema, err := s.schema(ctx)
	if err != nil {
		return nil, err
	}
	before, after, tables := "", hiddenPrefix, s.realTables(schema)
	if !hide { // The model of the process that hid them may have had more.
		before, after, tables = after, before, schema.Tables
	}
	var renames []string
	renamed := map[string]bool{}
	for _, table := range tables {
		if renamed[table.Name] = present[before+table.Name]; renamed[table.Name] {
			renames = append(renames, quote(before+table.Name)+" TO "+quote(after+table.Name))
		}
	}
	switch {
	case renames == nil:
		return nil, nil
	case s.db.emulator == "":
		return []string{"RENAME TABLE " + strings.Join(renames, ", ")}, nil
	}

	// The emulator renames one table at a time, and none that a foreign key names.
	name := func(prefix, table string) string {
		if renamed[table] {
			table = prefix + table
		}
		return quote(table)
	}
	var drops, adds []string
	for _, table := range schema.Tables {
		for _, key := range table.ForeignKeys {
			if key.Name == "INTERLEAVE" {
				continue
			}
			add := fmt.Sprintf("ALTER TABLE %s ADD CONSTRAINT %s FOREIGN KEY (%s) REFERENCES %s (%s)",
				name(after, table.Name), quote(key.Name), quoteAll(key.Columns), name(after, key.Table), quoteAll(key.Key))
			if key.OnDelete == live.Cascade {
				add += " ON DELETE CASCADE"
			}
			drops, adds = append(drops, "ALTER TABLE "+name(before, table.Name)+" DROP CONSTRAINT "+quote(key.Name)), append(adds, add)
		}
	}
	for i, rename := range renames {
		renames[i] = "ALTER TABLE " + strings.Replace(rename, " TO ", " RENAME TO ", 1)
	}
	return slices.Concat(drops, renames, adds), nil
}

func quoteAll(names []string) string { return quote(strings.Join(names, "`, `")) }

// unhidden is the catalogue as it would be with no table hidden.
type unhidden struct{ db *database }

func (c unhidden) QueryCatalog(ctx context.Context, sql string) ([][]string, error) {
	rows, err := c.db.QueryCatalog(ctx, sql)
	for _, row := range rows {
		unhide(row)
	}
	return rows, err
}

func (c unhidden) EmulatorDDL(ctx context.Context) ([]string, error) {
	statements, err := c.db.EmulatorDDL(ctx)
	unhide(statements)
	return statements, err
}

func unhide(texts []string) {
	for i, text := range texts {
		texts[i] = strings.ReplaceAll(text, hiddenPrefix, "")
	}
}

func (s site) schema(ctx context.Context) (*live.Schema, error) {
	return live.ReadAll(ctx, backends.Spanner, unhidden{s.db})
}

// realTables returns those that stand for the model's.
func (s site) realTables(schema *live.Schema) (tables []*live.Table) {
	for _, model := range s.db.tables {
		if table := schema.Table(model.Name); table != nil {
			tables = append(tables, table)
		}
	}
	return tables
}

func (s site) Hidden(ctx context.Context) (string, error) {
	return hiddenPrefix, s.db.learner.Alias(ctx, unhidden{s.db}, hiddenPrefix)
}

func (site) Gate(context.Context, bool) error           { return nil }
func (site) Admit(context.Context) error                { return nil }
func (site) Triggers(context.Context) ([]string, error) { return nil, nil }

// Serial keys are drawn at random, so there is no counter to carry over.
func (site) LastKeys(context.Context) (map[string]int64, error)   { return map[string]int64{}, nil }
func (site) RaiseKey(context.Context, *driver.Table, int64) error { return nil }

func (site) Protection() string {
	return "leave its users only roles/spanner.databaseReader, with `gcloud spanner databases remove-iam-policy-binding`"
}

// explainFence gives the reason why a table is not found, if that is a move.
func (s session) explainFence(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	db, fault := s.database(), classify(err)
	if name, ok := strings.CutPrefix(fault.Detail, "Table not found: "); !ok || strings.HasPrefix(name, "isostore_") {
		return err
	}
	var role string
	// The bound on loans does not apply, since the caller's transaction may hold the last.
	if client, unavailable := db.take(ctx); unavailable == nil {
		defer db.put(client)
		rows := client.Single().Read(ctx, moving.Ledger, spanner.Key{moving.Entry}, []string{"name"})
		_ = rows.Do(func(row *spanner.Row) error { return row.Column(0, &role) }) // Without a role, the first error stands.
	}
	if state := (moving.State{Role: moving.Role(role)}); state.Active() && !state.Serves() {
		return &faultError{Fault: driver.Fault{Code: driver.Refused, Detail: moving.Refusal}, cause: err}
	}
	return err
}
