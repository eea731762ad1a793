package store

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

const defaultStatementCache = 128

// The native forms. A URL may hold a password, so no error here quotes it.
var (
	schemePattern      = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:`)
	mysqlPattern       = regexp.MustCompile(`(?s)^(.*@)?((tcp[46]?|unix)(\(.*\))?)?/[^/]*$`)
	mysqlDialerPattern = regexp.MustCompile(`(?s)^.+@[\w.-]+\(.*\)/[^/]*$`) // a network that the program registered
	keywordPattern     = regexp.MustCompile(`^[a-z_]+\s*=`)
	keywordPairPattern = regexp.MustCompile(`([a-z_]+)\s*=\s*('(?:[^'\\]|\\.)*'|(?:[^\s\\]|\\.)*)`)
)

// BackendOf returns the backend that a URL names: "mysql", "postgresql",
// "spanner", "sqlite" or "memory".
func BackendOf(url string) (string, error) {
	backend, _, err := parseURL(url)
	return backend, err
}

// parseURL returns the name of the URL's engine: a built-in one, or one of the others.
func parseURL(url string, others ...string) (string, driver.Config, error) {
	config := driver.Config{StatementCache: defaultStatementCache}
	url = unquote(url)
	scheme := strings.ToLower(schemePattern.FindString(url))
	name := strings.TrimSuffix(scheme, ":")
	backend := backends.OfScheme(name).Name
	if backend == "" && slices.Contains(others, name) {
		backend = name
	}
	// A MySQL user may be called mysql or sqlite: "mysql:secret@tcp(host)/shop".
	native := isMySQLNative(url, mysqlPattern) || backend != backends.SQLite && isMySQLNative(url, mysqlDialerPattern)
	if native && !strings.HasPrefix(url[len(scheme):], "//") && (backend == "" || strings.Contains(url, ")/") || backend == backends.MySQL) {
		backend, scheme = backends.MySQL, ""
	}
	var err error
	switch {
	case url == "":
		err = invalidf("the database URL is empty")
	case backend != "":
		config.URL, err = takeQuerySettings(scheme+url[len(scheme):], &config)
	case strings.HasPrefix(url, "projects/"):
		backend = backends.Spanner
		config.URL, err = takeQuerySettings(url, &config)
	case keywordPattern.MatchString(url):
		backend = backends.PostgreSQL
		config.URL, err = takeKeywordSettings(url, &config)
	default:
		err = invalidf("the database URL must start with mysql://, postgres://, spanner://, sqlite:, memory: or the name of an added engine, or be a driver's native form")
	}
	if err != nil {
		return "", driver.Config{}, err
	}
	return backend, config, nil
}

// unquote drops what an .env file or a copy and paste leaves around a URL.
func unquote(url string) string {
	url = strings.TrimSpace(strings.TrimPrefix(url, "\uFEFF"))
	if last := len(url) - 1; last > 0 && url[0] == url[last] && strings.IndexByte("\"'`", url[0]) >= 0 {
		return strings.TrimSpace(url[1:last])
	}
	return url
}

// isMySQLNative wants a user or a protocol, so that a file's path is not taken for one.
func isMySQLNative(url string, form *regexp.Regexp) bool {
	return form.MatchString(url) && url[0] != '/' && !keywordPattern.MatchString(url)
}

// takeQuerySettings moves our own parameters from the URL's query to the config.
func takeQuerySettings(url string, config *driver.Config) (string, error) {
	// A password may hold a question mark, so the query starts at the last one.
	mark := strings.LastIndexByte(url, '?')
	if mark < 0 {
		return url, nil
	}
	pairs := strings.Split(url[mark+1:], "&")
	var kept []string
	for _, pair := range pairs {
		name, text, _ := strings.Cut(pair, "=")
		taken, err := takeSetting(name, text, config)
		if err != nil {
			return "", err
		}
		if !taken {
			kept = append(kept, pair)
		}
	}
	if len(kept) == 0 {
		return url[:mark], nil
	}
	return url[:mark+1] + strings.Join(kept, "&"), nil
}

// takeKeywordSettings does the same for PostgreSQL's "host=... dbname=...".
func takeKeywordSettings(url string, config *driver.Config) (string, error) {
	for _, at := range slices.Backward(keywordPairPattern.FindAllStringSubmatchIndex(url, -1)) {
		taken, err := takeSetting(url[at[2]:at[3]], strings.Trim(url[at[4]:at[5]], "'"), config)
		if err != nil {
			return "", err
		}
		if taken {
			url = url[:at[0]] + url[at[1]:]
		}
	}
	return strings.TrimSpace(url), nil
}

func takeSetting(name, text string, config *driver.Config) (bool, error) {
	var setting *int
	var least int
	switch name {
	case "pool_max_conns":
		setting, least = &config.MaxConns, 1
	case "statement_cache":
		setting = &config.StatementCache
	case "stored_zone":
		return true, takeZone(text, config)
	default:
		return false, nil
	}
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || int(n) < least {
		return false, invalidf("the URL's %s must be a whole number, at least %d", name, least)
	}
	*setting = int(n)
	return true, nil
}

var zonePattern = regexp.MustCompile(`^[A-Za-z][\w/+-]*$`)

func takeZone(text string, config *driver.Config) error {
	name := strings.NewReplacer("%2F", "/", "%2f", "/", "%2B", "+", "%2b", "+").Replace(text)
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" || !zonePattern.MatchString(name) {
		return invalidf("the URL's stored_zone must name a zone that this machine knows, such as Asia/Tokyo; where it knows none, import time/tzdata")
	}
	if zone != time.UTC {
		config.StoredZone = zone
	}
	return nil
}
