package postgresql

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/lib/pq"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

const connectTimeout = 10 * time.Second

func parseURL(raw string) (pq.Config, error) {
	isURL := strings.HasPrefix(raw, "postgres:") || strings.HasPrefix(raw, "postgresql:")
	if isURL {
		url, err := sqlcore.ParseURL(raw)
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
