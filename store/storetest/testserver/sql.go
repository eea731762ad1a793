package testserver

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"slices"
)

const adminUser = "isostore"

var errNoDriver = errors.New("the test does not import the backend's engine")

// execute runs one statement on a connection of its own.
func execute(ctx context.Context, driverName, source, statement string) error {
	if !slices.Contains(sql.Drivers(), driverName) {
		return fmt.Errorf("%w, which registers the database/sql driver %q", errNoDriver, driverName)
	}
	db, err := sql.Open(driverName, source)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, statement)
	return errors.Join(err, db.Close())
}

// parseURL reads a server's URL. Its error does not quote the password.
func parseURL(setting, example string, schemes ...string) (*url.URL, error) {
	server, err := url.Parse(setting)
	if err != nil || server.Opaque != "" || !slices.Contains(schemes, server.Scheme) {
		return nil, fmt.Errorf("want a URL such as %s, with special characters percent-encoded", example)
	}
	return server, nil
}

// withDatabase returns the URL of another database on the server.
func withDatabase(server *url.URL, name string) string {
	database := *server
	database.Path, database.RawPath = "/"+name, ""
	// As a parameter, it would send the test to the user's own database.
	if query := database.Query(); query.Has("dbname") {
		query.Del("dbname")
		database.RawQuery = query.Encode()
	}
	return database.String()
}

// driverParameters returns the URL's parameters without those of the store.
func driverParameters(server *url.URL) url.Values {
	query := server.Query()
	query.Del("pool_max_conns")
	query.Del("statement_cache")
	return query
}
