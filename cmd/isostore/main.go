// Command isostore generates repositories from Go structs, and tests, migrates,
// copies, verifies and moves the databases behind them.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/schema/schemafile"
)

// version is set by the linker in a release.
var version string

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		// The library's errors start with the same word.
		fmt.Fprintln(os.Stderr, "isostore:", strings.TrimPrefix(err.Error(), "isostore: "))
		return 1
	}
	return 0
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "isostore",
		Short: "Write an entity once; get its repository on MySQL, PostgreSQL, Spanner, SQLite and memory",
		Example: `  go tool isostore init --example
  go tool isostore generate
  go tool isostore test`,
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.AddCommand(
		newInitCommand(), newAdoptCommand(), newGenerateCommand(), newTestCommand(),
		newMigrateCommand(), newCopyCommand(), newVerifyCommand(), newMoveCommand(), newVersionCommand(),
	)
	return root
}

// findProject returns the project that the working directory is in.
func findProject() (*schemafile.Project, error) { return schemafile.FindProject(".") }

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  isostore version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "isostore version", currentVersion())
			return err
		},
	}
}

func currentVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Replace == nil {
		return info.Main.Version
	}
	return "(devel)"
}
