package entity

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/internal/schema/ddl"
)

// Version 1 stores each of these fields, without its conversion.
const reformedModel = `package model

import (
	"database/sql"
	"database/sql/driver"
	"log/slog"

	"cloud.google.com/go/civil"
)

//isostore:entity
type Vault struct {
	ID     string
	Secret Sealed TAG
	Spare  *Sealed TAG
	Level  slog.Level TAG
	Due    civil.Date TAG
	Note   Note TAG
	Serial ULID TAG
}

type (
	Sealed string
	Note   struct{ sql.NullString }
	ULID   [16]byte
)

func (s Sealed) Value() (driver.Value, error) { return "sealed:" + string(s), nil }
func (s *Sealed) Scan(any) error              { return nil }
func (u ULID) Value() (driver.Value, error)   { return u[:], nil }
func (u *ULID) Scan(any) error                { return nil }
`

func TestVersion1KeepsItsStoredForms(t *testing.T) {
	loadAs := func(version1 bool, tag string) *Model {
		t.Helper()
		root := t.TempDir()
		if err := os.WriteFile(filepath.Join(root, "vault.go"), []byte(strings.ReplaceAll(reformedModel, "TAG", "`store:\""+tag+"\"`")), 0o644); err != nil {
			t.Fatal(err)
		}
		source, err := ParseSource(root, ".", nil, func(string, []byte) bool { return false })
		if err != nil {
			t.Fatal(err)
		}
		model, err := Load(t.Context(), source, Package{Dir: ".", Path: "example.com/model", Module: "example.com", Version1: version1})
		if err != nil {
			t.Fatal(err)
		}
		return model
	}
	old, pinned, kept, moved := loadAs(true, ""), loadAs(true, "plain"), loadAs(false, "plain"), loadAs(false, "")
	tables := old.Schema().Tables

	for _, field := range []string{"Secret", "Spare", "Level", "Due", "Note", "Serial"} {
		names := func(text string) bool { return strings.Contains(text, ": Vault."+field+" ") }
		if !slices.ContainsFunc(old.Warnings, names) {
			t.Errorf("version 1 is not warned of %s: %q", field, old.Warnings)
		}
		if notes := moved.Reformed(tables); !slices.ContainsFunc(notes, names) {
			t.Errorf("the move does not explain %s: %q", field, notes)
		}
	}
	for _, model := range []*Model{pinned, kept} {
		if diff := cmp.Diff(tables, model.Schema().Tables); diff != "" || len(model.Warnings) > 0 {
			t.Errorf("`plain` gives the warnings %q, and changes the tables:\n%s", model.Warnings, diff)
		}
	}
	want := []string{
		"reset column vaults.level, whose type changes",
		"drop column vaults.due_year", "drop column vaults.due_month", "drop column vaults.due_day", "drop column vaults.note_null_string",
		"reset column vaults.serial, whose type changes",
		"misread column vaults.secret, whose rows were stored as they are and would be read in the form that Value gives",
		"misread column vaults.spare, whose rows were stored as they are and would be read in the form that Value gives",
	}
	if diff := cmp.Diff(want, ddl.Losses(tables, moved.Schema().Tables, ddl.Renames{})); diff != "" {
		t.Errorf("the losses of the move (-want +got):\n%s", diff)
	}
}
