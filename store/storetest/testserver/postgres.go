package testserver

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
)

type postgres struct{}

func (postgres) variable() string { return "ISOSTORE_TEST_POSTGRESQL_URL" }

func (postgres) parse(setting string) (*url.URL, error) {
	return parseURL(setting, "postgres://user:password@127.0.0.1:5432/postgres?sslmode=disable", "postgres", "postgresql")
}

func (postgres) format(server *url.URL) string { return server.String() }

func (postgres) install(ctx context.Context, box *sandbox, options Options) (recipe, error) {
	// pg_config may belong to a client library with no server beside it.
	versions, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	slices.Reverse(versions)
	initdb, err := find("initdb", "install PostgreSQL (apt-get install postgresql, or brew install postgresql)",
		append([]string{outputOf(ctx, "pg_config", "--bindir")}, versions...)...)
	if err != nil {
		return recipe{}, err
	}
	// On SIGQUIT the server ends its children, which are outside its process group.
	if err := openUnprivileged(box, "QUIT"); err != nil {
		return recipe{}, err
	}
	password := options.adminPassword()
	if options.primary != nil {
		err = cloneAsStandby(ctx, box, initdb, options.primary)
	} else {
		err = initCluster(ctx, box, initdb, password)
	}
	if err != nil {
		return recipe{}, err
	}

	command := []string{
		filepath.Join(filepath.Dir(initdb), "postgres"), "-D", "data",
		"--listen_addresses=" + loopback,
		"--unix_socket_directories=",
		"--dynamic_shared_memory_type=mmap", // in the folder, so that a kill leaves none behind
		"--timezone=America/St_Johns",
		"--max_connections=300",
	}
	if options.Certificate != "" {
		flags, err := options.tlsFlags(box, "--ssl_cert_file", "--ssl_key_file")
		if err != nil {
			return recipe{}, err
		}
		command = append(append(command, "--ssl=on"), flags...)
	}
	if !options.Durable {
		command = append(command, "--fsync=off", "--synchronous_commit=off", "--full_page_writes=off")
	}
	return recipe{
		url:     url.URL{Scheme: "postgres", User: url.UserPassword(adminUser, password), Path: "/postgres", RawQuery: "sslmode=disable"},
		command: func(port string) []string { return append(slices.Clip(command), "--port="+port) },
	}, nil
}

func initCluster(ctx context.Context, box *sandbox, initdb, password string) error {
	if err := box.write("password", password); err != nil {
		return err
	}
	initialize := func(locale ...string) error {
		// SCRAM would add milliseconds of hashing to each of thousands of connections.
		return box.run(ctx, append([]string{
			initdb, "--pgdata=data", "--no-sync", "--encoding=UTF8", "--username=" + adminUser, "--auth=md5", "--pwfile=password",
		}, locale...)...)
	}
	// ICU needs no locale to be installed, but came only with PostgreSQL 15.
	err := initialize("--locale=C", "--locale-provider=icu", "--icu-locale=en-US")
	if err == nil || ctx.Err() != nil {
		return err
	}
	if second := initialize("--locale=en_US.UTF-8"); second != nil {
		return fmt.Errorf("with ICU: %w\nwith the en_US.UTF-8 locale: %w", err, second)
	}
	return nil
}

// openUnprivileged opens the sandbox for a server that refuses to run as root.
func openUnprivileged(box *sandbox, stopSignal string) error {
	if os.Geteuid() != 0 {
		return box.open(nil, stopSignal)
	}
	owner, err := user.Lookup("postgres")
	if err != nil {
		if owner, err = user.Lookup("nobody"); err != nil {
			return fmt.Errorf("the server refuses to run as root: %w", err)
		}
	}
	uid, uidErr := strconv.Atoi(owner.Uid)
	gid, gidErr := strconv.Atoi(owner.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return err
	}
	return box.open(&account{uid, gid}, stopSignal)
}

func (p postgres) ping(ctx context.Context, server *url.URL) error {
	return p.execute(ctx, server, "SELECT 1")
}

func (p postgres) create(ctx context.Context, server *url.URL, name string) (string, error) {
	// Unlike template1, template0 never has a connection that would block the copy.
	return withDatabase(server, name), p.execute(ctx, server, "CREATE DATABASE "+name+" TEMPLATE template0")
}

func (p postgres) drop(ctx context.Context, server *url.URL, name string) error {
	return p.execute(ctx, server, "DROP DATABASE IF EXISTS "+name+" WITH (FORCE)")
}

func (postgres) execute(ctx context.Context, server *url.URL, statement string) error {
	source := *server
	source.RawQuery = driverParameters(server).Encode()
	return execute(ctx, "postgres", source.String(), statement)
}
