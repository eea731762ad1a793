package migration

import (
	"crypto/sha256"
	"errors"
	"fmt"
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
		{"2_a.SQL", up, "2_a.SQL must end in .sql"},
		{"2_a.sql", up + "\n/* SELECT 1", "2_a.sql:3: the comment that opens here is never closed"},
		{"2_a.sql", up + "SELECT 'a", "2_a.sql:2: the quote that opens here is never closed"},
		{"2_a.sql", up + "/*\n-- +goose Down\n*/\nDROP TABLE t;", "2_a.sql:3: a comment or a string is still open"},
		{"2_a.sql", up + "SELECT 1;\n-- isostore:after-deploy\nSELECT 2;", "must come before the first statement"},
		{"2_a.sql", up + "-- isostore:rebuild t\nSELECT 1;", "want `-- isostore:rebuild TABLE columns="},
		{"2_a.sql", up + "-- isostore:rebuild t columns=a indexes=\n", "no statement follows"},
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
		read, err := Read(files, "sqlite")
		if err == nil {
			err = read[1].Flaw
		}
		if !errors.As(err, new(RefusalError)) || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("%s, %q: got %v, want a refusal with %q", c.name, c.text, err, c.reason)
		}
	}
}

func TestCommentsAndQuotesHideSemicolons(t *testing.T) {
	const all = "mysql postgresql spanner sqlite"
	for _, c := range []struct {
		backends, text string
		want           []string
	}{
		{all, "/*\nSELECT 1;\nDELETE FROM t;\n-- */", nil},
		{all, "/* it's off;\n-- +goose StatementBegin\n*/\na;\nb; /* and;\n so on */\nc; /* d */ -- e", []string{"/* it's off;\n-- +goose StatementBegin\n*/\na", "b", "c"}},
		{all, "a 'x;\n-- y;\n/* z;\n';\nb \"x;\n\"; -- it's\nc;", []string{"a 'x;\n-- y;\n/* z;\n'", "b \"x;\n\"", "c"}},
		{all, "a\n-- it's;\n, b; c;", []string{"a\n-- it's;\n, b; c"}},
		{all, "/* isostore:partitioned */ a;\n/* isostore:repeated */\nb;", []string{"/* isostore:partitioned */ a", "/* isostore:repeated */\nb"}},
		{"mysql spanner", "a 'it\\'s;\n'; # it's\nb;", []string{"a 'it\\'s;\n'", "b"}},
		{"postgresql sqlite", "a 'C:\\';\nb 'it''s;\n';", []string{"a 'C:\\'", "b 'it''s;\n'"}},
		{"mysql", "/*!40101 SET a = 1 */;\nb n--1;\nc; --d", []string{"/*!40101 SET a = 1 */", "b n--1", "c"}},
		{"postgresql", "a $f$ b;\n$$;\n$f$;\nc $1, a$b$, E'\\';\n';", []string{"a $f$ b;\n$$;\n$f$", "c $1, a$b$, E'\\';\n'"}},
		{"postgresql", "/* a /* b */ c;\n*/ d #> e;", []string{"/* a /* b */ c;\n*/ d #> e"}},
		{"spanner", "a '''it's;\n''';", []string{"a '''it's;\n'''"}},
		{"sqlite", "a [it's];\n/* /* */ b;", []string{"a [it's]", "/* /* */ b"}},
	} {
		for backend := range strings.FieldsSeq(c.backends) {
			file, err := Parse(backend, "1_a.sql", "/* A header;\n*/\n-- +goose Up\n"+c.text)
			if err != nil {
				t.Errorf("%s, %q: %v", backend, c.text, err)
			} else if !slices.Equal(file.Statements, c.want) {
				t.Errorf("%s, %q: got %q, want %q", backend, c.text, file.Statements, c.want)
			}
		}
	}
}

// Version 1 cut these files elsewhere. Its ledger must hold, and it must accept ours.
func TestTheLedgerOfVersion1IsNoEdit(t *testing.T) {
	for _, c := range []struct {
		text     string
		version1 []string
	}{
		{"a;\n/*\nb;\nc;\n-- */", []string{"a", "/*\nb", "c"}},
		{"a; /* b */\nc;\nd;", []string{"a; /* b */\nc", "d"}},
		{"a;\n/* b;", []string{"a", "/* b"}},
	} {
		file, err := Parse("sqlite", "1_a.sql", "-- +goose Up\n"+c.text)
		if err != nil {
			t.Fatal(err)
		}
		count, sum := len(c.version1), fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(c.version1, "\x00"))))
		if done, ok := file.Match(count, sum, true); !ok || done != len(file.Statements) {
			t.Errorf("%q: got %d done and %t, want all", c.text, done, ok)
		}
		if gotCount, gotSum := file.Progress(len(file.Statements)); gotCount != count || gotSum != sum {
			t.Errorf("%q is recorded as %d, %s; want %d, %s", c.text, gotCount, gotSum, count, sum)
		}
		if _, ok := file.Match(count, checksum([]string{"a", "x"}), true); ok {
			t.Errorf("%q matches other statements", c.text)
		}
	}
	file, _ := Parse("postgresql", "1_a.sql", "-- +goose Up\na; /* b */\nc;\nd;")
	if done, ok := file.Match(1, checksum([]string{"a; /* b */\nc"}), false); !ok || done != 2 {
		t.Errorf("half way, got %d done and %t; want 2", done, ok)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("-- isostore:after-deploy\n-- +goose Up\n/* a */ b 'c;\n'; -- d\n-- +goose StatementBegin\ne;\n-- +goose StatementEnd")
	f.Add("-- +goose Up\n-- isostore:rebuild t columns=a\nCREATE TABLE isostore_scratch_1 /*!*/;\nALTER TABLE isostore_scratch_1 RENAME TO t;")
	f.Fuzz(func(t *testing.T, text string) {
		for _, backend := range []string{"mysql", "postgresql", "spanner", "sqlite"} {
			file, err := Parse(backend, "1_a.sql", text)
			if err != nil {
				continue
			}
			file.Hint(0)
			for n := range len(file.Statements) + 1 {
				count, sum := file.Progress(n)
				if done, ok := file.Match(count, sum, n == len(file.Statements)); !ok || done != n {
					t.Errorf("%s: the record of %d statements reads back as %d, %t", backend, n, done, ok)
				}
			}
		}
	})
}
