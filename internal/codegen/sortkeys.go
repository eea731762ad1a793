package codegen

import (
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
)

// nameSortKey takes the model's own type and constants if it has them, and else names new ones.
func (p *projectView) nameSortKey(e *entityView) {
	own := e.OwnSortKey
	if own != nil {
		e.SortKey = own.Name
	}
	for _, f := range e.Select(func(f *entity.Field) bool { return f.Sort }) {
		if e.SortKey == "" {
			e.SortKey = p.model.Names.Claim(e.Name + "SortKey")
		}
		for _, direction := range []string{"Asc", "Desc"} {
			if name := e.SortKey + f.Field + direction; own == nil {
				e.Sorts = append(e.Sorts, sortView{p.model.Names.Claim(name), f.Field, direction, f.SortsFolded()})
			} else if slices.Contains(own.Constants, name) {
				e.Sorts = append(e.Sorts, sortView{name, f.Field, direction, f.SortsFolded()})
			}
		}
	}
}

// keepNumberedSortKeys passes over the model's own XSortKey in a project that has an XSortKey2,
// which is what version 1 generated beside it.
func (g *generator) keepNumberedSortKeys(model *entity.Model) error {
	if !g.project.Version1 || !slices.ContainsFunc(model.Entities, func(e *entity.Entity) bool { return e.OwnSortKey != nil }) {
		return nil
	}
	inUse, err := numberedSortKeys(os.DirFS(g.project.Root))
	if err != nil {
		return err
	}
	for _, e := range model.Entities {
		if own := e.OwnSortKey; own != nil && inUse[own.Name] {
			e.OwnSortKey = nil
			g.result.Notes = append(g.result.Notes, fmt.Sprintf("with `version: 2`, the queries take the model's own %s", own.Name))
		}
	}
	return nil
}

var numberedSortKey = regexp.MustCompile(`([\pL\pN_]+SortKey)\d`)

// numberedSortKeys returns each XSortKey that some Go file spells with a number. It reads the
// hand-written files too, since a project need not commit the generated ones.
func numberedSortKeys(project fs.FS) (map[string]bool, error) {
	found := map[string]bool{}
	err := fs.WalkDir(project, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case os.IsPermission(err): // Such as a database's volume.
			return nil
		case err != nil:
			return err
		case entry.IsDir() && file != "." && (file == "vendor" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case !entry.Type().IsRegular() || !strings.HasSuffix(file, ".go"):
			return nil
		}
		text, err := fs.ReadFile(project, file)
		for _, match := range numberedSortKey.FindAllSubmatch(text, -1) {
			found[string(match[1])] = true
		}
		return err
	})
	return found, err
}
