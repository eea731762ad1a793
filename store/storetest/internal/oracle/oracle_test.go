package oracle

import (
	"go/build"
	"slices"
	"strings"
	"testing"
)

// An oracle that called the code under test would repeat its faults.
func TestItImportsOnlyDescriptions(t *testing.T) {
	p, err := build.ImportDir(".", 0)
	if err != nil {
		t.Fatal(err)
	}
	own := slices.DeleteFunc(p.Imports, func(path string) bool { return !strings.Contains(path, ".") })
	if want := []string{"github.com/isostore/isostore/store/driver", "github.com/isostore/isostore/store/value"}; !slices.Equal(own, want) {
		t.Errorf("it imports %v, want only %v", own, want)
	}
}
