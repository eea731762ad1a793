package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/codegen"
	"github.com/isostore/isostore/internal/codegen/adopt"
	"github.com/isostore/isostore/store"
)

func newAdoptCommand() *cobra.Command {
	var url string
	var tables []string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "adopt --url URL",
		Short: "Write the model of a database that already exists",
		Long: `Reads a database, which it never changes, and writes a file in internal/domain/model
for each table. It overwrites nothing. Its report names all that it left out or cannot make
portable, with the reason and the remedy.

Then run generate, and migrate --baseline.`,
		Example: `  isostore adopt --url postgres://app@localhost/shop
  isostore adopt --url sqlite:shop.db --tables orders,customers --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if url, err = databaseURL(url); err != nil {
				return err
			}
			project, err := projectFor(url)
			if err != nil {
				return err
			}
			db, err := store.Open(cmd.Context(), readOnly(url), store.Schema{}, engines())
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, db.Close()) }()
			report, err := codegen.Adopt(cmd.Context(), project, db, tables)
			switch {
			case err != nil:
				return err
			case asJSON:
				return printJSON(cmd.OutOrStdout(), report)
			}
			return printLines(cmd, describeAdopted(report))
		},
	}
	cmd.Flags().StringVar(&url, "url", "", "the database's `URL` (default: $DATABASE_URL)")
	cmd.Flags().StringSliceVar(&tables, "tables", nil, "adopt only these tables")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the report as JSON")
	return cmd
}

// describeAdopted lists the findings that say the same together.
func describeAdopted(report *adopt.Report) (lines []string) {
	for _, entity := range report.Entities {
		lines = append(lines, fmt.Sprintf("wrote %s: %s, for the table %s", entity.File, entity.Name, entity.Table))
	}
	for _, leftOut := range []bool{true, false} {
		rest := slices.DeleteFunc(slices.Clone(report.Findings), func(f adopt.Finding) bool { return f.LeftOut != leftOut })
		if len(rest) > 0 {
			lines = append(lines, "", map[bool]string{true: "Left out:", false: "Not portable:"}[leftOut])
		}
		for len(rest) > 0 {
			first := rest[0]
			lines = append(lines, "")
			rest = slices.DeleteFunc(rest, func(f adopt.Finding) bool {
				alike := f.Reason == first.Reason && f.Remedy == first.Remedy
				if alike {
					lines = append(lines, "  "+f.Subject())
				}
				return alike
			})
			lines = append(lines, "      "+first.Reason+".", "      Remedy: "+first.Remedy+".")
		}
	}
	if len(report.Entities) == 0 {
		return append(lines, "", "no file was written")
	}
	return append(lines, "", "next: go tool isostore generate && go tool isostore migrate --baseline --url URL")
}
