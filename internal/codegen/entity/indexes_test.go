package entity

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const referringModel = `package model

//isostore:entity
type Node struct {
	ID     int64
	Plain  *int64 'store:"ref=Node"'
	Asked  *int64 'store:"ref=Node,index"'
	Sorted *int64 'store:"ref=Node,sort"'
}
`

func TestOnlyVersion2LeavesARefsIndexToSpanner(t *testing.T) {
	// It goes by way of db/schema.json, as `migrate status` does.
	tablesOf := func(version1 bool) []*driver.Table {
		t.Helper()
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		root := t.TempDir()
		must(os.WriteFile(filepath.Join(root, "node.go"), []byte(strings.ReplaceAll(referringModel, "'", "`")), 0o644))
		source, err := ParseSource(root, ".", nil, func(string, []byte) bool { return false })
		must(err)
		model, err := Load(t.Context(), source, Package{Dir: ".", Path: "example.com/model", Module: "example.com", Version1: version1})
		must(err)
		text, err := model.Schema().Format()
		must(err)
		schema, err := schemafile.ParseSchema(text)
		must(err)
		return schema.Tables
	}
	old, moved := tablesOf(true), tablesOf(false)
	for _, backend := range backends.All() {
		var want []string
		if backend == backends.Spanner {
			want = []string{"DROP", "INDEX", "`idx_nodes_plain`;"}
		}
		_, steps, _ := strings.Cut(ddl.Diff(backend, old, moved, ddl.Renames{}), "+goose Up")
		if !slices.Equal(strings.Fields(steps), want) {
			t.Errorf("%s: the versions differ by the steps %q, want %q", backend, steps, want)
		}
	}
	if steps := ddl.Diff(backends.Spanner, old, ddl.WithRefIndexes(old, moved, ddl.Renames{}), ddl.Renames{}); steps != "" {
		t.Errorf("the move by itself needs a migration:\n%s", steps)
	}
	moved[0].Columns = append(moved[0].Columns, driver.Column{Name: "extra", Kind: value.KindInt, Nullable: true})
	if steps := ddl.Diff(backends.Spanner, old, ddl.WithRefIndexes(old, moved, ddl.Renames{}), ddl.Renames{}); !strings.Contains(steps, "DROP INDEX `idx_nodes_plain`") {
		t.Errorf("the next migration keeps the index:\n%s", steps)
	}
}
