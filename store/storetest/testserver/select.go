package testserver

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

const backendsVariable = "ISOSTORE_TEST_BACKENDS"

func allBackends() []string { return []string{"mysql", "postgresql", "spanner", "sqlite", "memory"} }

// Selected returns the backends that ISOSTORE_TEST_BACKENDS lists, or all five if
// it is empty. The order is always the same.
func Selected() ([]string, error) {
	setting := strings.ToLower(os.Getenv(backendsVariable))
	if strings.TrimSpace(setting) == "" {
		return allBackends(), nil
	}
	aliases := map[string]string{"mariadb": "mysql", "postgres": "postgresql", "sqlite3": "sqlite"}
	names := strings.FieldsFunc(setting, func(r rune) bool { return strings.ContainsRune(", \t\r\n\"'", r) })
	if len(names) == 0 {
		return nil, fmt.Errorf("%s names no backend", backendsVariable)
	}
	for i, name := range names {
		if backend, ok := aliases[name]; ok {
			names[i] = backend
		} else if _, err := kindOf(name); err != nil {
			return nil, fmt.Errorf("%s: %w", backendsVariable, err)
		}
	}
	return slices.DeleteFunc(allBackends(), func(backend string) bool { return !slices.Contains(names, backend) }), nil
}
