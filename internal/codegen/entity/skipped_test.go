package entity

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestSkippedEntitiesAreNamed(t *testing.T) {
	const entity = "package model\n\n//isostore:entity\ntype A struct{ ID int }\n"
	root := t.TempDir()
	for name, text := range map[string]string{
		"plain.go": entity, "chosen.go": "//go:build pro\n\n" + entity, "seat.go": "//go:build enterprise\n\n" + entity,
		"ab_test.go": entity, "_old.go": entity, "mission_plan9.go": entity, "billing/invoice.go": entity,

		"testdata/fixture.go": entity, "other_test.go": "package model\n\nconst source = `\n//isostore:entity\n`\n", "billing/broken.go": "packa",
	} {
		path := filepath.Join(root, "model", name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	source, err := ParseSource(root, "model", []string{"pro"}, func(string, []byte) bool { return false })
	if err != nil || len(source.Files) != 2 {
		t.Fatalf("read %d files, with the error %v; want plain.go and chosen.go", len(source.Files), err)
	}
	got, err := source.Skipped()
	want := []string{
		"model/_old.go:3: the entity is skipped, since Go ignores a file whose name starts with _; rename the file",
		"model/ab_test.go:3: the entity is skipped, since Go takes a file named *_test.go for a test; rename the file",
		"model/billing/invoice.go:3: the entity is skipped, since it is in a subpackage; move it into package model",
		"model/mission_plan9.go:3: the entity is skipped, since Go takes the end of the file's name for another system or processor; rename the file",
		"model/seat.go:5: the entity is skipped, since the file's build constraint is not met; remove it, or set its tags with GOFLAGS=-tags=...",
	}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v, (-want +got):\n%s", err, diff)
	}
}
