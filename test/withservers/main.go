// Withservers runs a command with MySQL and PostgreSQL started once and named in
// its environment, so that its tests need not each start their own.
//
//	go run ./test/withservers go test ./...
//
// It shares no Spanner emulator. One starts in a moment, and gets slower with use:
// its clock creeps ahead of the machine's, and each read waits out the difference.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/lib/pq"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func main() {
	err := run(os.Args[1:])
	if exit := (*exec.ExitError)(nil); errors.As(err, &exit) && exit.ExitCode() > 0 {
		os.Exit(exit.ExitCode())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "withservers:", err)
		os.Exit(1)
	}
}

func run(command []string) (err error) {
	if len(command) == 0 {
		return errors.New("usage: withservers command [argument...]")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := testserver.KeepSpannerLocal(); err != nil {
		return err
	}
	servers, err := startAll(ctx)
	defer func() {
		for _, server := range servers {
			if server != nil {
				err = errors.Join(err, server.Stop())
			}
		}
	}()
	if err != nil {
		// Flattened, so that an installer's exit code does not pass for the command's.
		return errors.New(err.Error())
	}
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.Env = os.Stdin, os.Stdout, os.Stderr, os.Environ()
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = 5 * time.Second
	for _, server := range servers {
		cmd.Env = append(cmd.Env, server.Env()...)
	}
	return cmd.Run()
}

// startAll returns a server for each selected backend but Spanner, or nil where it failed.
func startAll(ctx context.Context) ([]*testserver.Server, error) {
	selected, err := testserver.Selected()
	if err != nil {
		return nil, err
	}
	selected = slices.DeleteFunc(selected, func(backend string) bool { return backend == backends.Spanner })
	servers := make([]*testserver.Server, len(selected))
	errs := make([]error, len(selected))
	var starting sync.WaitGroup
	for i, backend := range selected {
		starting.Go(func() { servers[i], errs[i] = testserver.Start(ctx, backend) })
	}
	starting.Wait()
	return servers, errors.Join(errs...)
}
