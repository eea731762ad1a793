// Package schemafile reads and writes the two files that describe a project:
// isostore.yaml and db/schema.json. With them, a command needs no Go source.
package schemafile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// The files of a project, relative to its root.
const (
	ConfigPath = "isostore.yaml"
	SchemaPath = "db/schema.json"
)

// ErrNoProject is the error of [FindProject] outside a project.
var ErrNoProject = errors.New("no " + ConfigPath)

// Project is a folder that holds an isostore.yaml.
type Project struct {
	Root string // absolute
	Config
}

// FindProject returns the project that dir is in. It looks no further up than
// the root of dir's module.
func FindProject(dir string) (*Project, error) {
	start, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	for root := start; ; root = filepath.Dir(root) {
		data, err := os.ReadFile(filepath.Join(root, ConfigPath)) //nolint:gosec // The user's own project.
		if err == nil {
			config, err := ParseConfig(data)
			if err != nil {
				return nil, err
			}
			return &Project{Root: root, Config: config}, nil
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil || root == filepath.Dir(root) {
			return nil, fmt.Errorf("%w in %s or above it; run `isostore init` in your module first", ErrNoProject, start)
		}
	}
}

// Schema reads db/schema.json. If there is none, the error is an [fs.ErrNotExist].
func (p *Project) Schema() (*Schema, error) {
	data, err := fs.ReadFile(os.DirFS(p.Root), SchemaPath)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; run `isostore generate` first", SchemaPath, fs.ErrNotExist)
	}
	if err != nil {
		return nil, err
	}
	return ParseSchema(data)
}

// Migrations returns the folder that holds <backend>/migrations/*.sql.
func (p *Project) Migrations() fs.FS { return os.DirFS(filepath.Join(p.Root, "db")) }
