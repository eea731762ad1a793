package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
)

// baseline holds the database against the tables of the first migration, which the model may have left behind.
func baseline(cmd *cobra.Command, url string, current *store.DB, schema store.Schema) error {
	first, err := firstSchema(current.Backend())
	if err != nil {
		return err
	}
	schema.Tables = first.Tables
	db, err := store.Open(cmd.Context(), url, schema, engines())
	if err != nil {
		return err
	}
	if err := errors.Join(db.Baseline(cmd.Context()), db.Close()); err != nil {
		return err
	}
	states, err := current.MigrationStatus(cmd.Context())
	if err != nil {
		return err
	}
	lines := []string{"recorded " + states[0].Name + " as applied"}
	if slices.ContainsFunc(states, func(s store.MigrationState) bool { return s.AppliedAt.IsZero() }) {
		lines = append(lines, "later migrations are due; run `isostore migrate`")
	}
	return printLines(cmd, lines)
}

// firstSchema undoes the changes that a backend's later migrations record.
func firstSchema(backend string) (*schemafile.Schema, error) {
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
		past = slices.DeleteFunc(past, func(f history.File) bool { return f.Backend != backend })
	} else {
		past = nil
	}
	var undone []*schemafile.Change
	for _, change := range slices.Backward(past.Changes()) {
		undone = append(undone, change.Reversed())
	}
	if schema, err = schema.Apply(undone, nil); err != nil {
		return nil, fmt.Errorf("work out the tables of the first migration: %w", err)
	}
	return schema, nil
}
