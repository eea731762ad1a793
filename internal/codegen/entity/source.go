package entity

import (
	"bytes"
	"errors"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Source is the hand-written files of a package.
type Source struct {
	Files []*ast.File

	folder string
	tags   []string

	problems
}

// ParseSource reads the folder dir of the project at root, which need not exist, as a build with
// the tags would. It leaves out tests, and the files that generated recognises, which may be stale.
func ParseSource(root, dir string, tags []string, generated func(path string, text []byte) bool) (*Source, error) {
	folder := filepath.Join(root, dir)
	source := &Source{folder: folder, tags: tags, problems: problems{root: root, files: token.NewFileSet()}}
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() || !strings.HasSuffix(name, ".go") || source.whySkipped(name) != "" {
			continue
		}
		path := filepath.Join(folder, name)
		text, err := os.ReadFile(path) //nolint:gosec // The user's own project.
		if err != nil {
			return nil, err
		}
		if !generated(path, text) {
			source.parse(path, text)
		}
	}
	return source, source.err()
}

func (s *Source) parse(path string, text []byte) {
	if bytes.IndexByte(text[:min(len(text), 4)], 0) >= 0 {
		s.record(token.Position{Filename: path, Line: 1}, "the file is UTF-16, which Go does not read; save it as UTF-8")
		return
	}
	file, err := parser.ParseFile(s.files, path, text, parser.ParseComments|parser.SkipObjectResolution)
	if list, ok := errors.AsType[scanner.ErrorList](err); ok {
		s.record(list[0].Pos, list[0].Msg) // The rest mostly follow from the first.
		return
	}
	s.Files = append(s.Files, file)
}

// Declared returns the package's top-level names. Those of types have their definition.
// A method is there as Type.Method.
func (s *Source) Declared() map[string]ast.Expr {
	declared := map[string]ast.Expr{}
	for _, file := range s.Files {
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.File, *ast.GenDecl:
				return true
			case *ast.FuncDecl:
				if node.Recv == nil {
					declared[node.Name.Name] = nil
				} else if len(node.Recv.List) > 0 {
					declared[strings.Trim(types.ExprString(node.Recv.List[0].Type), "(*)")+"."+node.Name.Name] = nil
				}
			case *ast.TypeSpec:
				declared[node.Name.Name] = node.Type
			case *ast.ValueSpec:
				for _, name := range node.Names {
					declared[name.Name] = nil
				}
			}
			return false
		})
	}
	return declared
}
