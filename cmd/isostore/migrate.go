package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/store"
)

func newMigrateCommand() *cobra.Command {
	var url string
	var afterDeploy, asBaseline bool
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Apply the migrations that a database lacks",
		Long: `Apply the migrations that a database lacks, as the application's Migrate does.

Several migrators may start at once. After a failure, run it again: it goes on
where it stopped.

A migration that the previous binary would not survive waits for --after-deploy,
unless a later one is due or the database is empty.`,
		Example: `  isostore migrate --url postgres://app@localhost/shop
  DATABASE_URL=sqlite:shop.db isostore migrate`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			url, err := databaseURL(url)
			if err != nil {
				return err
			}
			return withDatabase(cmd, url, func(db *store.DB, schema store.Schema) error {
				if asBaseline {
					return baseline(cmd, url, db, schema)
				}
				return migrate(cmd, db, afterDeploy)
			})
		},
	}
	cmd.PersistentFlags().StringVar(&url, "url", "", "the database's `URL` (default: $DATABASE_URL)")
	cmd.Flags().BoolVar(&afterDeploy, "after-deploy", false, "also apply the migrations that wait for the previous binary to go")
	cmd.Flags().BoolVar(&asBaseline, "baseline", false, "record the first migration as applied, in a database that has its tables already")
	cmd.MarkFlagsMutuallyExclusive("baseline", "after-deploy")
	cmd.AddCommand(newStatusCommand(&url))
	return cmd
}

func databaseURL(flag string) (string, error) {
	if url := cmp.Or(flag, os.Getenv("DATABASE_URL")); url != "" {
		return url, nil
	}
	return "", errors.New("name the database with --url or DATABASE_URL")
}

func withDatabase(cmd *cobra.Command, url string, fn func(*store.DB, store.Schema) error) error {
	url, err := databaseURL(url)
	if err != nil {
		return err
	}
	db, schema, err := openDatabase(cmd.Context(), url)
	if err != nil {
		return err
	}
	return errors.Join(fn(db, schema), db.Close())
}

var tableExists = regexp.MustCompile(`(?i)(table|relation) \S+ already exists|Duplicate name in schema`)

const runAfterDeploy = "once the previous binary is gone, run `isostore migrate --after-deploy`"

func migrate(cmd *cobra.Command, db *store.DB, afterDeploy bool) error {
	before, err := db.MigrationStatus(cmd.Context())
	if err != nil {
		return err
	}
	apply := db.Migrate
	if afterDeploy {
		apply = db.MigrateAfterDeploy
	}
	if err := apply(cmd.Context()); err != nil {
		if tableExists.MatchString(err.Error()) {
			return fmt.Errorf("%w; if the database has its tables already, run `isostore migrate --baseline`", err)
		}
		return err
	}
	after, err := db.MigrationStatus(cmd.Context())
	if err != nil {
		return err
	}
	var out strings.Builder
	summary := "the database is up to date"
	for _, state := range after {
		wasDue := func(old store.MigrationState) bool { return old.Version == state.Version && old.AppliedAt.IsZero() }
		switch {
		case state.Waiting:
			fmt.Fprintln(&out, "waiting", state.Name)
			summary = "the database is ready for the deploy; " + runAfterDeploy
		case !state.Unknown && slices.ContainsFunc(before, wasDue):
			fmt.Fprintln(&out, "applied", state.Name)
		}
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), out.String()+summary)
	return err
}
