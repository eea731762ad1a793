package testserver

import (
	"context"
	"errors"
	"fmt"
	"net/url"
)

// StartPgBouncer starts a PgBouncer in transaction mode before a throwaway
// PostgreSQL server. Its URLs turn the statement cache off.
func StartPgBouncer(ctx context.Context, upstream *Server) (*Server, error) {
	if upstream.kind != (postgres{}) || upstream.local == nil {
		return nil, errors.New("cannot start PgBouncer: it needs a PostgreSQL server from StartFresh")
	}
	server, err := startLocal(ctx, pgbouncer{upstream: upstream.url}, Options{})
	if err != nil {
		return nil, fmt.Errorf("cannot start PgBouncer: %w", err)
	}
	return server, nil
}

type pgbouncer struct {
	postgres
	upstream *url.URL
}

// Round robin moves a client from one server connection to the next, which shows
// up any state that the client expects a connection to keep.
const pgbouncerConfig = `[databases]
* = host=%[1]s port=%[2]s

[pgbouncer]
listen_addr = %[1]s
listen_port = %[3]s
unix_socket_dir =
auth_type = md5
auth_file = users
pool_mode = transaction
server_round_robin = 1
max_client_conn = 500
log_connections = 0
log_disconnections = 0
`

func (p pgbouncer) install(_ context.Context, box *sandbox, _ Options) (recipe, error) {
	program, err := find("pgbouncer", "install it (apt-get install pgbouncer, or brew install pgbouncer)", "/usr/sbin")
	if err != nil {
		return recipe{}, err
	}
	if err := openUnprivileged(box, "KILL"); err != nil {
		return recipe{}, err
	}
	password, _ := p.upstream.User.Password()
	if err := box.write("users", fmt.Sprintf("%q %q\n", adminUser, password)); err != nil {
		return recipe{}, err
	}
	server := *p.upstream
	server.RawQuery += "&statement_cache=0"
	return recipe{url: server, command: func(port string) []string {
		// PgBouncer takes its port only from a file.
		config := fmt.Sprintf(pgbouncerConfig, loopback, p.upstream.Port(), port)
		return []string{"/bin/sh", "-c", `printf %s "$1" >pgbouncer.ini && exec "$0" pgbouncer.ini`, program, config}
	}}, nil
}
