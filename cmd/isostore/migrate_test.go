package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

const firstMigration = "db/sqlite/migrations/00001_init.sql"

// enterNotesProject changes to a new project that has a db folder and no Go code.
func enterNotesProject(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	t.Setenv("DATABASE_URL", "")
	schema := schemafile.Schema{Tables: []*driver.Table{{Name: "notes", Entity: "Note", Key: []int{0}, Columns: []driver.Column{
		{Name: "id", Field: "ID", Kind: value.KindInt},
		{Name: "body", Field: "Body", Kind: value.KindString, Size: 20},
	}}}}
	text, err := schema.Format()
	if err := errors.Join(err,
		os.MkdirAll(filepath.Dir(firstMigration), 0o755),
		os.WriteFile(schemafile.ConfigPath, schemafile.Config{Backends: []string{"sqlite"}}.Format(), 0o644),
		os.WriteFile(schemafile.SchemaPath, text, 0o644),
		os.WriteFile(firstMigration, []byte(ddl.Create(backends.SQLite, schema.Tables)), 0o644),
	); err != nil {
		t.Fatal(err)
	}
}

// expect runs a command line, which must end as wanted and say each of the texts.
// It returns the standard output.
func expect(t *testing.T, success bool, line string, texts ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := newRootCommand()
	cmd.SetOut(&stdout)
	cmd.SetErr(&stderr)
	cmd.SetArgs(strings.Fields(line))
	err := cmd.ExecuteContext(t.Context())
	said := fmt.Sprint(&stderr, &stdout, err)
	if (err == nil) != success {
		t.Fatalf("isostore %s:\n%s", line, said)
	}
	for _, text := range texts {
		if !strings.Contains(said, text) {
			t.Errorf("isostore %s does not say %q:\n%s", line, text, said)
		}
	}
	return stdout.Bytes()
}

