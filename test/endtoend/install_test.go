package endtoend

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestInstall takes each way of installing from an empty folder to a running
// program and a passing `isostore test`. The git and dist scripts use the last
// commit, not the work tree.
func TestInstall(t *testing.T) {
	t.Parallel()
	head, err := exec.Command("git", "rev-parse", "HEAD").Output()
	if err != nil {
		t.Skip("needs a git checkout:", err)
	}
	commit := strings.TrimSpace(string(head))
	t.Cleanup(func() { forgetModule(t, commit) })
	runScripts(t, "testdata/install", func(env *testscript.Env) {
		env.Setenv("ISOSTORE_TEST_BACKENDS", "memory")
		env.Setenv("GOFLAGS", strings.TrimSpace(os.Getenv("GOFLAGS")+" -buildvcs=false"))
		env.Setenv("GOSUMDB", "off")
		env.Setenv("COMMIT", commit)
	})
}

// forgetModule takes our commit out of the module cache. A cache of the test's own
// would move every dependency, and so build them all again.
func forgetModule(t *testing.T, commit string) {
	t.Helper()
	cache := strings.TrimSpace(string(must(exec.Command("go", "env", "GOMODCACHE").Output())))
	const downloads = "cache/download/" + frameworkPath + "/@v/"
	for _, pattern := range []string{frameworkPath + "@v*-" + commit[:12], downloads + "v*-" + commit[:12] + ".*", downloads + "list"} {
		for _, path := range must(filepath.Glob(filepath.Join(cache, pattern))) {
			if err := os.RemoveAll(path); err != nil {
				t.Logf("left in the module cache: %v", err)
			}
		}
	}
}
