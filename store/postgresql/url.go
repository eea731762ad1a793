package postgresql

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/lib/pq"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

const connectTimeout = 10 * time.Second

func parseURL(raw string) (pq.Config, error) {
	isURL := strings.HasPrefix(raw, "postgres:") || strings.HasPrefix(raw, "postgresql:")
	if isURL {
		url, err := sqlcore.ParseURL(socketAsParameter(raw))
		if err != nil {
			return pq.Config{}, err
		}
		if url.Port() == "" && strings.HasPrefix(url.Host, "[") {
			url.Host += ":5432" // The driver would keep the brackets.
		}
		raw = url.String()
	}
	settings, err := pq.NewConfig(raw)
	if err != nil && !isURL && strings.Contains(raw, "password") {
		// The driver quotes what it stumbled on, which may be the password's second word.
		err = errors.New("the PostgreSQL settings are malformed: want name=value pairs, with single quotes around a value that has spaces")
	}
	if err != nil {
		return pq.Config{}, err
	}
	// Binary parameters carry our arrays, and make an unprepared statement one round trip.
	settings.BinaryParameters = true
	settings.ConnectTimeout = cmp.Or(settings.ConnectTimeout, connectTimeout)
	settings.TZ = ""
	if settings.Runtime == nil {
		settings.Runtime = map[string]string{}
	}
	for name := range settings.Runtime {
		if strings.EqualFold(name, "timezone") {
			delete(settings.Runtime, name)
		}
	}
	settings.Runtime["TimeZone"] = "UTC"
	return settings, nil
}

var socketHost = regexp.MustCompile(`^(.*(?:@|://))(%2[Ff][^:/?@]*)([^?@]*)\??([^@]*)$`)

// socketAsParameter rewrites libpq's postgres://%2Frun%2Fpostgresql/db, whose host
// net/url refuses, as postgres:///db?host=%2Frun%2Fpostgresql.
func socketAsParameter(raw string) string {
	return socketHost.ReplaceAllString(raw, "${1}${3}?host=${2}&${4}")
}
