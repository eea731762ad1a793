//go:build unix

package move

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/transfer"
)

const jobVariable = "ISOSTORE_TEST_MOVE_JOB"

// job is what the test binary does in place of its tests, when it runs itself.
type job struct {
	Step     string // of the move, or "" for a writer
	From, To string // a writer with no To is not opened WithMoveTo

	// KillAt is the statement before which the process kills itself, if any. With Late they
	// are counted from about when a switch sets its fence.
	KillAt int64
	Late   bool
}

func TestMain(m *testing.M) {
	setting := os.Getenv(jobVariable)
	if setting == "" {
		os.Exit(m.Run())
	}
	var j job
	err := json.Unmarshal([]byte(setting), &j)
	if err == nil {
		err = j.run(context.Background())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// fuse is a log handler that kills the process at a statement.
type fuse struct {
	slog.Handler

	left  atomic.Int64
	after atomic.Int64 // the time from which it burns
}

func (*fuse) Enabled(context.Context, slog.Level) bool { return true }

func (f *fuse) Handle(_ context.Context, r slog.Record) error {
	if r.Level == slog.LevelDebug && r.Time.UnixNano() > f.after.Load() && f.left.Add(-1) == 0 {
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		select {}
	}
	return nil
}

func (j job) run(ctx context.Context) error {
	f := &fuse{Handler: slog.DiscardHandler}
	f.left.Store(j.KillAt)
	logger := store.WithLogger(slog.New(f))
	if j.Step == "" {
		return j.serve(ctx, logger)
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // It ends with the test, however that ends.
		os.Exit(1)
	}()
	from, err := open(ctx, j.From, service, logger)
	if err != nil {
		return err
	}
	to, err := open(ctx, j.To, service, logger)
	if err != nil {
		return err
	}
	options := transfer.MoveOptions{}
	if j.KillAt > 0 {
		options.Timeout = time.Second // The writers wait this long if it dies behind its fence.
	}
	if j.Late {
		f.after.Store(time.Now().Add(time.Hour).UnixNano())
		options.Progress = func(transfer.Progress) { f.after.Store(time.Now().Add(430 * time.Millisecond).UnixNano()) }
	}
	move, err := transfer.NewMove(from, to, options)
	if err != nil {
		return err
	}
	switch j.Step {
	case "start":
		_, err = move.Start(ctx)
	case "follow":
		err = move.Follow(ctx)
	case "switch":
		_, _, err = move.Switch(ctx)
	case "finish":
		_, _, err = move.Finish(ctx)
	}
	return err
}

// serve performs the operations that come on the standard input.
func (j job) serve(ctx context.Context, logger store.Option) error {
	db, err := open(ctx, j.From, service, logger, store.WithMoveTo(j.To), store.WithRetryBudget(time.Minute))
	if err != nil {
		return err
	}
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for r := (result{}); out.Encode(r) == nil; { // The first answer says that it is ready.
		var o operation
		if err := in.Decode(&o); err != nil {
			break
		}
		if r, err = perform(ctx, db, o); err != nil {
			r = result{Error: err.Error()}
		}
	}
	return db.Close()
}

// process is a job that runs.
type process struct {
	*exec.Cmd

	in     *json.Encoder
	out    *json.Decoder
	stderr bytes.Buffer
}

func (j job) spawn(ctx context.Context) (*process, error) {
	setting, err := json.Marshal(j)
	if err != nil {
		return nil, err
	}
	p := &process{Cmd: exec.CommandContext(ctx, os.Args[0])}
	p.Env, p.Stderr = append(os.Environ(), jobVariable+"="+string(setting), "GORACE=atexit_sleep_ms=0"), &p.stderr
	in, err := p.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := p.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.in, p.out = json.NewEncoder(in), json.NewDecoder(out)
	return p, p.Start()
}

// end waits for the process. To have been killed is no error, unless it had something to say.
func (p *process) end() (killed bool, _ error) {
	err := p.Wait()
	if p.stderr.Len() > 0 {
		return false, fmt.Errorf("%s", bytes.TrimSpace(p.stderr.Bytes()))
	}
	if status, _ := p.ProcessState.Sys().(syscall.WaitStatus); status.Signaled() {
		return true, nil
	}
	return false, err
}
