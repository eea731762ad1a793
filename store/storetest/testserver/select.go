package testserver

import (
	"fmt"
	"os"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
)

const backendsVariable = "ISOSTORE_TEST_BACKENDS"

// Selected returns the backends that ISOSTORE_TEST_BACKENDS lists, or all if it is
// empty, always in the same order. The others are engines from outside isostore.
func Selected(others ...string) ([]string, error) {
	setting := os.Getenv(backendsVariable)
	if strings.TrimSpace(setting) == "" {
		return append(backends.All(), others...), nil
	}
	selected, err := backends.Parse([]string{strings.NewReplacer(`"`, " ", "'", " ").Replace(setting)}, others...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", backendsVariable, err)
	}
	if len(selected) == 0 {
		return nil, fmt.Errorf("%s names no backend", backendsVariable)
	}
	return selected, nil
}
