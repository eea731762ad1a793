// Package testserver gives tests real database servers: the ones that the
// environment names, or throwaway ones started from the installed binaries.
//
// It imports no database driver, so that a project links only its own engines.
// To create a database it uses the database/sql driver that the engine registered.
//
// It serves the conformance suite and isostore's own tests, which is why it cannot be
// internal. It is not part of the stable API: use package storetest.
package testserver

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
)

// Server is a place where tests create databases of one backend.
type Server struct {
	kind  kind
	url   *url.URL // where its databases are created
	local *local   // nil if the server is the user's
}

// Options set up a throwaway server. The zero value gives a fast one, with a
// linguistic collation and a zone other than UTC.
type Options struct {
	Durable      bool // flush each commit, as a server must that is to be killed
	Legacy       bool // MySQL: default to latin1 and a lax sql_mode
	InjectFaults bool // Spanner: abort commits at random
	Replicated   bool // MySQL: keep a binary log, which a replica needs

	// Certificate and Key, in PEM, turn TLS on in MySQL and PostgreSQL.
	Certificate, Key string

	primary *url.URL // set by StartReplica
}

// adminPassword returns a new one, or the one that a replica will inherit.
func (o Options) adminPassword() string {
	if o.primary == nil {
		return rand.Text()
	}
	password, _ := o.primary.User.Password()
	return password
}

// tlsFlags writes the certificate and its key, and names their files in the flags.
func (o Options) tlsFlags(box *sandbox, certificateFlag, keyFlag string) ([]string, error) {
	flags := []string{certificateFlag + "=" + box.path("server.crt"), keyFlag + "=" + box.path("server.key")}
	return flags, errors.Join(box.write("server.crt", o.Certificate), box.write("server.key", o.Key))
}

// kind is what differs between backends.
type kind interface {
	// variable is the environment variable that names a server, if there is one.
	variable() string

	// parse reads that variable's value, and format writes it.
	parse(setting string) (*url.URL, error)
	format(server *url.URL) string

	// install prepares a throwaway server in box.
	install(ctx context.Context, box *sandbox, options Options) (recipe, error)

	ping(ctx context.Context, server *url.URL) error
	create(ctx context.Context, server *url.URL, name string) (databaseURL string, err error)
	drop(ctx context.Context, server *url.URL, name string) error
}

func kindOf(backend string) (kind, error) {
	switch backend {
	case backends.MySQL:
		return mysql{}, nil
	case backends.PostgreSQL:
		return postgres{}, nil
	case backends.Spanner:
		return emulator{}, nil
	case backends.SQLite:
		return sqlite{}, nil
	case backends.Memory:
		return memory{}, nil
	}
	return nil, fmt.Errorf("unknown backend %q: want one of %s", backend, strings.Join(backends.All(), ", "))
}

// Start returns the server that the environment names, else a throwaway one.
func Start(ctx context.Context, backend string) (*Server, error) {
	k, err := kindOf(backend)
	if err != nil {
		return nil, err
	}
	setting := strings.Trim(os.Getenv(k.variable()), " \t\r\n\"'")
	if setting == "" || setting == noEmulator {
		return StartFresh(ctx, backend, Options{})
	}
	server, err := k.parse(setting)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", k.variable(), err)
	}
	ctx, cancel := context.WithTimeout(ctx, adminTimeout)
	defer cancel()
	if err := k.ping(ctx, server); err != nil {
		return nil, fmt.Errorf("cannot use the server that %s names: %w", k.variable(), err)
	}
	return &Server{kind: k, url: server}, nil
}

// StartFresh starts a throwaway server, whatever the environment names. Its
// process and files go when it is stopped, or when this process ends in any way.
func StartFresh(ctx context.Context, backend string, options Options) (*Server, error) {
	k, err := kindOf(backend)
	if err != nil {
		return nil, err
	}
	server, err := startLocal(ctx, k, options)
	if missing := (*missingError)(nil); errors.As(err, &missing) {
		return nil, fmt.Errorf("cannot start %s: %w; or set %s to a running server; or leave the backend out of %s",
			backend, err, k.variable(), backendsVariable)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start %s: %w", backend, err)
	}
	return server, nil
}

// CreateDatabase returns the URL of a new, empty database, and the function that
// drops it. On Spanner the database comes into being when it is first migrated.
func (s *Server) CreateDatabase(ctx context.Context) (databaseURL string, drop func(context.Context) error, err error) {
	name := "isostore_test_" + strings.ToLower(rand.Text()[:14]) // Spanner allows 30 characters
	ctx, cancel := context.WithTimeout(ctx, adminTimeout)
	defer cancel()
	if databaseURL, err = s.kind.create(ctx, s.url, name); err != nil {
		return "", nil, fmt.Errorf("create test database: %w", err)
	}
	return databaseURL, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, adminTimeout)
		defer cancel()
		if err := s.kind.drop(ctx, s.url, name); err != nil {
			return fmt.Errorf("drop test database %s: %w", name, err)
		}
		return nil
	}, nil
}

// Addr is the server's host and port. It is empty for SQLite and memory.
func (s *Server) Addr() string { return s.url.Host }

// Env returns the NAME=value settings that make [Start] use this server.
func (s *Server) Env() []string {
	if s.kind.variable() == "" {
		return nil
	}
	return []string{s.kind.variable() + "=" + s.kind.format(s.url)}
}

// Stop ends a throwaway server and removes its files. It leaves the user's alone.
func (s *Server) Stop() error {
	if s.local == nil {
		return nil
	}
	return s.local.box.close()
}

var errNotOurs = errors.New("only a server process that the test started can be killed or restarted")

// Kill ends a throwaway server with SIGKILL, and keeps its files for [Server.Restart].
func (s *Server) Kill() error {
	if s.local == nil || s.local.process == nil {
		return errNotOurs
	}
	s.local.process.kill()
	return nil
}

// Restart kills the server if it is running, and starts it again at the same address.
func (s *Server) Restart(ctx context.Context) error {
	if err := s.Kill(); err != nil {
		return err
	}
	return s.launch(ctx, func() (string, error) { return s.url.Port(), nil })
}
