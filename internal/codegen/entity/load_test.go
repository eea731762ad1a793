package entity

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/txtar"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
)

var update = flag.Bool("update", false, "rewrite the expected output in testdata")

// load reads model files as if they were in this module, whose go.mod serves their imports.
func load(t *testing.T, files ...txtar.File) (*Model, error) {
	t.Helper()
	root := t.TempDir()
	for _, file := range files {
		if err := os.WriteFile(filepath.Join(root, file.Name), file.Data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	source, err := ParseSource(root, ".", nil, func(string, []byte) bool { return false })
	if err != nil {
		return nil, err
	}
	return Load(t.Context(), source, Package{Dir: ".", Path: "example.com/model", Module: "example.com"})
}

// TestModels compares the last file of each archive with what the others give:
// the tables, or the refusals.
func TestModels(t *testing.T) {
	archives, err := filepath.Glob("testdata/*/*.txtar")
	if err != nil || len(archives) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, path := range archives {
		t.Run(strings.TrimSuffix(strings.TrimPrefix(filepath.ToSlash(path), "testdata/"), ".txtar"), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(path)
			if err != nil {
				t.Fatal(err)
			}
			last := len(archive.Files) - 1
			model, err := load(t, archive.Files[:last]...)
			if refused := strings.Contains(path, "refused"); refused != (err != nil) {
				t.Fatalf("got the error %v", err)
			}
			got := fmt.Sprintln(err)
			if err == nil {
				got = summary(model)
			}
			if *update {
				archive.Files[last].Data = []byte(got)
				if err := os.WriteFile(path, txtar.Format(archive), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			if diff := cmp.Diff(string(archive.Files[last].Data), got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func summary(model *Model) string {
	var out strings.Builder
	for _, e := range model.Entities {
		for _, t := range e.Tables() {
			fmt.Fprintf(&out, "%s: table %s, key %v%s\n", t.Def.Entity, t.Def.Name, t.Def.Key, when(t.was != "", " was "+t.was))
			for i, c := range t.Def.Columns {
				fmt.Fprintf(&out, "  %d %s %s%s%s", i, c.Name, c.Field, when(c.Size > 0, fmt.Sprint(" size ", c.Size)), when(c.Nullable, " nullable"))
				if c.Conversion != "" {
					fmt.Fprintf(&out, " %s by %s", kinds.Of(c.Kind).Name, c.Conversion)
				}
				if i < len(t.Fields) && t.Fields[i].was != "" {
					fmt.Fprint(&out, " was ", t.Fields[i].was)
				}
				if i < len(t.Fields) && t.Fields[i].fill.Present() {
					fill := t.Fields[i].fill
					fmt.Fprintf(&out, " fill %q %d", fill.Text(), fill.Int())
				}
				if i < len(t.Fields) && t.Fields[i].zeroValid != Accepted {
					fmt.Fprint(&out, " zero ", map[Verdict]string{Refused: "refused", Unknown: "unknown"}[t.Fields[i].zeroValid])
				}
				fmt.Fprintln(&out)
			}
			for _, index := range t.Def.Indexes {
				fmt.Fprintf(&out, "  %s %v%s%s\n", index.Name, directions(index), when(index.Live, " live"), when(index.Fold != nil, fmt.Sprint(" fold ", index.Fold)))
			}
			for _, key := range t.Def.ForeignKeys {
				fmt.Fprintf(&out, "  %s %v to %s%s\n", key.Name, key.Columns, key.Table, when(key.Cascade, " cascade"))
			}
		}
		for _, r := range e.Relations {
			fmt.Fprintf(&out, "  preload %s: %s where its %v is our %v", r.Field, r.Entity.Name, r.To, r.From)
			if link := r.Through; link != nil {
				fmt.Fprintf(&out, " through %s from %v to %v", link.Entity.Name, link.From, link.To)
			}
			fmt.Fprintln(&out)
		}
	}
	for _, warning := range model.Warnings {
		fmt.Fprintln(&out, "warning:", warning)
	}
	return out.String()
}

// directions spells an index's columns, with a minus before one that descends.
func directions(index driver.Index) (terms []string) {
	for _, term := range index.Columns {
		terms = append(terms, fmt.Sprint(when(term.Desc, "-"), term.Column))
	}
	return terms
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// TestMySQLRowLimits guards against a model that passes on four engines and fails to migrate on the fifth.
func TestMySQLRowLimits(t *testing.T) {
	for _, c := range []struct {
		field      string
		most       int
		refusalHas string
	}{
		{"string", 63, "MySQL allows 65000; tag the longest strings `text`"},
		{"string `store:\"size=60\"`", 33, "of a page, and MySQL allows 8000"},
		{"bool", 249, "has 251 columns, and the limit is 250"},
		{"bool `store:\"sort\"`", 31, "has 64 indexes"},
	} {
		for _, fields := range []int{c.most, c.most + 1} {
			source := "package model\n//isostore:entity\ntype Wide struct {\nID int64\n"
			for i := range fields {
				source += fmt.Sprintf("F%d %s\n", i, c.field)
			}
			_, err := load(t, txtar.File{Name: "wide.go", Data: []byte(source + "}")})
			if refused := err != nil && strings.Contains(err.Error(), c.refusalHas); refused != (fields > c.most) || !refused && err != nil {
				t.Errorf("%d fields of %s: got the error %v", fields, c.field, err)
			}
		}
	}
}

func TestSourceAsEditorsSaveIt(t *testing.T) {
	const source = "package model\n\n//isostore:entity table=notes\n//isostore:unique A,B\ntype Note struct {\n\tID string `store:\"key\"`\n\tA, B int\n}\n"
	clean, err := load(t, txtar.File{Name: "note.go", Data: []byte(source)})
	if err != nil {
		t.Fatal(err)
	}
	windows, err := load(t, txtar.File{Name: "note.go", Data: []byte("\uFEFF" + strings.ReplaceAll(source, "\n", "\r\n"))})
	if err != nil || summary(windows) != summary(clean) {
		t.Errorf("a byte-order mark and CRLF changed the model; error %v", err)
	}
	_, err = load(t, txtar.File{Name: "note.go", Data: []byte("\xff\xfep\x00a\x00")})
	if err == nil || !strings.Contains(err.Error(), "note.go:1: the file is UTF-16") {
		t.Errorf("UTF-16 gave the error %v", err)
	}
}

func TestVersion1IsOnlyWarnedOfAUniqueMark(t *testing.T) {
	const text = "package model\n\n//isostore:entity\n//isostore:unique Code,Gone\ntype Coupon struct {\n\tID, Code string\n\tGone bool `store:\"deleted\"`\n}\n"
	root := t.TempDir()
	if err := os.WriteFile(filepath.Join(root, "coupon.go"), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	source, err := ParseSource(root, ".", nil, func(string, []byte) bool { return false })
	if err != nil {
		t.Fatal(err)
	}
	model, err := Load(t.Context(), source, Package{Dir: ".", Path: "example.com/model", Version1: true})
	if err != nil {
		t.Fatal(err)
	}
	if got := summary(model); !strings.Contains(got, "uq_coupons_code_gone [1 2]") || !strings.Contains(got, "warning: coupon.go:4: ") {
		t.Errorf("want the index and a warning, got:\n%s", got)
	}
}
