package endtoend

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/isostore/isostore/store/storetest/testserver"
)

// TestVersion1 holds today's code to a project as version 1 (commit c3ba5c3) left it:
// its settings, migrations and generated code, hand-written code on top of that, and
// the rows, ledgers and cursor that it stored. Users hold the like, so the files of
// testdata/v1 must never be written again.
func TestVersion1(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	writeModule(t, dir)
	var urls []string
	for _, backend := range testserver.Backends(t) {
		urls = append(urls, restoreVersion1(t, dir, backend))
	}
	runTests := func() {
		t.Helper()
		// TestSample updates a row of this file.
		writeFile(t, filepath.Join(dir, "sample.db"), must(os.ReadFile("testdata/v1/sample.db")))
		mustRun(t, dir, command(), "migrate", "status", "--check", "--url=sqlite:sample.db")
		mustRun(t, dir, "env", "STORED_URLS="+strings.Join(urls, "\n"), "go", "test", "-count=1", "-vet=off", "-skip=TestConformance", "./...")
	}

	t.Log("with the code that version 1 generated")
	runTests()

	generate := func() {
		t.Helper()
		mustRun(t, dir, command(), "generate")
		mustRun(t, filepath.Join(dir, "forum"), command(), "generate")
		if migrations := must(filepath.Glob(filepath.Join(dir, "db/*/migrations/*.sql"))); len(migrations) != 4 {
			t.Errorf("the model did not change, but its migrations are now %q", migrations)
		}
	}

	t.Log("after generating again")
	generate()
	if methods := sampleMethods(t, dir); len(methods) != 14 {
		t.Errorf("the interface has the methods %q, want fourteen", methods)
	}
	runTests()

	t.Log("after the steps of docs/upgrading.md")
	edit := func(file, old, replacement string) {
		path := filepath.Join(dir, file)
		writeFile(t, path, []byte(strings.Replace(string(must(os.ReadFile(path))), old, replacement, 1)))
	}
	edit("isostore.yaml", "version: 1", "version: 2")
	edit("forum/isostore.yaml", "version: 1", "version: 2")
	generate()
	if methods := sampleMethods(t, dir); len(methods) <= 14 {
		t.Errorf("the interface has only the methods %q", methods)
	}
	edit("internal/infrastructure/fake_test.go", "type fake struct{}", "type fake struct{ repository.Sample }")
	runTests()
}

var interfaceMethod = regexp.MustCompile(`(?m)^\t[A-Z]\w*\(`)

// sampleMethods returns the methods of the interface repository.Sample.
func sampleMethods(t *testing.T, dir string) []string {
	t.Helper()
	return interfaceMethod.FindAllString(mustRun(t, dir, "go", "doc", "./internal/domain/repository", "Sample"), -1)
}
