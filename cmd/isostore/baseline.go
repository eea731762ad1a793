package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
)

// baseline records the first migration, and then each that only creates tables which the database has.
func baseline(cmd *cobra.Command, url string, current *store.DB, schema store.Schema) error {
	states, err := current.MigrationStatus(cmd.Context())
	if err != nil {
		return err
	}
	var lines []string
	for i := range states {
		if !states[i].AppliedAt.IsZero() {
			continue
		}
		if err := baselineAt(cmd.Context(), url, current.Backend(), schema, states[i].Version); err != nil {
			return err
		}
		now, err := current.MigrationStatus(cmd.Context())
		if err != nil {
			return err
		}
		if now[i].AppliedAt.IsZero() {
			return printLines(cmd, append(lines, "later migrations are due; run `isostore migrate`"))
		}
		lines = append(lines, "recorded "+states[i].Name+" as applied")
	}
	if lines == nil {
		if err := current.Baseline(cmd.Context()); err != nil {
			return err
		}
		lines = []string{"the database has its baseline already"}
	}
	return printLines(cmd, lines)
}

// baselineAt holds the database against the tables of one migration, which the model may have left behind.
func baselineAt(ctx context.Context, url, backend string, schema store.Schema, version int64) error {
	then, err := schemaAt(backend, version)
	if err != nil {
		return err
	}
	schema.Tables = then.Tables
	db, err := store.Open(ctx, url, schema, engines())
	if err != nil {
		return err
	}
	return errors.Join(db.Baseline(ctx), db.Close())
}

// schemaAt undoes the changes that a backend's later migrations record.
func schemaAt(backend string, version int64) (*schemafile.Schema, error) {
	project, err := findProject()
	if err != nil {
		return nil, err
	}
	schema, err := project.Schema()
	if err != nil {
		return nil, err
	}
	past, err := history.Read(project.Root)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(past, func(f history.File) bool { return f.Backend == backend && f.Change != nil }) {
		past = slices.DeleteFunc(past, func(f history.File) bool { return f.Backend != backend || f.Number <= version })
	} else {
		past = nil
	}
	var undone []*schemafile.Change
	for _, change := range slices.Backward(past.Changes()) {
		undone = append(undone, change.Reversed())
	}
	if schema, err = schema.Apply(undone, nil); err != nil {
		return nil, fmt.Errorf("work out the tables of migration %d: %w", version, err)
	}
	return schema, nil
}
