package testserver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const (
	loopback = "127.0.0.1"

	// The timeouts are long, since a busy machine is no reason to fail a test.
	startTimeout = 3 * time.Minute
	adminTimeout = time.Minute
)

// recipe says how to run an installed server.
type recipe struct {
	url     url.URL                    // without its host
	command func(port string) []string // nil if there is no process to run
}

// local is a throwaway server.
type local struct {
	box     *sandbox
	command func(port string) []string
	process *process
}

func startLocal(ctx context.Context, k kind, options Options) (*Server, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	box := new(sandbox)
	r, err := k.install(ctx, box, options)
	server := &Server{kind: k, url: &r.url, local: &local{box: box, command: r.command}}
	if err == nil && r.command != nil {
		err = server.launch(ctx, freePort)
	}
	if err != nil {
		return nil, errors.Join(err, box.close())
	}
	return server, nil
}

// launch runs the server until it answers. It tries several times, because another
// program can take the port first, and because PostgreSQL refuses to start while
// the children of a killed server are still on their way out.
func (s *Server) launch(ctx context.Context, choosePort func() (string, error)) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for pause := 100 * time.Millisecond; ; pause *= 2 {
		port, err := choosePort()
		if err != nil {
			return err
		}
		if host := net.JoinHostPort(loopback, port); s.url.Host != host {
			s.url.Host = host
		}
		if s.local.process, err = s.local.box.start(s.local.command(port)); err != nil {
			return err
		}
		if err = s.awaitReady(ctx); !errors.Is(err, errExited) || pause > 4*time.Second {
			return err
		}
		time.Sleep(pause)
	}
}

var errExited = errors.New("the server exited")

func (s *Server) awaitReady(ctx context.Context) error {
	for {
		err := s.kind.ping(ctx, s.url)
		if err == nil || errors.Is(err, errNoDriver) {
			return err
		}
		select {
		case <-s.local.process.exited:
			return fmt.Errorf("%w:\n%s", errExited, s.local.box.logTail())
		case <-ctx.Done():
			return fmt.Errorf("%w: the server did not answer: %w\n%s", ctx.Err(), err, s.local.box.logTail())
		case <-time.After(25 * time.Millisecond):
		}
	}
}

func freePort() (string, error) {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", net.JoinHostPort(loopback, "0"))
	if err != nil {
		return "", err
	}
	_, port, err := net.SplitHostPort(listener.Addr().String())
	return port, errors.Join(err, listener.Close())
}

// missingError says that a server is not installed, and how to get it.
type missingError struct{ program, remedy string }

func (e *missingError) Error() string { return e.program + " was not found: " + e.remedy }

// find returns the path of a program that is on PATH, or else in one of the folders.
func find(program, remedy string, folders ...string) (string, error) {
	if path, err := exec.LookPath(program); err == nil {
		return path, nil
	}
	for _, folder := range folders {
		if path, err := exec.LookPath(filepath.Join(folder, program)); err == nil && filepath.IsAbs(folder) {
			return path, nil
		}
	}
	return "", &missingError{program, remedy}
}

// outputOf returns what a program prints, or nothing if it cannot be run.
func outputOf(ctx context.Context, program string, args ...string) string {
	output, _ := exec.CommandContext(ctx, program, args...).Output()
	return strings.TrimSpace(string(output))
}
