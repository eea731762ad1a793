package testserver

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
)

// StartReplica starts a read-only server that follows a throwaway MySQL or PostgreSQL
// server, with the same administrator. A MySQL primary must be Replicated.
func StartReplica(ctx context.Context, primary *Server) (*Server, error) {
	if primary.local == nil || primary.kind != (postgres{}) && primary.kind != (mysql{}) {
		return nil, errors.New("cannot start a replica: it needs a MySQL or PostgreSQL server from StartFresh")
	}
	server, err := startLocal(ctx, primary.kind, Options{Replicated: true, primary: primary.url})
	if m, ok := primary.kind.(mysql); ok && err == nil {
		if err = m.follow(ctx, server.url, primary.url); err != nil {
			err = errors.Join(err, server.Stop())
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start a replica: %w", err)
	}
	return server, nil
}

// follow replays the primary's binary log from its start. MySQL 8.4 dropped the only
// words that MariaDB has for it.
func (m mysql) follow(ctx context.Context, replica, primary *url.URL) error {
	password, _ := primary.User.Password()
	source := func(word string) string {
		return fmt.Sprintf("%[1]s_HOST = '%[2]s', %[1]s_PORT = %[3]s, %[1]s_USER = '%[4]s', %[1]s_PASSWORD = '%[5]s'",
			word, loopback, primary.Port(), adminUser, password)
	}
	err := m.execute(ctx, replica, "CHANGE REPLICATION SOURCE TO "+source("SOURCE")+", GET_SOURCE_PUBLIC_KEY = 1")
	start := "START REPLICA"
	if err != nil {
		start = "START SLAVE"
		err = m.execute(ctx, replica, "CHANGE MASTER TO "+source("MASTER")+" /*!80000 , GET_MASTER_PUBLIC_KEY = 1 */")
	}
	if err != nil {
		return err
	}
	return errors.Join(m.execute(ctx, replica, "SET GLOBAL read_only = 1"), m.execute(ctx, replica, start))
}

// cloneAsStandby fills the data folder from a running server.
func cloneAsStandby(ctx context.Context, box *sandbox, initdb string, primary *url.URL) error {
	initdb, err := filepath.EvalSymlinks(initdb)
	if err != nil {
		return err
	}
	return box.run(ctx, filepath.Join(filepath.Dir(initdb), "pg_basebackup"),
		"--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--dbname="+primary.String())
}
