package codegen

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing/fstest"
	"text/template"

	"github.com/aarondl/sqlboiler/v4/boilingcore"
	"github.com/aarondl/sqlboiler/v4/drivers"
	"github.com/aarondl/sqlboiler/v4/importers"
	boiltemplates "github.com/aarondl/sqlboiler/v4/templates"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/backends"
)

const sqlboilerVersion = "4.19.5"

// boilTemplates are the stock templates that we offer: structs, query mods,
// finishers and plain writes. Hooks and upserts are the store's work. Find and the
// relations are in dbmodel_sql.go.tmpl, where they take a few lines and not hundreds.
var boilTemplates = []string{
	"00_struct", "01_types", "03_finishers", "13_all", "15_insert", "16_update", "18_delete", "21_auto_timestamps",
	"singleton/boil_queries", "singleton/boil_table_names", "singleton/boil_types",
}

var boilDialects = map[string]drivers.Dialect{
	backends.MySQL:      {LQ: '`', RQ: '`', UseLastInsertID: true},
	backends.PostgreSQL: {LQ: '"', RQ: '"', UseIndexPlaceholders: true, UseDefaultKeyword: true},
	backends.SQLite:     {LQ: '"', RQ: '"', UseDefaultKeyword: true},
}

// sqlboiler keeps its drivers and its output buffer in globals.
var (
	boilMutex    sync.Mutex
	registerOnce sync.Once
)

// offlineDriver answers from its configuration, where a stock driver asks a database.
type offlineDriver struct{}

func (offlineDriver) Assemble(config drivers.Config) (*drivers.DBInfo, error) {
	info, _ := config["info"].(*drivers.DBInfo)
	return info, nil
}

func (offlineDriver) Templates() (map[string]string, error) { return map[string]string{}, nil }

func (offlineDriver) Imports() (importers.Collection, error) { return importers.Collection{}, nil }

// boil adds sqlboiler's models for the backend to rendered. Like ours, they lack their imports.
func boil(project *projectView, backend string, rendered files) error {
	folder, err := os.MkdirTemp("", "isostore-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	config, err := boilConfig(project, backend)
	if err != nil {
		return err
	}
	config.OutFolder = folder
	if err := runSQLBoiler(config); err != nil {
		return err
	}

	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	names := naming.NewScope("isostore")
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return err
		}
		file := names.Claim(strings.NewReplacer("-", "_", ".go", "").Replace(strings.ToLower(entry.Name()))) + "_gen.go"
		rendered[path.Join(infrastructureDir, backend, dbmodelDir, file)] = text
	}
	return nil
}

func runSQLBoiler(config *boilingcore.Config) error {
	boilMutex.Lock()
	defer boilMutex.Unlock()
	registerOnce.Do(func() { drivers.RegisterFromInit(config.DriverName, offlineDriver{}) })

	// New prints a warning unless the go.mod above the working directory names its version.
	stdout := os.Stdout
	os.Stdout = nil
	state, err := boilingcore.New(config)
	os.Stdout = stdout
	if err != nil {
		return err
	}
	state.Config.Imports = importers.Collection{}
	return state.Run()
}

// withoutRelations ends the template of the struct before it declares the types of R and L.
func withoutRelations(template []byte) ([]byte, error) {
	head, _, found := bytes.Cut(template, []byte("// {{$alias.UpSingular}}Rels is"))
	if !found {
		return nil, fmt.Errorf("its templates have changed: require version %s in go.mod", sqlboilerVersion)
	}
	return slices.Concat(head, []byte("{{end}}")), nil
}

func boilConfig(project *projectView, backend string) (*boilingcore.Config, error) {
	info := &drivers.DBInfo{Dialect: boilDialects[backend]}
	aliases := map[string]boilingcore.TableAlias{}
	for _, e := range project.Entities {
		for _, row := range e.Rows() {
			table := drivers.Table{Name: row.Def.Name, PKey: &drivers.PrimaryKey{}}
			alias := boilingcore.TableAlias{
				UpSingular: row.Name, UpPlural: row.Plural,
				DownSingular: naming.Unexported(row.Name), DownPlural: naming.Unexported(row.Plural),
				Columns: map[string]string{},
			}
			for i, column := range row.Def.Columns {
				table.Columns = append(table.Columns, drivers.Column{Name: column.Name, Type: rowType(backend, column), Nullable: column.Nullable})
				if column.Serial {
					table.Columns[i].Default = "auto_increment" // Insert then leaves out a zero key, and reads it back.
				}
				alias.Columns[column.Name] = row.Members[i]
			}
			for _, column := range row.Def.Key {
				table.PKey.Columns = append(table.PKey.Columns, row.Def.Columns[column].Name)
			}
			info.Tables, aliases[table.Name] = append(info.Tables, table), alias
		}
	}

	chosen := fstest.MapFS{}
	for _, name := range boilTemplates {
		text, err := fs.ReadFile(boiltemplates.Builtin, "main/"+name+".go.tpl")
		if err != nil {
			return nil, err
		}
		if name == "00_struct" {
			if text, err = withoutRelations(text); err != nil {
				return nil, err
			}
		}
		// A table named like one of these files would overwrite it.
		name = strings.Replace(name, "boil_", "boil-", 1)
		chosen["main/"+name+".go.tpl"] = &fstest.MapFile{Data: text}
	}
	return &boilingcore.Config{
		Version: sqlboilerVersion, PkgName: "dbmodel", RelationTag: "-",
		DriverName: "isostore", DriverConfig: drivers.Config{"info": info},
		NoTests: true, NoHooks: true, NoAutoTimestamps: true,
		DefaultTemplates: chosen, Aliases: boilingcore.Aliases{Tables: aliases},
		// Only TableNames uses it, whose fields the stock function can make clash.
		CustomTemplateFuncs: template.FuncMap{"titleCase": func(table string) string { return aliases[table].UpPlural }},
	}, nil
}
