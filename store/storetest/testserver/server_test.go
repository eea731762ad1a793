//go:build unix

package testserver

import (
	"bufio"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/lib/pq"
)

func TestSelected(t *testing.T) {
	for setting, want := range map[string]string{
		"":                     "[mysql postgresql spanner sqlite memory]",
		"memory,sqlite":        "[sqlite memory]",
		`"Postgres, mariadb,"`: "[mysql postgresql]",
		"sqlite,sqlite3":       "[sqlite]",
		",":                    "names no backend",
		"sqlite,oracle":        `unknown backend "oracle"`,
	} {
		t.Setenv(backendsVariable, setting)
		backends, err := Selected()
		if got := fmt.Sprint(backends, err); !strings.Contains(got, want) {
			t.Errorf("Selected() with %q = %s, want %s", setting, got, want)
		}
	}
}

// A named server that cannot be used must fail the run, not be replaced by another.
func TestBadSettingNamesItsVariableAndNoPassword(t *testing.T) {
	port, err := freePort()
	if err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct{ backend, variable, setting string }{
		{"mysql", "ISOSTORE_TEST_MYSQL_URL", "mysql://u:secret@127.0.0.1:" + port},
		{"mysql", "ISOSTORE_TEST_MYSQL_URL", "u:secret@tcp(127.0.0.1)/db"},
		{"postgresql", "ISOSTORE_TEST_POSTGRESQL_URL", "postgres://u:secret@127.0.0.1:" + port},
		{"postgresql", "ISOSTORE_TEST_POSTGRESQL_URL", "postgres://u:secret%zz@127.0.0.1"},
		{"spanner", "SPANNER_EMULATOR_HOST", "127.0.0.1:" + port},
		{"spanner", "SPANNER_EMULATOR_HOST", "127.0.0.1"},
	} {
		t.Setenv(tt.variable, tt.setting)
		_, err := Start(t.Context(), tt.backend)
		if err == nil || !strings.Contains(err.Error(), tt.variable) || strings.Contains(err.Error(), "secret") {
			t.Errorf("Start with %s=%s: %v", tt.variable, tt.setting, err)
		}
	}
}

func TestMissingServerSaysWhatToInstall(t *testing.T) {
	// A MariaDB without its installer hides any other that the machine has.
	bin := t.TempDir()
	if err := os.WriteFile(filepath.Join(bin, "mysqld"), []byte("#!/bin/sh\necho MariaDB\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin)
	_, err := StartFresh(t.Context(), "mysql", Options{})
	for _, want := range []string{"mariadb-server", "ISOSTORE_TEST_MYSQL_URL", backendsVariable} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v does not mention %s", err, want)
		}
	}
}

func TestDatabaseParameterIsNotInherited(t *testing.T) {
	server := &url.URL{Scheme: "postgres", Host: "db", RawQuery: "dbname=production&sslmode=require"}
	if got, want := withDatabase(server, "fresh"), "postgres://db/fresh?sslmode=require"; got != want {
		t.Errorf("withDatabase = %s, want %s", got, want)
	}
}

// The suite proves nothing about collations and zones on a server that already has ours.
func TestServersHaveAwkwardDefaults(t *testing.T) {
	t.Parallel()
	for _, tt := range []struct {
		backend string
		options Options
		query   string
	}{
		{"mysql", Options{}, "SELECT @@collation_database LIKE '%_ci' AND NOW() <> UTC_TIMESTAMP()"},
		{"mysql", Options{Legacy: true}, "SELECT @@character_set_database = 'latin1' AND @@sql_mode = '' AND " +
			"(@@character_set_client = 'latin1' OR VERSION() NOT LIKE '%MariaDB%')"},
		{"postgresql", Options{}, "SELECT 'a' < 'B' AND extract(timezone FROM now()) <> 0"},
	} {
		t.Run(tt.backend, func(t *testing.T) {
			SkipUnlessSelected(t, tt.backend)
			t.Parallel()
			query := tt.query
			databaseURL, drop, err := UseFresh(t, tt.backend, tt.options).CreateDatabase(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			var awkward bool
			if err := scan(t, databaseURL, query, &awkward); err != nil || !awkward {
				t.Errorf("%s = %v, %v; want true", query, awkward, err)
			}
			if err := drop(t.Context()); err != nil {
				t.Fatal(err)
			}
			if err := scan(t, databaseURL, query, &awkward); err == nil {
				t.Error("the database is still there after it was dropped")
			}
		})
	}
}

func scan(t *testing.T, databaseURL, query string, result *bool) error {
	t.Helper()
	driverName, source := "postgres", databaseURL
	if u, err := url.Parse(databaseURL); err == nil && u.Scheme == "mysql" {
		driverName, source = "mysql", fmt.Sprintf("%s@tcp(%s)%s", u.User, u.Host, u.Path)
	}
	db, err := sql.Open(driverName, source)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	return db.QueryRowContext(t.Context(), query).Scan(result)
}

const victimVariable = "ISOSTORE_TESTSERVER_VICTIM"

// TestMain doubles as a test process that starts a server and waits to be killed.
func TestMain(m *testing.M) {
	backend := os.Getenv(victimVariable)
	if backend == "" {
		os.Exit(m.Run())
	}
	server, err := StartFresh(context.Background(), backend, Options{})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(server.Addr(), server.local.box.dir)
	_, _ = io.Copy(io.Discard, os.Stdin)
	runtime.KeepAlive(server)
}

func TestNothingOutlivesTheTest(t *testing.T) {
	t.Parallel()
	signals := map[string]syscall.Signal{
		"mysql": syscall.SIGKILL, "postgresql": syscall.SIGKILL, "spanner": syscall.SIGTERM, "sqlite": syscall.SIGTERM,
	}
	for _, backend := range Backends(t) {
		signal, ok := signals[backend]
		if !ok {
			continue
		}
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			victim, addr, dir := startVictim(t, backend)
			present := func() (listening, stored bool) {
				conn, dialErr := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
				if dialErr == nil {
					conn.Close()
				}
				_, statErr := os.Stat(dir)
				return dialErr == nil, statErr == nil
			}
			if listening, stored := present(); listening != (backend != "sqlite") || !stored {
				t.Fatalf("before the signal: listening %v, folder present %v", listening, stored)
			}
			// To the whole group, as a terminal sends it.
			if err := syscall.Kill(-victim.Pid, signal); err != nil {
				t.Fatal(err)
			}
			for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
				listening, stored := present()
				if !listening && !stored {
					return
				}
				if time.Now().After(deadline) {
					t.Fatalf("after %v: listening %v, folder present %v", signal, listening, stored)
				}
			}
		})
	}
}

func startVictim(t *testing.T, backend string) (victim *os.Process, addr, dir string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), victimVariable+"="+backend), os.Stderr
	isolate(cmd, nil)
	_, inErr := cmd.StdinPipe()
	output, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	line, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	addr, dir, _ = strings.Cut(strings.TrimSuffix(line, "\n"), " ")
	return cmd.Process, addr, dir
}
