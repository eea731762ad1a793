// Package history reads a project's migrations for what they record: the schema that
// each starts from and leads to. By that it finds where two branches have forked.
package history

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

// StartOver is the way out of any fork.
const StartOver = "take db/ from the branch whose migrations have run (git checkout BRANCH -- db), " +
	"move the other branch's migrations out of it, and generate again"

const extension = ".sql"

// History is migration files of any backends, in the order of their numbers.
type History []File

// Read returns the migrations of the project at root.
func Read(root string) (History, error) {
	var h History
	project := os.DirFS(root)
	for _, backend := range backends.All() {
		entries, err := fs.ReadDir(project, folder(backend))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || path.Ext(entry.Name()) != extension {
				continue
			}
			prefix, name, _ := strings.Cut(entry.Name(), "_")
			number, err := strconv.ParseInt(prefix, 10, 64)
			if err != nil || number < 1 {
				return nil, fmt.Errorf("%s/%s has no number; name it like 00002_what_it_does.sql", folder(backend), entry.Name())
			}
			file := File{Backend: backend, Number: number, Name: strings.TrimSuffix(name, extension), base: entry.Name(), onDisk: number}
			data, err := fs.ReadFile(project, file.Path())
			if err == nil {
				err = file.parse(data)
			}
			if err != nil {
				return nil, err
			}
			h = append(h, file)
		}
	}
	slices.SortStableFunc(h, func(a, b File) int { return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Name, b.Name)) })
	return h, nil
}

// Misnamed returns the paths of the files that would be migrations but for the case of their extension.
func Misnamed(root string) []string {
	paths, _ := fs.Glob(os.DirFS(root), folder("*")+"/*.[sS][qQ][lL]") // The pattern is well formed.
	return slices.DeleteFunc(paths, func(file string) bool { return path.Ext(file) == extension })
}

// Backends returns those that have a migration.
func (h History) Backends() []string {
	return slices.DeleteFunc(backends.All(), func(backend string) bool { return len(h.on(backend)) == 0 })
}

func (h History) on(backend string) History {
	return h.where(func(f File) bool { return f.Backend == backend })
}

func (h History) where(test func(File) bool) History {
	return slices.DeleteFunc(slices.Clone(h), func(f File) bool { return !test(f) })
}

// CheckOrder refuses a history in which a migration does not follow from the one before
// it. One that records nothing may lead anywhere, but is not taken to undo another.
func (h History) CheckOrder() error {
	for _, backend := range h.Backends() {
		files := h.on(backend)
		for i := 1; i < len(files); i++ {
			file, previous, recorded := files[i], files[i-1], files[:i].where(File.Recorded)
			siblings := recorded.where(func(f File) bool { return f.from == file.from })
			switch {
			case file.Number == previous.Number:
				return fork(previous, file, "have the same number")
			case !file.Recorded() || len(recorded) == 0 || recorded[len(recorded)-1].to == file.from:
			case len(siblings) > 0:
				return fork(siblings[len(siblings)-1], file, "start from the same schema")
			case previous.Recorded():
				return fmt.Errorf("%s does not start from the schema that %s leads to; if a migration between them is missing, restore it; "+
					"after a merge, run `isostore generate --rebase %s`", file.Path(), previous.Base(), file.Name)
			}
		}
	}
	return nil
}

func fork(a, b File, how string) error {
	return fmt.Errorf("the migrations fork: %s and %s %s, and renumbering one could lose data; "+
		"run `isostore generate --rebase NAME` with the one that no database has run, %s or %s", a.Path(), b.Base(), how, a.Name, b.Name)
}

// CheckEnd refuses a history that is known to lead to another schema.
func (h History) CheckEnd(schema *schemafile.Schema) error {
	for _, backend := range h.Backends() {
		files := h.on(backend)
		if last := files[len(files)-1]; last.Recorded() && last.to != ddl.Fingerprint(backend, schema.Tables) {
			return fmt.Errorf("%s does not lead to %s; if a migration was deleted, restore it, or the schema's file from before it; "+
				"after a merge, run `isostore generate --rebase NAME` with the migration that no database has run", last.Path(), schemafile.SchemaPath)
		}
	}
	return nil
}
