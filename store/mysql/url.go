package mysql

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

const connectTimeout = 10 * time.Second

func parseURL(raw string) (*mysql.Config, error) {
	settings, err := parseEitherForm(raw)
	if err != nil {
		return nil, err
	}
	if settings.DBName == "" {
		return nil, errors.New("the URL names no database: add /name after the host")
	}
	// What the contract rests on is not the URL's to change.
	settings.ParseTime, settings.Loc = true, time.UTC
	settings.ClientFoundRows = true
	settings.InterpolateParams, settings.ColumnsWithAlias = false, false
	settings.RejectReadOnly = false // It would pass a refusal off as a lost connection.
	settings.MaxAllowedPacket = 0   // ask the server
	settings.Logger = &mysql.NopLogger{}
	settings.Timeout = cmp.Or(settings.Timeout, connectTimeout)
	return settings, nil
}

func parseEitherForm(raw string) (*mysql.Config, error) {
	if !strings.HasPrefix(raw, "mysql://") && !strings.HasPrefix(raw, "mariadb://") {
		settings, err := mysql.ParseDSN(raw)
		if err != nil {
			// The driver's message may quote a part of the password.
			return nil, errors.New("the MySQL URL is malformed: want mysql://user:password@host:port/database or user:password@tcp(host:port)/database")
		}
		return settings, nil
	}
	url, err := sqlcore.ParseURL(raw)
	if err != nil {
		return nil, err
	}
	query := url.Query()
	network, address := "tcp", net.JoinHostPort(cmp.Or(url.Hostname(), "127.0.0.1"), cmp.Or(url.Port(), "3306"))
	if query.Has("socket") {
		network, address = "unix", query.Get("socket")
		query.Del("socket")
	}
	// The address goes through the parser too, which takes the TLS server name from it.
	settings, err := mysql.ParseDSN(network + "(" + address + ")/?" + query.Encode())
	if err != nil {
		return nil, fmt.Errorf("a parameter of the MySQL URL: %w", err)
	}
	settings.User, settings.DBName = url.User.Username(), strings.TrimPrefix(url.Path, "/")
	settings.Passwd, _ = url.User.Password()
	return settings, nil
}
