package endtoend

import (
	"os"
	"path/filepath"
	"testing"
)

// TestVersion1 upgrades a project as version 1 of the formats left it: its settings,
// schema and migration, a SQLite database with every field type, and a cursor.
// Users hold the like, so the files of testdata/v1 must never be written again.
func TestVersion1(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	writeModule(t, dir)
	mustRun(t, dir, command(), "generate")
	if migrations := must(filepath.Glob(filepath.Join(dir, "db/*/migrations/*.sql"))); len(migrations) != 4 {
		t.Errorf("the model did not change, but its migrations are now %q", migrations)
	}
	mustRun(t, dir, command(), "migrate", "status", "--check", "--url=sqlite:sample.db")
	mustRun(t, dir, "go", "test", "-count=1", "-vet=off", "-run=^TestSample$", "./internal/infrastructure")
}
