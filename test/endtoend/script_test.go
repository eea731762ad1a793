package endtoend

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// inherited matches the variables by which the go command finds its caches and
// modules, and the suite its servers.
var inherited = regexp.MustCompile(`^(GO|CGO_|XDG_|SSL_CERT_|ISOSTORE_|SPANNER_|CLOUDSDK_)|^(HOME|USER|CC|CXX|NETRC)$|(?i)_proxy$`)

// TestScripts runs each script in a module that is ready for `isostore init`.
func TestScripts(t *testing.T) {
	t.Parallel()
	runScripts(t, "testdata/script", func(env *testscript.Env) {
		writeModule(t, env.WorkDir)
		env.Setenv("PATH", filepath.Dir(command())+string(os.PathListSeparator)+env.Getenv("PATH"))
	})
}

func runScripts(t *testing.T, dir string, setup func(*testscript.Env)) {
	t.Helper()
	testscript.Run(t, testscript.Params{
		Dir: dir,
		Setup: func(env *testscript.Env) error {
			for _, variable := range os.Environ() {
				if name, value, _ := strings.Cut(variable, "="); inherited.MatchString(name) {
					env.Setenv(name, value)
				}
			}
			env.Setenv("CHECKOUT", checkout())
			setup(env)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"tree": tree, "replace": replace, "windows": windows},
	})
}

// tree prints each folder, and each file with a hash of it: "tree", then "cp stdout x" or "cmp stdout x".
func tree(ts *testscript.TestScript, _ bool, _ []string) {
	root := os.DirFS(ts.MkAbs("."))
	ts.Check(fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case path == ".tmp":
			return fs.SkipDir
		case entry.IsDir():
			_, err = fmt.Fprintln(ts.Stdout(), path)
		default:
			_, err = fmt.Fprintf(ts.Stdout(), "%s %x\n", path, sha256.Sum256(must(fs.ReadFile(root, path))))
		}
		return err
	}))
}

// replace edits a file: "replace file old new".
func replace(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[0])
	if !strings.Contains(text, args[1]) {
		ts.Fatalf("%s has no %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Replace(text, args[1], args[2], 1)), 0o644))
}

// windows saves files again with a byte-order mark and CRLF.
func windows(ts *testscript.TestScript, _ bool, args []string) {
	for _, file := range args {
		text := bytes.ReplaceAll([]byte("\uFEFF"+ts.ReadFile(file)), []byte("\n"), []byte("\r\n"))
		ts.Check(os.WriteFile(ts.MkAbs(file), text, 0o644))
	}
}
