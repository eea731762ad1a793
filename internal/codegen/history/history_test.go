package history

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// read takes files as "name from to", or as a name alone for one that records nothing.
func read(t *testing.T, files ...string) History {
	t.Helper()
	root := t.TempDir()
	dir := filepath.Join(root, folder("sqlite"))
	if err := os.MkdirAll(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		words, text := strings.Fields(file), "-- +goose Up\r\n"
		if len(words) == 3 {
			text = fmt.Sprintf("\uFEFF-- isostore:schema from=%s to=%s\r\n%s", words[1], words[2], text)
		}
		if err := os.WriteFile(filepath.Join(dir, words[0]+".sql"), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	h, err := Read(root)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func TestCheckOrder(t *testing.T) {
	for name, c := range map[string]struct {
		files []string
		want  string
	}{
		"a line":                        {[]string{"1_init 0 x", "2_a x y", "3_seed", "4_b y z"}, "<nil>"},
		"a change that is taken back":   {[]string{"1_init 0 x", "2_a x y", "3_b y x", "4_c x z"}, "<nil>"},
		"after version 1":               {[]string{"1_init", "2_a", "3_b y z"}, "<nil>"},
		"a schema changed by hand":      {[]string{"1_init 0 x", "2_own", "3_b y z"}, "<nil>"},
		"one number twice in version 1": {[]string{"1_init", "2_a", "02_b"}, "have the same number"},
		"renumbered":                    {[]string{"1_init", "2_a x y", "3_b x z"}, "2_a.sql and 3_b.sql start from the same schema"},
		"renumbered past a seed":        {[]string{"1_init", "2_a x y", "3_seed", "4_b x z"}, "2_a.sql and 4_b.sql start from the same schema"},
		"one missing":                   {[]string{"1_init 0 x", "3_b y z"}, "3_b.sql does not start from the schema that 1_init.sql leads to"},
	} {
		if got := fmt.Sprint(read(t, c.files...).CheckOrder()); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestSplitTakesABranch(t *testing.T) {
	h := read(t, "1_init 0 x", "2_a x y", "2_b x p", "3_step y z", "4_fill", "5_step p q", "6_seed")
	for given, want := range map[string]string{
		"b":                            "[2_b.sql 4_fill.sql 5_step.sql]",
		"db/sqlite/migrations/2_A.sql": "[2_a.sql 3_step.sql]",
		"seed":                         "[6_seed.sql]",
		"step":                         "several migrations are named step; give --rebase one of 3_step.sql, 5_step.sql",
		"sead":                         `unknown migration "sead"; did you mean "seed"?`,
	} {
		moved, staying, err := h.Split([]string{given})
		var names []string
		for _, m := range moved {
			names = append(names, m[0].Base())
		}
		got := fmt.Sprint(names)
		if err != nil {
			got = err.Error()
		}
		if got != want || err == nil && len(moved)+len(staying) != len(h) {
			t.Errorf("%s: got %s with %d staying, want %s", given, got, len(staying), want)
		}
	}
}

func TestOneNameOnBothBranchesIsRefused(t *testing.T) {
	file := File{Backend: "sqlite", Number: 2, Name: "change_schema"}
	err := file.parse([]byte("<<<<<<< HEAD\n-- isostore:schema from=x to=y\n=======\n-- isostore:schema from=x to=z\n>>>>>>> main\n"))
	if !strings.Contains(fmt.Sprint(err), "00002_change_schema.sql has a merge conflict") {
		t.Errorf("got %v, want the conflict named", err)
	}
}
