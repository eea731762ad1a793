package testserver

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"slices"
	"strings"
)

// mysql is MariaDB or Oracle's MySQL.
type mysql struct{}

func (mysql) variable() string { return "ISOSTORE_TEST_MYSQL_URL" }

func (mysql) parse(setting string) (*url.URL, error) {
	return parseURL(setting, "mysql://user:password@127.0.0.1:3306/", "mysql", "mariadb")
}

func (mysql) format(server *url.URL) string { return server.String() }

const installMySQL = "install MariaDB or MySQL (apt-get install mariadb-server, or brew install mariadb)"

func (mysql) install(ctx context.Context, box *sandbox, options Options) (recipe, error) {
	build, err := findMySQL(ctx)
	if err != nil {
		return recipe{}, err
	}
	if err := box.open(nil, "KILL"); err != nil {
		return recipe{}, err
	}
	password := options.adminPassword()
	if err := box.write("init.sql", fmt.Sprintf(mysqlAdmin, adminUser, loopback, password)); err != nil {
		return recipe{}, err
	}
	storage := append([]string{"--no-defaults", "--datadir=" + box.path("data"), "--skip-name-resolve"}, build.storage...)
	if os.Geteuid() == 0 {
		storage = append(storage, "--user=root")
	}
	noSync := append([]string{"--innodb-flush-method=nosync", "--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0"}, build.noSync...)
	if err := box.run(ctx, slices.Concat([]string{build.installer}, storage, noSync, build.install)...); err != nil {
		return recipe{}, err
	}

	command := slices.Concat([]string{build.server}, storage, []string{
		"--bind-address=" + loopback,
		"--socket=socket", // relative, as a socket's path may have only 107 bytes
		"--init-file=" + box.path("init.sql"),
		"--default-time-zone=-03:30",
		"--max-connections=500",
		"--innodb-buffer-pool-size=512M",
		"--loose-innodb-file-per-table=0", // creates tables three times as fast
	})
	if options.Legacy {
		command = append(command, "--character-set-server=latin1", "--collation-server=latin1_swedish_ci", "--sql-mode=",
			"--loose-character-set-client-handshake=0") // MySQL 8.3 dropped it
	} else {
		command = append(command, "--character-set-server=utf8mb4", "--collation-server=utf8mb4_unicode_ci")
	}
	if options.Replicated {
		command = append(command, "--log-bin=binlog", "--log-slave-updates", "--binlog-format=ROW", "--sync-binlog=0",
			fmt.Sprint("--server-id=", 1+rand.Int32N(math.MaxInt32)))
		command = append(command, build.gtids...)
	}
	if options.Certificate != "" {
		flags, err := options.tlsFlags(box, "--ssl-cert", "--ssl-key")
		if err != nil {
			return recipe{}, err
		}
		command = append(command, flags...)
	}
	if !options.Durable {
		command = append(command, noSync...)
	}
	return recipe{
		url:     url.URL{Scheme: "mysql", User: url.UserPassword(adminUser, password), Path: "/"},
		command: func(port string) []string { return append(slices.Clip(command), "--port="+port) },
	}, nil
}

// mysqlAdmin runs at each start of the server.
const mysqlAdmin = `CREATE USER IF NOT EXISTS '%[1]s'@'%[2]s' IDENTIFIED BY '%[3]s';
GRANT ALL ON *.* TO '%[1]s'@'%[2]s' WITH GRANT OPTION;
`

// mysqlBuild is what differs between starting MariaDB and Oracle's MySQL.
type mysqlBuild struct {
	server, installer               string
	storage, noSync, install, gtids []string // flags
}

// findMySQL takes whichever of the two answers to mysqld. Newer MariaDBs lack that name.
func findMySQL(ctx context.Context) (mysqlBuild, error) {
	folders := []string{"/usr/sbin", "/usr/libexec"}
	server, err := find("mysqld", installMySQL, folders...)
	if err == nil && !strings.Contains(outputOf(ctx, server, "--no-defaults", "--version"), "MariaDB") {
		return mysqlBuild{
			server: server, installer: server,
			// The X protocol would listen on a fixed port, on every address.
			storage: []string{"--loose-mysqlx=0", "--skip-log-bin"},
			install: []string{"--initialize"},
			gtids:   []string{"--gtid-mode=ON", "--enforce-gtid-consistency=ON"},
		}, nil
	}
	if err != nil {
		if server, err = find("mariadbd", installMySQL, folders...); err != nil {
			return mysqlBuild{}, err
		}
	}
	installer, err := find("mariadb-install-db", installMySQL)
	return mysqlBuild{
		server: server, installer: installer,
		storage: []string{"--innodb-log-file-size=64M"},
		noSync:  []string{"--debug-no-sync"},
		install: []string{"--skip-test-db"},
	}, err
}

func (m mysql) ping(ctx context.Context, server *url.URL) error {
	return m.execute(ctx, server, "DO 1")
}

func (m mysql) create(ctx context.Context, server *url.URL, name string) (string, error) {
	return withDatabase(server, name), m.execute(ctx, server, "CREATE DATABASE "+name)
}

func (m mysql) drop(ctx context.Context, server *url.URL, name string) error {
	return m.execute(ctx, server, "DROP DATABASE IF EXISTS "+name)
}

func (mysql) execute(ctx context.Context, server *url.URL, statement string) error {
	query := driverParameters(server)
	address := "tcp(" + server.Host + ")"
	if socket := query.Get("socket"); socket != "" {
		address = "unix(" + socket + ")"
		query.Del("socket")
	}
	password, _ := server.User.Password()
	source := server.User.Username() + ":" + password + "@" + address + "/?" + query.Encode()
	return execute(ctx, "mysql", source, statement)
}
