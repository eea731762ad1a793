// Package codegen writes a project's repositories, mocks and migrations.
//
// The pipeline is straight: package entity loads the model, view.go names what is
// generated for it, render.go runs the templates, sqlboiler and mockgen add their
// parts, and the files that differ are written, all or none.
package codegen

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

// Options are the choices of one run.
type Options struct {
	Check            bool   // write nothing, and fail if anything would be written
	MigrationName    string // of the migration for a changed model
	AllowDestructive bool   // that migration may lose data

	// Rebase names the migrations to write anew, after all the others.
	Rebase []string
}

// Result says what a run did. Paths are relative to the project's root.
type Result struct {
	Entities         int
	Written, Removed []string
	Migrations       []string // among Written
	Rebased          []string // among Removed
	Vendored         bool     // the vendor folder was written anew
	Warnings         []string
	Skipped          []string // a warning for each file whose entities were left out
	Notes            []string // of generated names that are not the usual ones
}

// files maps slash-separated paths under the project's root to their content.
type files map[string][]byte

// Generate brings the project's generated files up to date with its model. If it
// fails, every file is as it was.
func Generate(ctx context.Context, project *schemafile.Project, options Options) (*Result, error) {
	module, err := findModule(ctx, project.Root)
	if err != nil {
		return nil, err
	}
	g := &generator{project: project, module: module, importRoot: module.importPath(project.Root), options: options}
	if err := g.generate(ctx); err != nil {
		return nil, g.withSkipped(errors.Join(err, g.changes.rollback()))
	}
	if stale := slices.Concat(g.result.Written, g.result.Removed); options.Check && len(stale) > 0 {
		slices.Sort(stale)
		return nil, g.withSkipped(fmt.Errorf("these files are out of date; run `isostore generate`:\n  %s", strings.Join(stale, "\n  ")))
	}
	return &g.result, nil
}

type generator struct {
	project    *schemafile.Project
	module     *module
	importRoot string // the import path of the project's root
	options    Options

	changes journal
	result  Result
}

// withSkipped adds what may be the error's cause: a skipped entity looks like one that was removed.
func (g *generator) withSkipped(err error) error {
	for _, warning := range g.result.Skipped {
		err = fmt.Errorf("%w\nwarning: %s", err, warning)
	}
	return err
}

func (g *generator) generate(ctx context.Context) error {
	scaffold, err := g.missingNullable()
	if err != nil {
		return err
	}
	view, err := g.load(ctx, scaffold)
	if err != nil {
		return err
	}
	g.result.Entities, g.result.Warnings = len(view.Entities), view.model.Warnings
	g.result.Notes = append(view.model.Renames.Notes(), g.result.Notes...)
	schema, err := g.schemaFiles(view.model)
	if err != nil {
		return err
	}
	code, err := render(view)
	if err != nil {
		return err
	}
	maps.Copy(code, scaffold)

	if err := g.removeStale(code, view); err != nil {
		return err
	}
	if err := g.update(code); err != nil {
		return err
	}
	if err := g.update(schema); err != nil {
		return err
	}
	return g.finishCode(ctx, view, code)
}

// finishCode does the steps that read the generated code from disk.
func (g *generator) finishCode(ctx context.Context, view *projectView, code files) error {
	if g.options.Check && len(g.result.Written)+len(g.result.Removed) > 0 {
		return nil
	}
	if !g.options.Check {
		packages := map[string]bool{}
		for file := range code {
			packages[path.Join(g.importRoot, path.Dir(file))] = true
		}
		if err := g.module.require(ctx, slices.Sorted(maps.Keys(packages)), view.externalImports(), &g.changes); err != nil {
			return err
		}
	}
	mocks, err := g.module.mock(ctx, g.abs(repositoryDir), view.mocked())
	if err != nil {
		return err
	}
	moving, err := renderMoving(view, mocks)
	if err != nil {
		return err
	}
	if err := errors.Join(g.update(mocks), g.update(moving)); err != nil || g.options.Check {
		return err
	}
	imported := view.externalImports()
	if len(mocks) > 0 {
		imported = append(imported, gomock)
	}
	g.result.Vendored, err = g.module.syncVendor(ctx, imported)
	return err
}

