package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"

	"github.com/isostore/isostore/cmd/isostore/internal/testreport"
)

const conformancePackage = "./internal/infrastructure"

func newTestCommand() *cobra.Command {
	var (
		asJSON   bool
		programs uint
		seed     uint64
	)
	cmd := &cobra.Command{
		Use:   "test [-- go test flags]",
		Short: "Run the conformance suite on the project's entities, on every backend",
		Long: `Run the conformance suite on the project's entities, and print the cases that
passed in each area on each backend.

Each server is the one that ISOSTORE_TEST_MYSQL_URL, ISOSTORE_TEST_POSTGRESQL_URL or
SPANNER_EMULATOR_HOST names, else a throwaway one started from the installed binaries.
The suite works only in databases that it creates. ISOSTORE_TEST_BACKENDS narrows the run.`,
		Example: `  isostore test
  ISOSTORE_TEST_BACKENDS=sqlite,memory isostore test --json
  isostore test --programs 1000 --seed 7 -- -race`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 && cmd.ArgsLenAtDash() != 0 {
				return fmt.Errorf("unexpected argument %q; flags for go test come after --", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, goFlags []string) error {
			// On the emulator, a large model needs more than go test's ten minutes.
			env, timeout := os.Environ(), "-timeout=1h"
			if cmd.Flags().Changed("programs") {
				if programs == 0 {
					return errors.New("--programs must be at least 1")
				}
				env = append(env, "ISOSTORE_TEST_PROGRAMS="+strconv.FormatUint(uint64(programs), 10))
				timeout = "-timeout=0"
			}
			if cmd.Flags().Changed("seed") {
				env = append(env, "ISOSTORE_TEST_SEED="+strconv.FormatUint(seed, 10))
			}
			report, err := runConformance(cmd, env, append([]string{timeout}, goFlags...))
			if err != nil {
				return err
			}
			return printConformance(cmd.OutOrStdout(), report, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as JSON")
	cmd.Flags().UintVar(&programs, "programs", 0, "run `N` random programs on each backend (default: a quick few)")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "make the random programs from the seed `S`")
	return cmd
}

func runConformance(cmd *cobra.Command, env, goFlags []string) (testreport.Report, error) {
	project, err := findProject()
	if err != nil {
		return testreport.Report{}, err
	}
	if _, err := os.Stat(filepath.Join(project.Root, conformancePackage)); err != nil {
		return testreport.Report{}, fmt.Errorf("%w; run `isostore generate` first", err)
	}
	args := append([]string{"test", conformancePackage, "-json", "-count=1", "-run=^" + testreport.Prefix}, goFlags...)
	goTest := exec.CommandContext(cmd.Context(), "go", args...)
	goTest.Dir, goTest.Env, goTest.Stderr, goTest.WaitDelay = project.Root, env, cmd.ErrOrStderr(), 5*time.Second
	events, err := goTest.StdoutPipe()
	if err != nil {
		return testreport.Report{}, err
	}
	if err := goTest.Start(); err != nil {
		return testreport.Report{}, err
	}
	progress, done := countCases(cmd.ErrOrStderr())
	report, readErr := testreport.Read(events, progress)
	done()
	waitErr := goTest.Wait()
	if err := errors.Join(cmd.Context().Err(), readErr); err != nil {
		return testreport.Report{}, err
	}
	if waitErr != nil && report.OK {
		return testreport.Report{}, fmt.Errorf("go test: %w", waitErr)
	}
	return report, nil
}

// countCases shows a running count on a terminal, and nothing elsewhere.
func countCases(w io.Writer) (progress, done func()) {
	if file, ok := w.(*os.File); !ok || !isatty.IsTerminal(file.Fd()) {
		return func() {}, func() {}
	}
	const clearLine = "\r\x1b[K"
	fmt.Fprint(w, "building the tests and starting the servers")
	cases := 0
	progress = func() {
		cases++
		fmt.Fprintf(w, "%scases run: %d", clearLine, cases)
	}
	return progress, func() { fmt.Fprint(w, clearLine) }
}

func printConformance(w io.Writer, report testreport.Report, asJSON bool) (err error) {
	if asJSON {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(report)
	} else {
		_, err = fmt.Fprint(w, report)
	}
	switch {
	case err != nil || report.OK:
		return err
	case len(report.Failures) > 0:
		return errors.New("the conformance suite failed")
	default:
		return errors.New("no conformance case ran; run `isostore generate`, and check that ISOSTORE_TEST_BACKENDS names one of the project's backends")
	}
}
