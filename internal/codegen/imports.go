package codegen

import (
	"bytes"
	"fmt"
	"go/format"
	"go/scanner"
	"go/token"
	"go/types"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
)

// imports gives each package one name in all generated files. Templates use the
// names freely, and each file gets the import block that its text needs.
type imports struct {
	root  string            // the project's import path
	paths map[string]string // by name
	used  map[string]bool   // by path
	names naming.Scope
}

// locals are the variables of generated functions, which no package may be named as.
var locals = []string{
	"child", "children", "ctx", "db", "err", "fn", "i", "id", "ids", "items", "key", "m", "models", "next", "on", "owned",
	"part", "parts", "q", "query", "r", "record", "related", "row", "rows", "s", "set", "t", "v", "where", "x",
}

func newImports(root, nullPath string) *imports {
	const sqlboiler = "github.com/aarondl/sqlboiler/v4/"
	paths := map[string]string{
		"null":    nullPath,
		"dbfiles": path.Join(root, databaseDir),
		"sql":     "database/sql",
	}
	for _, known := range []string{
		"context", "embed", "encoding/json", "fmt", "iter", "math/big", "reflect", "regexp", "strconv", "strings", "sync", "testing", "time",
		"cloud.google.com/go/spanner",
		"github.com/aarondl/strmangle", "github.com/friendsofgo/errors",
		sqlboiler + "boil", sqlboiler + "drivers", sqlboiler + "queries", sqlboiler + "queries/qm", sqlboiler + "queries/qmhelper",
		frameworkPath + "/store", frameworkPath + "/store/driver", frameworkPath + "/store/sqlexec",
		frameworkPath + "/store/storetest", frameworkPath + "/store/value",
		frameworkPath + "/store/rowmodel", frameworkPath + "/store/rowmodel/boilrows",
		path.Join(root, modelDir), path.Join(root, repositoryDir), path.Join(root, mappingDir), path.Join(root, nullableDir),
	} {
		paths[path.Base(known)] = known
	}
	for _, k := range kinds.All() {
		if known := k.Go.Import; known != "" {
			paths[path.Base(known)] = known
		}
	}
	for _, backend := range backends.All() {
		paths[backend+"engine"] = frameworkPath + "/store/" + backend
		paths[backend+"repository"] = path.Join(root, infrastructureDir, backend, backendRepositoryDir)
		paths[backend+"rowmodeltest"] = path.Join(root, infrastructureDir, backend, rowModelTestDir)
	}
	taken := slices.Concat(slices.Collect(maps.Keys(paths)), locals, types.Universe.Names(), []string{"dbmodel", "init"})
	return &imports{root: root, paths: paths, used: map[string]bool{}, names: naming.NewScope(taken...)}
}

// spell returns a type as generated code writes it, outside the package model.
func (im *imports) spell(t types.Type) string {
	return types.TypeString(t, func(pkg *types.Package) string { return im.nameOf(pkg.Path(), pkg.Name()) })
}

// nameOf returns the name of a package, which is its own unless that is taken.
func (im *imports) nameOf(importPath, own string) string {
	for name, known := range im.paths {
		if known == importPath {
			return name
		}
	}
	name := im.names.Claim(own)
	im.paths[name] = importPath
	return name
}

// complete adds the imports to a Go file that has none, and formats it.
func (im *imports) complete(file string, text []byte) ([]byte, error) {
	var groups [3][]string // the standard library, other modules, the project
	for _, name := range qualifiers(text) {
		importPath, ok := im.paths[name]
		if dir := rowImport(file, name); dir != "" {
			importPath, ok = path.Join(im.root, dir), true
		}
		if !ok {
			continue
		}
		group := 1
		if strings.HasPrefix(importPath, im.root+"/") {
			group = 2
		} else if first, _, _ := strings.Cut(importPath, "/"); !strings.Contains(first, ".") {
			group = 0
		}
		im.used[importPath] = im.used[importPath] || group == 1
		if name == path.Base(importPath) || name == "null" {
			name = ""
		}
		groups[group] = append(groups[group], fmt.Sprintf("\t%s %q\n", name, importPath))
	}

	var block []string
	for _, group := range groups {
		if len(group) > 0 {
			block = append(block, strings.Join(group, ""))
		}
	}
	if len(block) > 0 {
		clause := bytes.Index(text, []byte("\npackage ")) + 1
		end := clause + bytes.IndexByte(text[clause:], '\n') + 1
		text = slices.Concat(text[:end], []byte("\nimport (\n"+strings.Join(block, "\n")+")\n"), text[end:])
	}
	formatted, err := format.Source(text)
	if err != nil {
		return nil, fmt.Errorf("isostore generated invalid Go, which is a bug to report: %s: %w", file, err)
	}
	return formatted, nil
}

// rowImport returns the folder that a name stands for in the packages around a backend's
// row models, which spell no type of the user's.
func rowImport(file, name string) string {
	switch dir := path.Dir(file); {
	case name == "dbmodel" && strings.HasSuffix(dir, marshallerDir):
		return path.Join(dir, "../dbmodel")
	case path.Base(dir) != rowModelTestDir:
		return ""
	default:
		return map[string]string{
			"dbmodel": path.Join(dir, "..", dbmodelDir), "marshaller": path.Join(dir, "..", marshallerDir), "transactable": transactableDir,
		}[name]
	}
}

// qualifiers returns each x that starts a selector x.y in the text.
func qualifiers(text []byte) []string {
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", -1, len(text)), text, nil, 0)
	found := map[string]bool{}
	for previous, name := token.ILLEGAL, ""; previous != token.EOF; {
		_, current, literal := s.Scan()
		if current == token.PERIOD && name != "" {
			found[name] = true
		}
		if name = ""; current == token.IDENT && previous != token.PERIOD {
			name = literal
		}
		previous = current
	}
	return slices.Sorted(maps.Keys(found))
}
