// Package backends is the one table of the built-in backends.
package backends

import (
	"errors"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
	"github.com/isostore/isostore/store/driver"
)

// The names, as in isostore.yaml and in the folders of a project.
const (
	MySQL      = "mysql"
	PostgreSQL = "postgresql"
	Spanner    = "spanner"
	SQLite     = "sqlite"
	Memory     = "memory"
)

// Backend is what the runtime, the generator and the suite all know of one.
type Backend struct {
	Name    string
	Aliases []string // for the name, and so for the scheme of a URL
	Schemes []string // of a URL, beyond the name and its aliases
	System  string   // OpenTelemetry's db.system.name, if that is not the name

	Stored      bool // it has a schema, and so migrations and row models
	DatabaseSQL bool // hand-written queries use database/sql
	RowLocks    bool // it has read committed and SKIP LOCKED
	Replicas    bool // they have URLs of their own
}

func table() []Backend {
	return []Backend{
		{Name: MySQL, Aliases: []string{"mariadb"}, Stored: true, DatabaseSQL: true, RowLocks: true, Replicas: true},
		{Name: PostgreSQL, Aliases: []string{"postgres"}, Stored: true, DatabaseSQL: true, RowLocks: true, Replicas: true},
		{Name: Spanner, System: "gcp.spanner", Stored: true},
		{Name: SQLite, Aliases: []string{"sqlite3"}, Schemes: []string{"file"}, Stored: true, DatabaseSQL: true},
		{Name: Memory},
	}
}

func find(matches func(Backend) bool) Backend {
	for _, b := range table() {
		if matches(b) {
			return b
		}
	}
	return Backend{}
}

// Named returns the backend of that name or alias, or else the zero Backend.
func Named(name string) Backend {
	return find(func(b Backend) bool { return b.Name == name || slices.Contains(b.Aliases, name) })
}

// OfScheme returns the backend of a URL's scheme, or else the zero Backend.
func OfScheme(scheme string) Backend {
	if b := Named(scheme); b.Name != "" {
		return b
	}
	return find(func(b Backend) bool { return slices.Contains(b.Schemes, scheme) })
}

// All returns every name, always in the same order.
func All() []string { return Where(func(Backend) bool { return true }) }

// Where returns the names of the backends that have a property.
func Where(has func(Backend) bool) (names []string) {
	for _, b := range table() {
		if has(b) {
			names = append(names, b.Name)
		}
	}
	return names
}

// Parse returns the backends that the words name, each once, in the order of [All] and
// then of others, which are further names to accept. A word may be a list with commas.
func Parse(words []string, others ...string) ([]string, error) {
	known := append(All(), others...)
	chosen := map[string]bool{}
	for word := range strings.FieldsSeq(strings.ReplaceAll(strings.Join(words, " "), ",", " ")) {
		name := strings.ToLower(word)
		if b := Named(name); b.Name != "" {
			name = b.Name
		}
		if !slices.Contains(known, name) {
			return nil, errors.New(spelling.Unknown("backend", word, known))
		}
		chosen[name] = true
	}
	return slices.DeleteFunc(known, func(name string) bool { return !chosen[name] }), nil
}

// Of returns the backend whose migrations and repositories an engine uses.
func Of(engine driver.Engine) string {
	if compatible, ok := engine.(driver.Compatible); ok {
		return compatible.CompatibleWith()
	}
	return engine.Name()
}
