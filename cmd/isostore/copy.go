package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/transfer"
)

const dropUnmodelledUsage = "leave behind the columns of adopted tables that no field holds"

func newCopyCommand() *cobra.Command {
	flags := transferFlags{copying: true}
	cmd := &cobra.Command{
		Use:   "copy --from URL --to URL",
		Short: "Copy all data to an empty database, on any backend, and verify it",
		Long: `Migrate the target, copy one snapshot of the source into it, and verify every row.

The source is only read, and may stay in use. The target must be empty, and nothing
else may write to it meanwhile.`,
		Example: `  isostore copy --from sqlite:shop.db --to postgres://app@localhost/shop
  isostore copy --from sqlite:shop.db --to postgres://app@localhost/shop --resume`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := flags.run(cmd, flags.to, transfer.Copy)
			switch {
			case errors.Is(err, transfer.ErrTargetNotEmpty):
				return fmt.Errorf("%w; if that is a copy that was interrupted, add --resume", err)
			case errors.Is(err, transfer.ErrSourceChanged):
				return fmt.Errorf("%w; copy again, to an empty database", err)
			case errors.Is(err, transfer.ErrUnmodelled):
				return fmt.Errorf("%w; give each a field, or add --drop-unmodelled to copy without them", err)
			case errors.Is(err, context.Canceled):
				return errors.New("interrupted; add --resume to finish the copy")
			}
			return err
		},
	}
	flags.declare(cmd)
	cmd.Flags().BoolVar(&flags.resume, "resume", false, "finish a copy that was interrupted")
	cmd.Flags().BoolVar(&flags.dropUnmodelled, "drop-unmodelled", false, dropUnmodelledUsage)
	return cmd
}

func newVerifyCommand() *cobra.Command {
	var flags transferFlags
	cmd := &cobra.Command{
		Use:   "verify --from URL --to URL",
		Short: "Compare every row of two databases, and fail on any difference",
		Example: `  isostore verify --from sqlite:shop.db --to postgres://app@localhost/shop
  isostore verify --from sqlite:shop.db --to sqlite:backup.db --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return flags.run(cmd, readOnly(flags.to), transfer.Verify) },
	}
	flags.declare(cmd)
	return cmd
}

// transferFlags is what copy and verify share.
type transferFlags struct {
	from, to       string
	resume, asJSON bool
	copying        bool
	dropUnmodelled bool
}

func (f *transferFlags) declare(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.from, "from", "", "the source's `URL`")
	cmd.Flags().StringVar(&f.to, "to", "", "the target's `URL`")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the comparison as JSON")
}

type transferFunc func(ctx context.Context, from, to *store.DB, options transfer.Options) (transfer.Report, error)

// withBoth opens the databases of --from and --to.
func withBoth(ctx context.Context, source, target string, do func(from, to *store.DB) error) (err error) {
	if source == "" || target == "" {
		return errors.New("name the two databases with --from and --to")
	}
	from, _, err := openDatabase(ctx, source)
	if err != nil {
		return fmt.Errorf("--from: %w", err)
	}
	defer func() { err = errors.Join(err, from.Close()) }()
	to, _, err := openDatabase(ctx, target)
	if err != nil {
		return fmt.Errorf("--to: %w", err)
	}
	defer func() { err = errors.Join(err, to.Close()) }()
	return do(from, to)
}

func (f *transferFlags) run(cmd *cobra.Command, target string, do transferFunc) error {
	return withBoth(cmd.Context(), readOnly(f.from), target, func(from, to *store.DB) error { return f.transfer(cmd, from, to, do) })
}

func (f *transferFlags) transfer(cmd *cobra.Command, from, to *store.DB, do transferFunc) error {
	if !f.copying {
		noteWaiting(cmd, "source", from)
		noteWaiting(cmd, "target", to)
	}
	progress := newProgress(cmd.ErrOrStderr())
	report, err := do(cmd.Context(), from, to, transfer.Options{Resume: f.resume, DropUnmodelled: f.dropUnmodelled, Progress: progress.show})
	progress.clear()
	return f.print(cmd, report, err)
}

// print shows a comparison, unless its error says that there is none.
func (f *transferFlags) print(cmd *cobra.Command, report transfer.Report, err error) error {
	switch {
	case err != nil && !errors.Is(err, transfer.ErrDifferent):
		return err
	case f.asJSON:
		return errors.Join(err, printJSON(cmd.OutOrStdout(), report))
	default:
		return errors.Join(err, printComparison(cmd.OutOrStdout(), report))
	}
}

// noteWaiting tells of a migration that may explain a difference. A database can be
// compared without its ledger, so an error is no matter here.
func noteWaiting(cmd *cobra.Command, side string, db *store.DB) {
	states, _ := db.MigrationStatus(cmd.Context())
	for _, state := range states {
		if state.Waiting {
			fmt.Fprintf(cmd.ErrOrStderr(), "in the %s, %s waits for `isostore migrate --after-deploy`; only the columns of %s are compared\n",
				side, state.Name, schemafile.SchemaPath)
		}
	}
}

// readOnly keeps SQLite from creating a file that is not there, or changing the
// journal mode of one that is.
func readOnly(url string) string { return withMode(url, "ro") }

func withMode(url, mode string) string {
	if backend, _ := store.BackendOf(url); backend != backends.SQLite {
		return url
	}
	url = strings.Trim(url, " \t\r\n\"'`")
	if strings.Contains(url, "?") {
		return strings.Replace(url, "?", "?mode="+mode+"&", 1)
	}
	return url + "?mode=" + mode
}

func printComparison(w io.Writer, report transfer.Report) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "table\tsource\ttarget\tdiffering")
	var rows, differing int64
	for _, table := range report.Tables {
		fmt.Fprintf(out, "%s\t%d\t%d\t%d\n", table.Name, table.Source, table.Target, table.Differing)
		rows, differing = rows+table.Source, differing+table.Differing
	}
	fmt.Fprintln(out)
	for _, table := range report.Tables {
		for _, difference := range table.First {
			fmt.Fprintf(out, "%s: %s\n", table.Name, difference)
		}
		if more := table.Differing - int64(len(table.First)); more > 0 {
			fmt.Fprintf(out, "%s: and %d more\n", table.Name, more)
		}
	}
	if differing == 0 {
		fmt.Fprintf(out, "All %d rows are equal.\n", rows)
	}
	return out.Flush()
}
