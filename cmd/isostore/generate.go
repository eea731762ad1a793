package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/codegen"
)

func newGenerateCommand() *cobra.Command {
	var options codegen.Options
	cmd := &cobra.Command{
		Use:   "generate",
		Short: "Write the repositories, mocks and migrations for the model",
		Long: `Reads the entities in internal/domain/model, and writes their repositories for each
backend in isostore.yaml, with mocks, db/schema.json and migrations. After a change
to the model it adds the next migration. It needs no database, removes its own stale
files, and changes nothing if it fails.`,
		Example: `  isostore generate
  isostore generate --name add_isbn
  isostore generate --rebase add_isbn
  isostore generate --check`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			project, err := findProject()
			if err != nil {
				return err
			}
			result, err := codegen.Generate(cmd.Context(), project, options)
			if err != nil {
				return err
			}
			for _, warning := range slices.Concat(result.Skipped, result.Warnings) {
				cmd.PrintErrln("warning:", warning)
			}
			return printLines(cmd, describeGenerated(result, options))
		},
	}
	cmd.Flags().BoolVar(&options.Check, "check", false, "write nothing, and fail if a file is out of date")
	cmd.Flags().StringVar(&options.MigrationName, "name", "", `name of the migration for a changed model (default "change_schema")`)
	cmd.Flags().BoolVar(&options.AllowDestructive, "allow-destructive", false, "let that migration lose data")
	cmd.Flags().StringSliceVar(&options.Rebase, "rebase", nil, "after a merge, write the migration `NAME` anew as the last; no database may have run it")
	cmd.MarkFlagsMutuallyExclusive("rebase", "check")
	cmd.MarkFlagsMutuallyExclusive("rebase", "name")
	return cmd
}

const vendoredLine = "wrote vendor anew, to match go.mod and the imports"

func describeGenerated(result *codegen.Result, options codegen.Options) []string {
	var lines []string
	for _, file := range result.Rebased {
		lines = append(lines, "removed "+file)
	}
	for _, file := range result.Migrations {
		lines = append(lines, "wrote "+file)
	}
	if options.MigrationName != "" && len(lines) == 0 {
		lines = append(lines, "no migration was written, since the schema has not changed")
	}
	for _, note := range result.Notes {
		lines = append(lines, "note: "+note)
	}
	if result.Vendored {
		lines = append(lines, vendoredLine)
	}
	summary := fmt.Sprintf("entities: %d; files written: %d, removed: %d", result.Entities, len(result.Written), len(result.Removed))
	switch {
	case len(result.Skipped) > 0:
		summary += fmt.Sprintf(", skipped: %d", len(result.Skipped))
	case len(result.Written)+len(result.Removed) == 0:
		summary = "up to date"
	}
	return append(lines, summary)
}

func printLines(cmd *cobra.Command, lines []string) error {
	_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.Join(lines, "\n"))
	return err
}