// parse reads the hand-written files of one of the project's folders.
func (g *generator) parse(dir string) (*entity.Source, error) {
	return entity.ParseSource(g.project.Root, dir, g.module.env.buildTags(), generated)
}

func (g *generator) abs(file string) string {
	return filepath.Join(g.project.Root, filepath.FromSlash(file))
}

// missingNullable returns the nullable package if the project has none. It is the
// project's own from then on.
func (g *generator) missingNullable() (files, error) {
	source, err := g.parse(nullableDir)
	if err != nil || len(source.Files) > 0 {
		return nil, err
	}
	text, err := templateFiles.ReadFile("templates/scaffold/nullable.go.tmpl")
	return files{nullableDir + "/nullable.go": text}, err
}

func (g *generator) load(ctx context.Context, unwritten files) (*projectView, error) {
	source, err := g.parse(modelDir)
	if err != nil {
		return nil, err
	}
	if g.result.Skipped, err = source.Skipped(); err != nil {
		return nil, err
	}
	overlay := map[string][]byte{}
	for file, text := range unwritten {
		overlay[g.abs(file)] = text
	}
	model, err := entity.Load(ctx, source, entity.Package{
		Dir: g.project.Root, Module: g.module.file.Module.Mod.Path, Overlay: overlay, Version1: g.project.Version1,
		Path: path.Join(g.importRoot, modelDir), Nullable: path.Join(g.importRoot, nullableDir),
	})
	if errors.Is(err, entity.ErrNoEntities) {
		return nil, fmt.Errorf("%w in %s; put //isostore:entity above a struct there, or run `isostore init --example`", err, modelDir)
	}
	if err != nil {
		return nil, err
	}
	if err := g.keepNumberedSortKeys(model); err != nil {
		return nil, err
	}
	handWritten := declarations{}
	for _, dir := range append(rowPackages(g.project.Backends), repositoryDir) {
		source, err := g.parse(dir)
		if err != nil {
			return nil, err
		}
		handWritten[dir] = source.Declared()
	}
	view := newProjectView(g.importRoot, g.project.Config, model, handWritten)
	g.findHandWritten(view, handWritten[repositoryDir])
	return view, view.checkQueries(handWritten[repositoryDir])
}

// update writes the files that differ. A checkout's line ends are no difference, and
// nor is a formatter's work on the schema.
func (g *generator) update(wanted files) error {
	for _, file := range slices.Sorted(maps.Keys(wanted)) {
		text, err := os.ReadFile(g.abs(file))
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case bytes.Equal(schemafile.Text(text), wanted[file]), file == schemafile.SchemaPath && schemafile.SameSchema(text, wanted[file]):
			continue
		case file != schemafile.SchemaPath && !generated(file, text):
			return fmt.Errorf("%s is in the way, and has no generated header; rename or delete it", file)
		}
		g.result.Written = append(g.result.Written, file)
		if !g.options.Check {
			if err := g.changes.write(g.abs(file), wanted[file]); err != nil {
				return err
			}
		}
	}
	return nil
}

// removeStale removes the generated files that are neither code, nor made from it by finishCode.
func (g *generator) removeStale(code files, view *projectView) error {
	mocked := view.mocked()
	for _, dir := range generatedDirs() {
		entries, err := os.ReadDir(g.abs(dir))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		for _, entry := range entries {
			file := path.Join(dir, entry.Name())
			if code[file] != nil || dir == mockDir && slices.Contains(mocked, entry.Name()) || file == movingFile && view.FollowsMoves() {
				continue
			}
			if text, err := os.ReadFile(g.abs(file)); err != nil || !generated(file, text) {
				continue
			}
			g.result.Removed = append(g.result.Removed, file)
			if !g.options.Check {
				if err := g.changes.remove(g.abs(file)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
