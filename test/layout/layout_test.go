package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/isostore/isostore/"

var checkout = os.DirFS("../..")

// mayImport has, for each part of the repository, the other parts that it and its
// tests may import. A package belongs to the longest of these folders that holds it.
var mayImport = map[string][]string{
	"store/value":      {},
	"store/driver":     {"store/value", casefold},
	casefold:           {},
	"internal/schema":  {"store/driver", "store/value", casefold},
	"store":            runtime,
	"internal/codegen": runtime,
	"cmd/isostore":     slices.Concat(runtime, []string{"internal/codegen"}),

	"db":                      {},
	"internal/pkg":            public,
	"internal/domain":         slices.Concat(public, []string{"internal/pkg"}),
	"internal/infrastructure": slices.Concat(public, []string{"internal/pkg", "internal/domain", "db"}),
	"internal/usecase":        slices.Concat(public, bookshop),
	"cmd/bookshop":            slices.Concat(public, bookshop),

	"test": slices.Concat(runtime, bookshop, []string{"internal/codegen"}),
}

const casefold = "internal/schema/casefold"

var (
	public   = []string{"store", "store/driver", "store/value"}
	runtime  = slices.Concat(public, []string{"internal/schema", casefold})
	bookshop = []string{"internal/pkg", "internal/domain", "internal/infrastructure", "internal/usecase"}
)

// partOf returns "" for a folder that is in no part.
func partOf(folder string) string {
	for ; folder != "."; folder = path.Dir(folder) {
		if _, ok := mayImport[folder]; ok {
			return folder
		}
	}
	return ""
}

// TestImportsRunOneWay reads the files itself, so that no build constraint hides one.
func TestImportsRunOneWay(t *testing.T) {
	seen := map[string]bool{}
	for _, file := range sourceFiles(t) {
		part := partOf(path.Dir(file))
		if part == "" {
			t.Errorf("%s is in no part of the layout", file)
			continue
		}
		seen[part] = true
		for _, imported := range ownImports(t, file) {
			if other := partOf(imported); other != part && !slices.Contains(mayImport[part], other) {
				t.Errorf("%s imports %s, but %s may import only %v", file, imported, part, mayImport[part])
			}
		}
	}
	for part := range mayImport {
		if !seen[part] {
			t.Errorf("found no Go file in %s", part)
		}
	}
}

func TestInternalHasSixFolders(t *testing.T) {
	got, err := fs.Glob(checkout, "internal/[^.]*")
	want := []string{"internal/codegen", "internal/domain", "internal/infrastructure", "internal/pkg", "internal/schema", "internal/usecase"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

// sourceFiles returns the Go files of the main module.
func sourceFiles(t *testing.T) (files []string) {
	t.Helper()
	err := fs.WalkDir(checkout, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if !entry.IsDir() {
			if path.Ext(name) == ".go" {
				files = append(files, name)
			}
			return nil
		}
		if _, err := fs.Stat(checkout, name+"/go.mod"); err == nil || entry.Name() == "testdata" || entry.Name()[0] == '.' {
			return fs.SkipDir
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// ownImports returns the folders of this module that a file imports.
func ownImports(t *testing.T, file string) (folders []string) {
	t.Helper()
	source, err := fs.ReadFile(checkout, file)
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := parser.ParseFile(token.NewFileSet(), file, source, parser.ImportsOnly)
	if err != nil {
		t.Fatal(err)
	}
	for _, spec := range parsed.Imports {
		if folder, ok := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), module); ok {
			folders = append(folders, folder)
		}
	}
	return folders
}
