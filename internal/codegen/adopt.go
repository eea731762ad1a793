package codegen

import (
	"context"
	"errors"
	"go/ast"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/adopt"
	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

// Adopt writes the model of a database's tables, or of the named ones, and reports on
// them. It leaves alone each table that the model has, and overwrites no file.
func Adopt(ctx context.Context, project *schemafile.Project, db live.Database, tables []string) (*adopt.Report, error) {
	module, err := findModule(ctx, project.Root)
	if err != nil {
		return nil, err
	}
	g := &generator{project: project, module: module}
	options := adopt.Options{Tables: tables, Dir: modelDir}
	if err := os.MkdirAll(g.abs(modelDir), 0o755); err != nil {
		return nil, err
	}
	present, err := os.ReadDir(g.abs(modelDir))
	if err != nil {
		return nil, err
	}
	for _, entry := range present {
		options.Files = append(options.Files, entry.Name())
	}
	source, err := g.parse(modelDir)
	if err != nil {
		return nil, err
	}
	options.Declared, options.Modelled = source.Declared(), modelledTables(source.Files)
	report, written, err := adopt.Database(ctx, db, options)
	if err != nil {
		return nil, err
	}
	for name, text := range written {
		if err := g.changes.write(filepath.Join(project.Root, path.Join(modelDir, name)), text); err != nil {
			return nil, errors.Join(err, g.changes.rollback())
		}
	}
	return report, nil
}

var tableOption = regexp.MustCompile(`\btable=(?:'((?:[^']|'')*)'|([^\s,]+))`)

// modelledTables returns the tables that the files' entities have, without needing them to compile.
func modelledTables(files []*ast.File) (tables []string) {
	for _, file := range files {
		for _, decl := range file.Decls {
			decl, ok := decl.(*ast.GenDecl)
			if !ok || decl.Doc == nil || len(decl.Specs) != 1 {
				continue
			}
			spec, isType := decl.Specs[0].(*ast.TypeSpec)
			i := slices.IndexFunc(decl.Doc.List, func(c *ast.Comment) bool { return strings.HasPrefix(c.Text, "//isostore:entity") })
			if !isType || i < 0 {
				continue
			}
			_, table := naming.Plural(spec.Name.Name)
			if given := tableOption.FindStringSubmatch(decl.Doc.List[i].Text); given != nil {
				table = strings.ReplaceAll(given[1], "''", "'") + given[2]
			}
			tables = append(tables, table)
		}
	}
	return tables
}
