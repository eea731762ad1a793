package testserver

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
)

// watchdogScript cleans up when its input ends, which the kernel sees to however
// the test dies. Each line of input is the process group now running, if any.
// $1 is the folder, and $2 the signal on which that group exits at once.
const watchdogScript = `
trap '' INT TERM HUP
while read -r line; do group=$line; done
if [ -n "$group" ] && kill -s "$2" -- "-$group"; then
	tries=0
	while kill -s 0 -- "-$group" && [ $((tries += 1)) -le 100 ]; do sleep 0.02; done
	kill -s KILL -- "-$group"
fi
rm -rf "$1" || { sleep 1; rm -rf "$1"; }
`

// launchScript tells the watchdog of a process before that process runs, so there
// is no moment at which the test could die and leave it behind.
const launchScript = `echo $$ >&3 && exec "$@" 3>&-`

// sandbox is a temporary folder that runs one process at a time. Neither outlives
// this process. The zero value holds nothing until it is opened.
type sandbox struct {
	dir           string
	owner         *account // nil for the current user
	watchdog      *exec.Cmd
	watchdogInput *os.File
	current       *process

	closing sync.Once
	closed  error
}

// account is the user that a server runs as.
type account struct{ uid, gid int }

// open makes the folder, for the given owner. stopSignal is as for kill -s.
func (b *sandbox) open(owner *account, stopSignal string) (err error) {
	parent := os.TempDir()
	if owner != nil && !openToAll(parent) {
		parent = "/tmp"
	}
	if parent, err = filepath.Abs(parent); err != nil {
		return err
	}
	if b.dir, err = os.MkdirTemp(parent, "isostore-server-"); err != nil {
		return err
	}
	b.owner = owner
	if err := b.chown(b.dir); err != nil {
		return err
	}
	return b.watch(stopSignal)
}

func openToAll(dir string) bool {
	info, err := os.Stat(dir)
	parent := filepath.Dir(dir)
	return err == nil && info.Mode()&0o001 != 0 && (parent == dir || openToAll(parent))
}

func (b *sandbox) watch(stopSignal string) error {
	if !canRunServers {
		return nil
	}
	input, watchdogInput, err := os.Pipe()
	if err != nil {
		return err
	}
	defer input.Close()
	watchdog := shell(watchdogScript, nil, b.dir, stopSignal)
	watchdog.Stdin = input
	if err := watchdog.Start(); err != nil {
		return errors.Join(err, watchdogInput.Close())
	}
	b.watchdog, b.watchdogInput = watchdog, watchdogInput
	return nil
}

// shell returns a script as a command in a process group of its own, which keeps
// a terminal's interrupt from reaching it.
func shell(script string, owner *account, args ...string) *exec.Cmd {
	cmd := exec.Command("/bin/sh", append([]string{"-c", script, "isostore-test"}, args...)...) //nolint:noctx // it outlives any context
	isolate(cmd, owner)
	return cmd
}

func (b *sandbox) path(name string) string { return filepath.Join(b.dir, name) }

// chown gives a file to the sandbox's owner.
func (b *sandbox) chown(path string) error {
	if b.owner == nil {
		return nil
	}
	return os.Chown(path, b.owner.uid, b.owner.gid)
}

func (b *sandbox) write(name, content string) error {
	if err := os.WriteFile(b.path(name), []byte(content), 0o600); err != nil {
		return err
	}
	return b.chown(b.path(name))
}

// process is a program running in a sandbox.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	err    error // set before exited is closed
}

func (b *sandbox) start(command []string) (*process, error) {
	if !canRunServers {
		return nil, &missingError{"a Unix system", "throwaway servers need one"}
	}
	log, err := os.Create(b.path("log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := shell(launchScript, b.owner, command...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = b.dir, log, log, []*os.File{b.watchdogInput}
	// The user's PG* and MYSQL* variables are meant for their own servers.
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + b.dir, "TMPDIR=" + b.dir, "LC_ALL=C"}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &process{cmd: cmd, exited: make(chan struct{})}
	go func() {
		p.err = cmd.Wait()
		_, _ = b.watchdogInput.WriteString("\n") // its id may be given to another; fails only once closed
		close(p.exited)
	}()
	b.current = p
	return p, nil
}

// run runs a program to its end.
func (b *sandbox) run(ctx context.Context, command ...string) error {
	p, err := b.start(command)
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return ctx.Err() // closing the sandbox ends it
	case <-p.exited:
	}
	if p.err != nil {
		return fmt.Errorf("%s: %w:\n%s", filepath.Base(command[0]), p.err, b.logTail())
	}
	return nil
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // fails only if it has exited
	<-p.exited
}

// logTail returns the end of what the last process printed.
func (b *sandbox) logTail() []byte {
	log, _ := os.ReadFile(b.path("log")) // only adds detail to another error
	return log[max(0, len(log)-2000):]
}

// close does what the death of this process would, and waits until it is done.
func (b *sandbox) close() error {
	b.closing.Do(func() {
		if b.watchdog != nil {
			b.closed = errors.Join(b.watchdogInput.Close(), b.watchdog.Wait())
		}
		if b.current != nil {
			b.current.kill()
		}
		b.closed = errors.Join(b.closed, os.RemoveAll(b.dir))
	})
	return b.closed
}
