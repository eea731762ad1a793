package entity

import (
	"go/build"
	"go/parser"
	"go/token"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Skipped returns a warning for each file in or below the source's folder that declares an
// entity and is no part of the source.
func (s *Source) Skipped() ([]string, error) {
	var skipped []problem
	err := fs.WalkDir(os.DirFS(s.folder), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case os.IsNotExist(err):
			return nil
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || strings.ContainsAny(entry.Name()[:1], "._")):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasPrefix(entry.Name(), "."):
			return nil
		}
		if reason := s.whySkipped(name); reason != "" {
			if at := firstEntity(filepath.Join(s.folder, name)); at.IsValid() {
				skipped = append(skipped, s.locate(at, "the entity is skipped, since "+reason))
			}
		}
		return nil
	})
	return inFileOrder(skipped), err
}

// whySkipped gives the reason and the remedy for a Go file that is left out, or else nothing.
// Its name is relative to the folder, with slashes.
func (s *Source) whySkipped(name string) string {
	switch {
	case strings.Contains(name, "/"):
		return "it is in a subpackage; move it into package model"
	case strings.HasSuffix(name, "_test.go"):
		return "Go takes a file named *_test.go for a test; rename the file"
	case strings.HasPrefix(name, "_"), strings.HasPrefix(name, "."):
		return "Go ignores a file whose name starts with " + name[:1] + "; rename the file"
	}
	context := build.Default
	context.BuildTags = s.tags
	// A file whose build constraints cannot be read goes on, for the parser to say why.
	if match, err := context.MatchFile(s.folder, name); match || err != nil {
		return ""
	}
	context.OpenFile = func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader("package model")), nil }
	if match, err := context.MatchFile(s.folder, name); !match && err == nil {
		return "Go takes the end of the file's name for another system or processor; rename the file"
	}
	return "the file's build constraint is not met; remove it, or set its tags with GOFLAGS=-tags=..."
}

// firstEntity returns the place of the file's first entity directive, if it has one.
func firstEntity(path string) token.Position {
	files := token.NewFileSet()
	file, _ := parser.ParseFile(files, path, nil, parser.ParseComments|parser.SkipObjectResolution) //nolint:errcheck // What does parse is enough.
	if file == nil {
		return token.Position{}
	}
	for _, comments := range file.Comments {
		for _, comment := range comments.List {
			if d, ok := parseDirective(comment); ok && d.verb == "entity" {
				return files.Position(d.pos)
			}
		}
	}
	return token.Position{}
}
