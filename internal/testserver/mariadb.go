package testserver

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"slices"
)

type mariadb struct{}

func (mariadb) variable() string { return "ISOSTORE_TEST_MYSQL_URL" }

func (mariadb) parse(setting string) (*url.URL, error) {
	return parseURL(setting, "mysql://user:password@127.0.0.1:3306/", "mysql", "mariadb")
}

func (mariadb) format(server *url.URL) string { return server.String() }

func (mariadb) install(ctx context.Context, box *sandbox, options Options) (recipe, error) {
	const remedy = "install MariaDB (apt-get install mariadb-server, or brew install mariadb)"
	server, err := find("mariadbd", remedy, "/usr/sbin", "/usr/libexec")
	if err != nil {
		return recipe{}, err
	}
	installer, err := find("mariadb-install-db", remedy)
	if err != nil {
		return recipe{}, err
	}
	if err := box.open(nil, "KILL"); err != nil {
		return recipe{}, err
	}
	password := rand.Text()
	grant := fmt.Sprintf("GRANT ALL ON *.* TO '%s'@'%s' IDENTIFIED BY '%s' WITH GRANT OPTION;\n", adminUser, loopback, password)
	if err := box.write("init.sql", grant); err != nil {
		return recipe{}, err
	}
	storage := []string{"--no-defaults", "--datadir=" + box.path("data"), "--innodb-log-file-size=64M", "--skip-name-resolve"}
	if os.Geteuid() == 0 {
		storage = append(storage, "--user=root")
	}
	noSync := []string{"--debug-no-sync", "--innodb-flush-method=nosync", "--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0"}
	if err := box.run(ctx, slices.Concat([]string{installer}, storage, noSync, []string{"--skip-test-db"})...); err != nil {
		return recipe{}, err
	}

	command := slices.Concat([]string{server}, storage, []string{
		"--bind-address=" + loopback,
		"--socket=socket", // relative, as a socket's path may have only 107 bytes
		"--init-file=" + box.path("init.sql"),
		"--default-time-zone=-03:30",
		"--max-connections=500",
		"--innodb-buffer-pool-size=512M",
		"--loose-innodb-file-per-table=0", // creates tables three times as fast
	})
	if options.Legacy {
		command = append(command, "--character-set-server=latin1", "--collation-server=latin1_swedish_ci",
			"--skip-character-set-client-handshake", "--sql-mode=")
	} else {
		command = append(command, "--character-set-server=utf8mb4", "--collation-server=utf8mb4_unicode_ci")
	}
	if !options.Durable {
		command = append(command, noSync...)
	}
	return recipe{
		url:     url.URL{Scheme: "mysql", User: url.UserPassword(adminUser, password), Path: "/"},
		command: func(port string) []string { return append(slices.Clip(command), "--port="+port) },
	}, nil
}

func (m mariadb) ping(ctx context.Context, server *url.URL) error {
	return m.execute(ctx, server, "DO 1")
}

func (m mariadb) create(ctx context.Context, server *url.URL, name string) (string, error) {
	return withDatabase(server, name), m.execute(ctx, server, "CREATE DATABASE "+name)
}

func (m mariadb) drop(ctx context.Context, server *url.URL, name string) error {
	return m.execute(ctx, server, "DROP DATABASE IF EXISTS "+name)
}

func (mariadb) execute(ctx context.Context, server *url.URL, statement string) error {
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
