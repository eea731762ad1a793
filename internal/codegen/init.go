package codegen

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"text/template"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

// InitResult says what [Init] did. Paths are relative to Root.
type InitResult struct {
	Root          string
	Backends      []string // those of isostore.yaml, which may be older than this run
	Written, Kept []string
	Vendored      bool // the vendor folder was written anew
}

// Init makes a project of the module that dir is in, unless dir is in a project
// already. It never overwrites a file. With example, it adds an entity and a program.
func Init(ctx context.Context, dir string, chosen []string, example bool) (_ *InitResult, err error) {
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	module, err := findModule(ctx, dir)
	if err != nil {
		return nil, err
	}
	project, err := schemafile.FindProject(dir)
	if errors.Is(err, schemafile.ErrNoProject) {
		project, err = &schemafile.Project{Root: module.root, Config: schemafile.Config{Backends: chosen}}, nil
	}
	if err != nil {
		return nil, err
	}
	wanted := files{}
	if example {
		if wanted, err = exampleFiles(module.importPath(project.Root), project.Backends); err != nil {
			return nil, err
		}
	}
	wanted[schemafile.ConfigPath] = project.Format()

	var changes journal
	defer func() {
		if err != nil {
			err = errors.Join(err, changes.rollback())
		}
	}()
	if err := module.addTools(ctx, &changes); err != nil {
		return nil, err
	}
	result := &InitResult{Root: project.Root, Backends: project.Backends}
	for _, file := range slices.Sorted(maps.Keys(wanted)) {
		target := filepath.Join(project.Root, file)
		if _, err := os.Lstat(target); !errors.Is(err, fs.ErrNotExist) {
			result.Kept = append(result.Kept, file)
			continue
		}
		if err := changes.write(target, wanted[file]); err != nil {
			return nil, err
		}
		result.Written = append(result.Written, file)
	}
	if err := os.MkdirAll(filepath.Join(project.Root, modelDir), 0o755); err != nil {
		return nil, err
	}
	result.Vendored, err = module.syncVendor(ctx, nil)
	return result, err
}

func exampleFiles(importRoot string, chosen []string) (files, error) {
	data := struct{ Root, URL string }{Root: importRoot}
	if slices.Contains(chosen, backends.Memory) {
		data.URL = "memory:"
	} else if slices.Contains(chosen, backends.SQLite) {
		data.URL = "sqlite:example.db"
	}
	example := files{}
	for name, file := range map[string]string{"task": modelDir + "/task.go", "main": "cmd/example/main.go"} {
		source, err := template.ParseFS(templateFiles, "templates/scaffold/"+name+".go.tmpl")
		if err != nil {
			return nil, err
		}
		var text bytes.Buffer
		if err := source.Execute(&text, data); err != nil {
			return nil, err
		}
		example[file] = text.Bytes()
	}
	return example, nil
}

// addTools makes mockgen and isostore tools of the module, at the versions that it
// has. The latter brings every package that a model or generated code imports.
func (m *module) addTools(ctx context.Context, changes *journal) error {
	if _, err := m.run(ctx, m.root, "go", "list", "-m", frameworkPath); err != nil {
		return fmt.Errorf("generated code imports %[1]s, so go.mod must require it first. With a copy of its source in ../isostore:\n"+
			"  go mod edit -require=%[1]s@v0.0.0 -replace=%[1]s=../isostore -tool=%[1]s/cmd/isostore && go mod tidy\n%w", frameworkPath, err)
	}
	versions, tools := map[string]string{mockModule: mockVersion}, map[string]bool{}
	for _, required := range m.file.Require {
		versions[required.Mod.Path] = required.Mod.Version
	}
	for _, tool := range m.file.Tool {
		tools[tool.Path] = true
	}
	var steps [][]string
	if !tools[mockgen] {
		steps = append(steps, []string{"get", "-tool", mockgen + "@" + versions[mockModule]})
	}
	// Not by `go get`, which would look for the unpublished module. With no
	// requirement, a workspace provides it.
	if command := frameworkPath + "/cmd/isostore"; !tools[command] && versions[frameworkPath] != "" {
		steps = append(steps, []string{"mod", "edit", "-tool=" + command}, []string{"mod", "tidy", "-e"})
	}
	if len(steps) == 0 {
		return nil
	}
	if err := m.prepareToChange(changes); err != nil {
		return err
	}
	for _, args := range steps {
		if _, err := m.run(ctx, m.root, "go", args...); err != nil {
			return err
		}
	}
	return nil
}
