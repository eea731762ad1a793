package migration

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestAMigrationIsSplitIntoItsStatements(t *testing.T) {
	const text = `-- Why.
-- +goose NO TRANSACTION
-- +goose Up
-- A comment between statements.
UPDATE t
SET a = '--'; -- A comment after one.

-- +goose StatementBegin
BEGIN
  x;
END;
-- +goose StatementEnd

-- +goose Down
DROP TABLE t;
`
	want := []string{"UPDATE t\nSET a = '--'", "BEGIN\n  x;\nEND"}
	for _, saved := range []string{text, "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, "\n", "\r")} {
		got, err := Parse("sqlite", "00012_step.sql", saved)
		if err != nil || got.Version != 12 || got.Atomic || !slices.Equal(got.Statements, want) {
			t.Errorf("%q: got %+v, %v", saved, got, err)
		}
	}
}

func TestABadMigrationIsRefusedWithItsReason(t *testing.T) {
	const up = "-- +goose Up\n"
	for _, c := range []struct{ name, text, reason string }{
		{"step.sql", up, "must start with a positive number"},
		{"1_again.sql", up, "generate --rebase NAME"},
		{"2_a.sql", "", "no line `-- +goose Up`"},
		{"2_a.sql", "\nSELECT 1;\n" + up, "2_a.sql:2: a statement comes before"},
		{"2_a.sql", up + up, "must come once"},
		{"2_a.sql", up + "SELECT 1", "does not end with a semicolon"},
		{"2_a.sql", up + "-- +goose StatementBegin\nSELECT 1;", "has no StatementEnd"},
		{"2_a.sql", up + "-- +goose StatementEnd", "has no StatementBegin"},
		{"2_a.sql", up + "-- +goose ENVSUB ON", "the annotation is not one of"},
		{"2_a.sql", up + "UPDATE t SET a = 'caf\xe9';", "save it as UTF-8"},
		{"2_a.sql", strings.Join(strings.Split(up, ""), "\x00") + "\x00", "save it as UTF-8"},
	} {
		files := fstest.MapFS{"sqlite/migrations/00001_init.sql": {Data: []byte(up)}, "sqlite/migrations/" + c.name: {Data: []byte(c.text)}}
		if _, err := Read(files, "sqlite"); !errors.As(err, new(Refusal)) || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("%s, %q: got %v, want a refusal with %q", c.name, c.text, err, c.reason)
		}
	}
}
