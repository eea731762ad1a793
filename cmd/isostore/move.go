package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/transfer"
)

func newMoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "move",
		Short: "Move a service that is in use to another database, and back",
		Long: `Move a service that is in use to another database, on any backend, and back.

Open the service with store.WithMoveTo before the switch. All state is in the two
databases, so any step can be killed, and run again from any machine.`,
		Example: `  isostore move start  --from "$OLD" --to "$NEW"
  isostore move follow --from "$OLD" --to "$NEW" &
  isostore move switch --from "$OLD" --to "$NEW"
  isostore move finish --from "$OLD" --to "$NEW"`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newMoveStartCommand(), newMoveFollowCommand(), newMoveStatusCommand(), newMoveSwitchCommand(), newMoveFinishCommand())
	return cmd
}

// moveStep is what the steps of a move share.
type moveStep struct {
	transferFlags

	options  transfer.MoveOptions
	progress *progress
}

func (s *moveStep) command(name, short, long string, run func(*cobra.Command, *transfer.Move) error) *cobra.Command {
	cmd := &cobra.Command{
		Use: name + " --from URL --to URL", Short: short, Long: short + ".\n\n" + long,
		Example: "  isostore move " + name + " --from mysql://app@localhost/shop --to postgres://app@localhost/shop",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s.progress = newProgress(cmd.ErrOrStderr())
			s.options.Progress, s.options.Logger = s.progress.show, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			target := s.to
			if name != "start" {
				target = withMode(target, "rw") // A mistyped path is not to become a file.
			}
			err := withBoth(cmd.Context(), withMode(s.from, "rw"), target, func(from, to *store.DB) error {
				move, err := transfer.NewMove(from, to, s.options)
				if err != nil {
					return err
				}
				return run(cmd, move)
			})
			if errors.Is(err, context.Canceled) && !errors.Is(err, transfer.ErrNotSwitched) {
				return errors.New("interrupted; run it again to go on")
			}
			return err
		},
	}
	cmd.Flags().StringVar(&s.from, "from", "", "the source's `URL`")
	cmd.Flags().StringVar(&s.to, "to", "", "the target's `URL`")
	return cmd
}

func (s *moveStep) declareRate(cmd *cobra.Command) {
	cmd.Flags().IntVar(&s.options.RowsPerSecond, "rate", 0, "read at most this many `rows` of the source a second")
}

func newMoveStartCommand() *cobra.Command {
	var step moveStep
	cmd := step.command("start", "Copy the source while it is in use, and verify the target",
		`It first checks the privileges, every row, and that the target is empty, and changes
nothing if one fails. Run again, it writes only the rows that differ.`,
		func(cmd *cobra.Command, move *transfer.Move) error {
			report, err := move.Start(cmd.Context())
			if step.progress.clear(); errors.Is(err, transfer.ErrUnmodelled) {
				return fmt.Errorf("%w; give each a field, or add --drop-unmodelled to move without them", err)
			}
			return step.print(cmd, report, err)
		})
	step.declareRate(cmd)
	cmd.Flags().BoolVar(&step.asJSON, "json", false, "print the comparison as JSON")
	cmd.Flags().BoolVar(&step.options.DropUnmodelled, "drop-unmodelled", false, dropUnmodelledUsage)
	return cmd
}

func newMoveFollowCommand() *cobra.Command {
	return new(moveStep).command("follow", "Keep the side that is not in use close behind, until stopped",
		"After a switch it carries the changes the other way. It ends when the move is finished.",
		func(cmd *cobra.Command, move *transfer.Move) error {
			if err := move.Follow(cmd.Context()); err != nil && cmd.Context().Err() == nil {
				return err
			}
			return nil
		})
}

func newMoveStatusCommand() *cobra.Command {
	var step moveStep
	var asMetrics bool
	cmd := step.command("status", "Show the phase, the backlog and the lag", "It changes nothing.",
		func(cmd *cobra.Command, move *transfer.Move) error {
			switch status, err := move.Status(cmd.Context()); {
			case err != nil:
				return err
			case step.asJSON:
				return printJSON(cmd.OutOrStdout(), struct {
					Phase    transfer.Phase `json:"phase"`
					Primary  string         `json:"primary"`
					Switches int64          `json:"switches"`
					Backlog  int64          `json:"backlog"`
					Lag      float64        `json:"lag_seconds"`
				}{status.Phase, status.Primary, status.Switches, status.Backlog, status.Lag.Seconds()})
			case asMetrics:
				return printMetrics(cmd.OutOrStdout(), status)
			default:
				_, err := fmt.Fprintf(cmd.OutOrStdout(), "phase     %s\nwrites    go to --%s\nswitches  %d\nbacklog   %d changes\nlag       %v\n",
					status.Phase, status.Primary, status.Switches, status.Backlog, status.Lag.Round(time.Millisecond))
				return err
			}
		})
	cmd.Flags().BoolVar(&step.asJSON, "json", false, "print it as JSON")
	cmd.Flags().BoolVar(&asMetrics, "metrics", false, "print it in Prometheus's text format")
	cmd.MarkFlagsMutuallyExclusive("json", "metrics")
	return cmd
}

func printMetrics(w io.Writer, status transfer.Status) error {
	_, err := fmt.Fprintf(w, `# TYPE isostore_move_phase gauge
isostore_move_phase{phase=%q,primary=%q} 1
# TYPE isostore_move_backlog gauge
isostore_move_backlog %d
# TYPE isostore_move_lag_seconds gauge
isostore_move_lag_seconds %g
`, status.Phase, status.Primary, status.Backlog, status.Lag.Seconds())
	return err
}

func newMoveSwitchCommand() *cobra.Command {
	var step moveStep
	cmd := step.command("switch", "Verify every row, and give the writes to the target",
		`Writers pause while the last changes are applied. If that takes longer than --timeout,
the source goes on as before. To switch back, swap --from and --to.`,
		func(cmd *cobra.Command, move *transfer.Move) error {
			pause, report, err := move.Switch(cmd.Context())
			step.progress.clear()
			switch {
			case errors.Is(err, transfer.ErrDifferent):
				return fmt.Errorf("%w; nothing was switched: `isostore move start` mends the target", step.print(cmd, report, err))
			case err != nil:
			case pause == 0:
				_, err = fmt.Fprintln(cmd.OutOrStdout(), "The target already takes the writes.")
			default:
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "The target takes the writes, after a pause of %v.\n", pause.Round(time.Millisecond))
			}
			return err
		})
	step.declareRate(cmd)
	cmd.Flags().DurationVar(&step.options.Timeout, "timeout", 10*time.Second, "the longest that writers are kept waiting")
	return cmd
}

func newMoveFinishCommand() *cobra.Command {
	return new(moveStep).command("finish", "Remove all that the move installed",
		"The side that takes the writes keeps them, so before a switch this abandons the move.",
		func(cmd *cobra.Command, move *transfer.Move) error {
			old, protection, err := move.Finish(cmd.Context())
			if err != nil {
				return err
			}
			if old == "" {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), `The move is finished on the side in use. The empty database was no part of it: if the other
side still exists, it stays fenced until you run finish with its URL.`)
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), `The move is finished, and the database of --%s is left behind.
Migrate refuses it, and a store opened WithMoveTo passes it by. Its fence is gone, so to stop
any other writer, %s.
`, old, protection)
			return err
		})
}