func alter(t *testing.T, url, statement string) {
	t.Helper()
	db, _, err := openDatabase(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	_, err = sqlexec.New(t.Context(), db).ExecContext(t.Context(), statement)
	if err := errors.Join(err, db.Close()); err != nil {
		t.Fatal(err)
	}
}

func TestMigrateAndStatus(t *testing.T) {
	enterNotesProject(t)
	expect(t, false, "migrate", "--url or DATABASE_URL")
	expect(t, false, "migrate --url memory:", "inside one process")
	expect(t, false, "migrate --url mysql://127.0.0.1/shop", "no mysql backend")

	t.Setenv("DATABASE_URL", "sqlite:notes.db")
	expect(t, true, "migrate", "applied 00001_init.sql", "up to date")
	if again := expect(t, true, "migrate"); bytes.Contains(again, []byte("applied")) {
		t.Errorf("a second run says:\n%s", again)
	}
	expect(t, true, "migrate status --check", "00001_init.sql  applied", "matches db/schema.json")

	alter(t, "sqlite:notes.db", "ALTER TABLE notes ADD COLUMN extra TEXT")
	expect(t, false, "migrate status --check", "notes: column extra is not in the schema")
	if err := errors.Join(
		os.WriteFile(firstMigration, []byte("-- +goose Up\nSELECT 1;\n"), 0o644),
		os.WriteFile(strings.Replace(firstMigration, "1_init", "2_next", 1), []byte("-- +goose Up\n"), 0o644),
	); err != nil {
		t.Fatal(err)
	}
	expect(t, false, "migrate", "00001_init.sql was edited")
	var got status
	err := json.Unmarshal(expect(t, true, "migrate status --json"), &got)
	if err != nil || got.UpToDate || len(got.Differences) != 1 || len(got.Migrations) != 2 || got.Migrations[0].State != "edited" || got.Migrations[1].State != "pending" {
		t.Errorf("the status is %+v, %v", got, err)
	}
}

func TestADatabaseThatRanAnotherBranch(t *testing.T) {
	enterNotesProject(t)
	t.Setenv("DATABASE_URL", "sqlite:a.db")
	expect(t, true, "migrate")
	other := strings.Replace(firstMigration, "init", "other", 1)
	if err := os.Rename(firstMigration, other); err != nil {
		t.Fatal(err)
	}
	expect(t, true, "migrate", "up to date")
	if err := os.WriteFile(other, []byte("-- +goose Up\nSELECT 1;\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	expect(t, false, "migrate", "has run 00001_init.sql where the project has 00001_other.sql", "make the database again")
}

func TestCopyAndVerify(t *testing.T) {
	enterNotesProject(t)
	const both = " --from sqlite:a.db --to sqlite:b.db"
	expect(t, false, "copy --from sqlite:a.db", "--from and --to")
	expect(t, false, "copy"+both, "--from:")
	if _, err := os.Stat("a.db"); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("the missing source was created: %v", err)
	}

	expect(t, true, "migrate --url sqlite:a.db")
	alter(t, "sqlite:a.db", "INSERT INTO notes VALUES (1, 'one'), (2, 'two')")
	before, _ := os.ReadFile("a.db")
	expect(t, false, "copy --from sqlite:a.db --to file:./a.db --resume", "the source itself")
	expect(t, true, "copy"+both, "copy notes: 2 of 2 rows", "notes  2       2       0", "All 2 rows are equal")
	expect(t, false, "copy"+both, "not empty", "--resume")
	expect(t, true, "copy --resume"+both, "All 2 rows are equal")
	if after, err := os.ReadFile("a.db"); err != nil || !bytes.Equal(before, after) {
		t.Errorf("the source's file has changed: %v", err)
	}

	alter(t, "sqlite:b.db", "UPDATE notes SET body = 'twO' WHERE id = 2")
	expect(t, false, "verify"+both, "notes: id=2 differs in body", "differ in 1 row")
	expect(t, false, "copy --resume"+both, "the source has changed", "id=2")
	var report transfer.Report
	if err := json.Unmarshal(expect(t, false, "verify --json"+both), &report); err != nil || report.Tables[0].First[0].Key != "id=2" {
		t.Errorf("the report is %+v, %v", report, err)
	}
}

func TestAWaitingMigration(t *testing.T) {
	enterNotesProject(t)
	t.Setenv("DATABASE_URL", "sqlite:a.db")
	add := func(name, text string) {
		if err := os.WriteFile(filepath.Join(filepath.Dir(firstMigration), name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	add("00002_add.sql", "-- +goose Up\nALTER TABLE notes ADD COLUMN old TEXT;\n")
	expect(t, true, "migrate")
	add("00003_drop.sql", "-- +goose Up\n-- isostore:after-deploy\nALTER TABLE notes DROP COLUMN old;\n"+
		`-- isostore:change {"from":[{"name":"notes","columns":[{"name":"stray"}]}]}`)
	if said := expect(t, true, "migrate", "waiting 00003_drop.sql", "migrate --after-deploy"); bytes.Contains(said, []byte("applied")) {
		t.Errorf("migrate says:\n%s", said)
	}
	expect(t, true, "migrate status --check", "00003_drop.sql  waiting", "are expected:\n  notes: column old", "Otherwise the database matches")
	expect(t, false, "migrate status --check --after-deploy", "00003_drop.sql  waiting")
	expect(t, false, "copy --from sqlite:a.db --to sqlite:b.db", "00003_drop.sql waits", "--after-deploy")
	expect(t, true, "migrate --url sqlite:b.db", "applied 00003_drop.sql", "up to date")
	expect(t, true, "verify --from sqlite:a.db --to sqlite:b.db", "in the source, 00003_drop.sql waits", "are equal")

	alter(t, "sqlite:a.db", "ALTER TABLE notes ADD COLUMN stray TEXT")
	var got status
	err := json.Unmarshal(expect(t, false, "migrate status --json --check"), &got)
	if err != nil || got.UpToDate || got.Migrations[2].State != "waiting" ||
		fmt.Sprint(got.Differences, got.Expected) != "[notes: column stray is not in the schema] [notes: column old is not in the schema]" {
		t.Errorf("the status is %+v, %v", got, err)
	}
	alter(t, "sqlite:a.db", "ALTER TABLE notes DROP COLUMN stray")
	expect(t, true, "migrate --after-deploy", "applied 00003_drop.sql", "up to date")
	expect(t, true, "migrate status --check --after-deploy", "The database matches")
}
