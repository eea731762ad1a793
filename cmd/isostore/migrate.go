package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
)

func newMigrateCommand() *cobra.Command {
	var url string
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Apply the migrations that a database lacks",
		Long: `Apply the migrations that a database lacks, as the application's Migrate does.

Several migrators may start at once. After a failure, run it again: it goes on
where it stopped.`,
		Example: `  isostore migrate --url postgres://app@localhost/shop
  DATABASE_URL=sqlite:shop.db isostore migrate`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withDatabase(cmd, url, func(db *store.DB, _ store.Schema) error { return migrate(cmd, db) })
		},
	}
	cmd.PersistentFlags().StringVar(&url, "url", "", "the database's `URL` (default: $DATABASE_URL)")
	cmd.AddCommand(newStatusCommand(&url))
	return cmd
}

func withDatabase(cmd *cobra.Command, url string, fn func(*store.DB, store.Schema) error) error {
	if url = cmp.Or(url, os.Getenv("DATABASE_URL")); url == "" {
		return errors.New("name the database with --url or DATABASE_URL")
	}
	db, schema, err := openDatabase(cmd.Context(), url)
	if err != nil {
		return err
	}
	return errors.Join(fn(db, schema), db.Close())
}

func migrate(cmd *cobra.Command, db *store.DB) error {
	before, err := db.MigrationStatus(cmd.Context())
	if err != nil {
		return err
	}
	if err := db.Migrate(cmd.Context()); err != nil {
		return err
	}
	var out strings.Builder
	for _, state := range before {
		if state.AppliedAt.IsZero() && !state.Unknown {
			fmt.Fprintln(&out, "applied", state.Name)
		}
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), out.String()+"the database is up to date")
	return err
}

func newStatusCommand(url *string) *cobra.Command {
	var asJSON, check bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "List the migrations, and where the database differs from " + schemafile.SchemaPath,
		Example: `  isostore migrate status --url postgres://app@localhost/shop
  isostore migrate status --json --check`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withDatabase(cmd, *url, func(db *store.DB, schema store.Schema) error {
				states, err := db.MigrationStatus(cmd.Context())
				if err != nil {
					return err
				}
				differences, err := drift.Find(cmd.Context(), db, schema.Tables)
				if err != nil {
					return err
				}
				s := newStatus(states, differences)
				if err := s.print(cmd.OutOrStdout(), asJSON); err != nil {
					return err
				}
				if check && !s.UpToDate {
					return errors.New("the database is not as the project describes it")
				}
				return nil
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the status as JSON")
	cmd.Flags().BoolVar(&check, "check", false, "fail unless every migration is applied as written, and nothing differs")
	return cmd
}

type status struct {
	UpToDate    bool              `json:"up_to_date"`
	Migrations  []migrationStatus `json:"migrations"`
	Differences []string          `json:"differences"`
}

type migrationStatus struct {
	Version    int64     `json:"version"`
	Name       string    `json:"name"`
	State      string    `json:"state"`
	Done       int       `json:"statements_done"`
	Statements int       `json:"statements"`
	AppliedAt  time.Time `json:"applied_at,omitzero"`

	remark string
}

const applied = "applied"

func newStatus(states []store.MigrationState, differences []string) status {
	s := status{Migrations: []migrationStatus{}, Differences: append([]string{}, differences...)}
	for _, state := range states {
		m := migrationStatus{Version: state.Version, Name: state.Name, Done: state.Done, Statements: state.Statements, AppliedAt: state.AppliedAt}
		switch {
		case state.Unknown:
			m.State, m.remark = "unknown", "it ran, but the project has no such file"
		case state.Edited:
			m.State, m.remark = "edited", "the file was changed after it ran; restore it"
		case !state.AppliedAt.IsZero():
			m.State, m.remark = applied, state.AppliedAt.Format(time.RFC3339)
		case state.Done > 0:
			m.State, m.remark = "stopped", fmt.Sprintf("%d of %d statements done; run `isostore migrate` again", state.Done, state.Statements)
		default:
			m.State, m.remark = "pending", "run `isostore migrate`"
		}
		s.Migrations = append(s.Migrations, m)
	}
	s.UpToDate = len(differences) == 0 && !slices.ContainsFunc(s.Migrations, func(m migrationStatus) bool { return m.State != applied })
	return s
}

func (s status) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return printJSON(w, s)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, m := range s.Migrations {
		fmt.Fprintf(table, "%s\t%s\t%s\n", m.Name, m.State, m.remark)
	}
	if len(s.Differences) == 0 {
		fmt.Fprintf(table, "\nThe database matches %s.\n", schemafile.SchemaPath)
	} else {
		fmt.Fprintf(table, "\nThe database differs from %s:\n  %s\n", schemafile.SchemaPath, strings.Join(s.Differences, "\n  "))
	}
	return table.Flush()
}

func printJSON[T any](w io.Writer, v T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}
