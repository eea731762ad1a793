package repository_test

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// TestWrongQueriesDoNotCompile wants a type error on each line that names one, and on no other.
func TestWrongQueriesDoNotCompile(t *testing.T) {
	const file = "testdata/wrong.go"
	source, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	loaded, err := packages.Load(&packages.Config{Context: t.Context(), Mode: packages.LoadSyntax}, file)
	if err != nil || len(loaded) != 1 {
		t.Fatalf("got %v, %v; want one package", loaded, err)
	}
	complaints := map[int]string{}
	for _, e := range loaded[0].TypeErrors {
		complaints[e.Fset.Position(e.Pos).Line] += e.Msg
	}
	for i, line := range strings.Split(string(source), "\n") {
		_, want, wrong := strings.Cut(line, "// wrong: ")
		if got := complaints[i+1]; wrong != (got != "") || !strings.Contains(got, want) {
			t.Errorf("%s:%d: got the error %q, want %q", file, i+1, got, want)
		}
	}
}
