package endtoend

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/mod/modfile"
)

const frameworkPath = "github.com/isostore/isostore"

var update = flag.Bool("update", false, "rewrite the API listing")

// must is for set-up that fails only on a broken machine.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// checkout returns the root of this repository.
func checkout() string { return must(filepath.Abs("../..")) }

// mustRun returns what the program printed.
func mustRun(tb testing.TB, dir, program string, args ...string) string {
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), program, args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		tb.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, output)
	}
	return string(output)
}

// command returns the path of the real isostore program. The go command keeps a
// tool's executable in its cache, so this seldom links anything.
var command = sync.OnceValue(func() string {
	cmd := exec.Command("go", "tool", "-n", frameworkPath+"/cmd/isostore")
	cmd.Stderr = os.Stderr
	return string(bytes.TrimSpace(must(cmd.Output())))
})

func writeFile(tb testing.TB, path string, text []byte) {
	tb.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		tb.Fatal(err)
	}
	if err := os.WriteFile(path, text, 0o644); err != nil {
		tb.Fatal(err)
	}
}

// writeModule makes dir the module example.com/shop, which uses this checkout. It
// starts from our own requirements, which spares each test a `go mod tidy`.
func writeModule(tb testing.TB, dir string) {
	tb.Helper()
	read := func(name string) []byte { return must(os.ReadFile(filepath.Join(checkout(), name))) }
	mod := must(modfile.Parse("go.mod", read("go.mod"), nil))
	for _, err := range []error{
		mod.AddModuleStmt("example.com/shop"), mod.AddRequire(frameworkPath, "v0.0.0"), mod.AddReplace(frameworkPath, "", checkout(), ""),
	} {
		if err != nil {
			tb.Fatal(err)
		}
	}
	writeFile(tb, filepath.Join(dir, "go.mod"), must(mod.Format()))
	writeFile(tb, filepath.Join(dir, "go.sum"), read("go.sum"))
}
