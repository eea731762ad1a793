package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/cmd/isostore/internal/testreport"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

// standInSuite names its subtests as storetest does, and ends as $ENDING says.
const standInSuite = `package infrastructure

import ("os"; "testing")

var ending = os.Getenv("ENDING")

func TestConformance(t *testing.T) {
	for _, backend := range []string{"sqlite", "mysql"} {
		t.Run(backend, func(t *testing.T) {
			ending := map[string]string{"mysql": ending}[backend]
			if ending == "no server" { t.Fatal("install MariaDB") }
			t.Run("reads", func(t *testing.T) {
				t.Run("get", func(t *testing.T) { t.Log("noise"); t.Run("a", func(*testing.T) {}); t.Run("b", func(*testing.T) {}) })
				t.Run("list", func(t *testing.T) {
					switch ending {
					case "failure": t.Run("deep", func(t *testing.T) { t.Error("wrong order") })
					case "exit": os.Exit(3)
					case "skip": t.Skip()
					case "settings": t.Error(os.Getenv("ISOSTORE_TEST_PROGRAMS"), "from", os.Getenv("ISOSTORE_TEST_SEED"))
					}
				})
			})
		})
	}
}

func TestConformanceSales(t *testing.T) { t.Run("sqlite", func(*testing.T) {}) }

func TestOther(t *testing.T) { t.Fatal("not a conformance test") }
`

func runTestVerb(t *testing.T, suite string, args ...string) (string, error) {
	t.Helper()
	root := t.TempDir()
	for name, content := range map[string]string{
		"go.mod":        "module example.com/shop\n\ngo 1.26\n",
		"isostore.yaml": string(schemafile.Config{Backends: backends.All()}.Format()),
		"internal/infrastructure/conformance_test.go": suite,
	} {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(filepath.Join(root, "internal"))
	var output strings.Builder
	cmd := newRootCommand()
	cmd.SetOut(&output)
	cmd.SetArgs(append([]string{"test"}, args...))
	err := cmd.ExecuteContext(t.Context())
	return output.String(), err
}

func TestTestPrintsTable(t *testing.T) {
	t.Setenv("ENDING", "skip")
	got, err := runTestVerb(t, standInSuite)
	want := `area    mysql              sqlite
Sales   -                  ok 1
reads   ok 1 (1 skipped)   ok 2
total   ok 1 (1 skipped)   ok 3
`
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v; output (-want +got):\n%s", err, diff)
	}
}

func TestTestFails(t *testing.T) {
	for _, tt := range []struct {
		name, suite string
		args, want  []string
	}{
		{"failure", standInSuite, nil, []string{"TestConformance/mysql/reads/list/deep", "wrong order", "reads   FAIL 1 of 2   ok 2"}},
		{"no server", standInSuite, nil, []string{"install MariaDB", "setup   FAIL 1 of 1"}},
		{"exit", standInSuite, nil, []string{"reads   FAIL 1 of 2"}},
		{"settings", standInSuite, []string{"--programs=7", "--seed=0"}, []string{"7 from 0"}},
		{"compile error", "package infrastructure\n\nvar _ = missing\n", nil, []string{"undefined: missing"}},
		{"nothing ran", "package infrastructure\n", nil, []string{"no conformance case ran"}},
		{"stray argument", standInSuite, []string{"mysql"}, []string{`unexpected argument "mysql"`}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			t.Setenv("ENDING", tt.name)
			output, err := runTestVerb(t, tt.suite, tt.args...)
			if err == nil || strings.Contains(output, "noise") {
				t.Fatalf("error %v, with the output:\n%s", err, output)
			}
			for _, want := range tt.want {
				if got := output + err.Error(); !strings.Contains(got, want) {
					t.Errorf("no %q in:\n%s", want, got)
				}
			}
		})
	}
}

func TestTestPrintsJSON(t *testing.T) {
	t.Setenv("ENDING", "failure")
	output, runErr := runTestVerb(t, standInSuite, "--json", "--", "-run=TestConformance$")
	var report testreport.Report
	if err := json.Unmarshal([]byte(output), &report); err != nil {
		t.Fatalf("%v in:\n%s", err, output)
	}
	want := []testreport.Result{{Backend: "mysql", Area: "reads", Passed: 1, Failed: 1}, {Backend: "sqlite", Area: "reads", Passed: 2}}
	if runErr == nil || report.OK || len(report.Failures) != 1 || !cmp.Equal(want, report.Results) {
		t.Errorf("error %v, with the output:\n%s", runErr, output)
	}
}
