package codegen

import (
	"bytes"
	"embed"
	"fmt"
	"iter"
	"path"
	"slices"
	"text/template"

	"github.com/isostore/isostore/internal/schema/backends"
)

//go:embed templates
var templateFiles embed.FS

// output maps a template to the files that it makes.
type output struct {
	template string
	dir      string
	file     string   // "" makes one for each entity
	needs    []string // backends, of which the project must have one
	inEach   bool     // dir is inside the folder of each of those
	rows     bool     // `row_models: false` leaves it out
}

var (
	sqlBackends    = backends.Where(func(b backends.Backend) bool { return b.DatabaseSQL })
	storedBackends = backends.Where(func(b backends.Backend) bool { return b.Stored })
	everyBackend   = backends.All()
)

var outputs = []output{
	{template: "model", dir: modelDir, file: sharedFile},
	{template: "repository", dir: repositoryDir},
	{template: "repository_shared", dir: repositoryDir, file: sharedFile},
	{template: "repository_transaction", dir: repositoryDir, file: transactionFile},
	{template: "mapping", dir: mappingDir},
	{template: "mapping_shared", dir: mappingDir, file: sharedFile},
	{template: "infrastructure", dir: infrastructureDir, file: sharedFile, needs: everyBackend},
	{template: "conformance_test", dir: infrastructureDir, file: "conformance_gen_test.go", needs: everyBackend},
	{template: "database", dir: databaseDir, file: sharedFile, needs: everyBackend},
	{template: "transactable", dir: transactableDir, file: sharedFile, needs: storedBackends},
	{template: "backend", dir: backendRepositoryDir, file: sharedFile, needs: everyBackend, inEach: true},
	{template: "marshaller", dir: marshallerDir, needs: storedBackends, inEach: true, rows: true},
	{template: "marshaller_shared", dir: marshallerDir, file: sharedFile, needs: storedBackends, inEach: true, rows: true},
	{template: "dbmodel_sql", dir: dbmodelDir, file: sharedFile, needs: sqlBackends, inEach: true, rows: true},
	{template: "dbmodel_spanner", dir: dbmodelDir, needs: []string{backends.Spanner}, inEach: true, rows: true},
	{template: "dbmodel_spanner_shared", dir: dbmodelDir, file: sharedFile, needs: []string{backends.Spanner}, inEach: true, rows: true},
	{template: "rowmodeltest", dir: rowModelTestDir, file: sharedFile, needs: storedBackends, inEach: true, rows: true},
}

// templateData is the data of one run of a template.
type templateData struct {
	*entityView // nil in a shared file

	Project *projectView
	Backend string // empty outside a backend's folder
}

// render returns all generated Go files but the mocks.
func render(project *projectView) (files, error) {
	templates, err := template.New("").Funcs(expressions{project.imports, project.Version1}.functions()).ParseFS(templateFiles, "templates/*.tmpl")
	if err != nil {
		return nil, err
	}
	rendered := files{}
	for _, out := range outputs {
		for file, data := range out.files(project) {
			text := bytes.NewBufferString(header)
			if err := templates.ExecuteTemplate(text, out.template+".go.tmpl", data); err != nil {
				return nil, fmt.Errorf("render %s: %w", file, err)
			}
			rendered[file] = text.Bytes()
		}
	}
	for _, backend := range sqlBackends {
		if project.RowModels && project.Uses(backend) {
			if err := boil(project, backend, rendered); err != nil {
				return nil, fmt.Errorf("run sqlboiler for %s: %w", backend, err)
			}
		}
	}
	for file, text := range rendered {
		if rendered[file], err = project.imports.complete(file, text); err != nil {
			return nil, err
		}
	}
	return rendered, nil
}

// files yields each file of the output with its data, in a fixed order.
func (out output) files(project *projectView) iter.Seq2[string, templateData] {
	return func(yield func(string, templateData) bool) {
		if out.rows && !project.RowModels {
			return
		}
		backends := slices.DeleteFunc(slices.Clone(out.needs), func(backend string) bool { return !project.Uses(backend) })
		if !out.inEach && (out.needs == nil || len(backends) > 0) {
			backends = []string{""}
		}
		entities := project.Entities
		if out.file != "" {
			entities = []*entityView{nil}
		}
		for _, backend := range backends {
			for _, e := range entities {
				dir, file := out.dir, out.file
				if out.inEach {
					dir = path.Join(infrastructureDir, backend, dir)
				}
				if e != nil {
					file = e.File
				}
				if !yield(path.Join(dir, file), templateData{e, project, backend}) {
					return
				}
			}
		}
	}
}
