package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
)

func newStatusCommand(url *string) *cobra.Command {
	var asJSON, check, afterDeploy bool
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
				if !afterDeploy {
					if err := s.allowForWaiting(schema.Migrations, db.Backend()); err != nil {
						return err
					}
				}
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
	cmd.Flags().BoolVar(&check, "check", false, "fail unless every migration is applied as written or waits, and nothing else differs")
	cmd.Flags().BoolVar(&afterDeploy, "after-deploy", false, "count a waiting migration as one that the database lacks")
	return cmd
}

type status struct {
	UpToDate    bool              `json:"up_to_date"`
	Migrations  []migrationStatus `json:"migrations"`
	Differences []string          `json:"differences"`

	// Expected holds the differences that the waiting migrations will remove.
	Expected []string `json:"expected_differences,omitempty"`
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

const (
	applied = "applied"
	waiting = "waiting"
)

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
		case state.Waiting && state.Done > 0:
			m.State, m.remark = "stopped", fmt.Sprintf("%d of %d statements done; run `isostore migrate --after-deploy` again", state.Done, state.Statements)
		case state.Waiting:
			m.State, m.remark = waiting, runAfterDeploy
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

// subjectOf finds what a difference is about: a table, or a column or an index of one.
var subjectOf = regexp.MustCompile(`^(?:table (\S+) is |(\S+): column (\S+) |\S+: index (\S+) |(\S+): (?:foreign key \((\w+)\) is missing)?)`)

// commentLine is no part of what a migration names: a generated one's lists whole tables.
var commentLine = regexp.MustCompile(`(?m)^\s*--.*`)

// allowForWaiting counts the database as up to date if all that it lacks is the waiting
// migrations. A difference is theirs to remove if they name what it is about.
func (s *status) allowForWaiting(migrations fs.FS, backend string) error {
	var texts []byte
	for _, m := range s.Migrations {
		if m.State == waiting {
			text, err := fs.ReadFile(migrations, path.Join(backend, "migrations", m.Name))
			if err != nil {
				return err
			}
			texts = append(texts, commentLine.ReplaceAll(text, nil)...)
		}
	}
	unnamed := func(name string) bool {
		return name != "" && !regexp.MustCompile(`(?i)(^|\W)`+regexp.QuoteMeta(strings.ToValidUTF8(name, ""))+`\W`).Match(texts)
	}
	s.Differences = slices.DeleteFunc(s.Differences, func(difference string) bool {
		names := subjectOf.FindStringSubmatch(difference)
		if names == nil || slices.ContainsFunc(names[1:], unnamed) {
			return false
		}
		s.Expected = append(s.Expected, difference)
		return true
	})
	lacking := func(m migrationStatus) bool { return m.State != applied && m.State != waiting }
	s.UpToDate = len(s.Differences) == 0 && !slices.ContainsFunc(s.Migrations, lacking)
	return nil
}

func (s *status) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return printJSON(w, s)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, m := range s.Migrations {
		fmt.Fprintf(table, "%s\t%s\t%s\n", m.Name, m.State, m.remark)
	}
	if len(s.Expected) > 0 {
		fmt.Fprintf(table, "\nUntil the waiting migrations run, these differences are expected:\n  %s\n", strings.Join(s.Expected, "\n  "))
	}
	switch {
	case len(s.Differences) == 0 && len(s.Expected) > 0:
		fmt.Fprintf(table, "\nOtherwise the database matches %s.\n", schemafile.SchemaPath)
	case len(s.Differences) == 0:
		fmt.Fprintf(table, "\nThe database matches %s.\n", schemafile.SchemaPath)
	default:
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
