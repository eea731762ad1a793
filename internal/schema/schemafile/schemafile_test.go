package schemafile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func sample(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("testdata/v1/" + SchemaPath)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// TestVersion1 opens files that users may have for good. They must never be edited.
func TestVersion1(t *testing.T) {
	project, err := FindProject("testdata/v1/db")
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(project.Backends, backends.All()) || filepath.Base(project.Root) != "v1" {
		t.Errorf("got the project %+v", project)
	}
	got, err := project.Schema()
	if err != nil {
		t.Fatal(err)
	}
	want := &Schema{
		Renames: ddl.Renames{
			Tables: map[string]string{"orders": "purchases"}, Columns: map[ddl.ColumnRef]string{{Table: "orders", Column: "total"}: "sum"},
		},
		Tables: []*driver.Table{{
			Name: "orders", Entity: "Order", Key: []int{0},
			Columns: []driver.Column{
				{Name: "id", Field: "ID", Kind: value.KindString, Size: 64, Auto: true},
				{Name: "parent_id", Field: "ParentID", Kind: value.KindString, Size: 64, Nullable: true},
				{Name: "paid", Field: "Paid", Kind: value.KindBool},
				{Name: "rank", Field: "Rank", Kind: value.KindInt, Min: -128, Max: 127},
				{Name: "weight", Field: "Weight", Kind: value.KindFloat},
				{Name: "photo", Field: "Photo", Kind: value.KindBytes, Nullable: true},
				{Name: "gone_at", Field: "GoneAt", Kind: value.KindTime, Nullable: true, Deleted: true},
				{Name: "total", Field: "Total", Kind: value.KindDecimal},
				{Name: "token", Field: "Token", Kind: value.KindUUID},
				{Name: "extra", Field: "Extra", Kind: value.KindJSON},
				{Name: "version", Field: "Version", Kind: value.KindInt, Version: true},
			},
			Indexes: []driver.Index{
				{Name: "uq_orders_token", Unique: true, Columns: []driver.Order{{Column: 8}}},
				{Name: "idx_orders_parent_id_desc", Columns: []driver.Order{{Column: 1, Desc: true}, {Column: 0}}},
			},
			ForeignKeys: []driver.ForeignKey{{Name: "fk_orders_parent_id", Columns: []int{1}, Table: "orders"}},
			Owned: []*driver.Table{{
				Name: "order_lines", Entity: "Order.Lines", Key: []int{0, 1},
				Columns: []driver.Column{
					{Name: "root_id", Field: "RootID", Kind: value.KindString, Size: 64},
					{Name: "root_position", Field: "RootPosition", Kind: value.KindInt},
				},
				ForeignKeys: []driver.ForeignKey{{Name: "fk_order_lines_root_id", Columns: []int{0}, Table: "orders", Cascade: true}},
			}},
		}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("read (-want +got):\n%s", diff)
	}
	if written, err := want.Format(); err != nil || string(written) != sample(t) {
		t.Errorf("error %v; wrote (-want +got):\n%s", err, cmp.Diff(sample(t), string(written)))
	}
}

func TestTextAsEditorsSaveIt(t *testing.T) {
	const want = "version: 1\n# é\n"
	windows := strings.ReplaceAll(want, "\n", "\r\n")
	saved := []string{want, windows, "\uFEFF" + windows, strings.ReplaceAll(want, "\n", "\r")}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(windows)
		if err != nil {
			t.Fatal(err)
		}
		saved = append(saved, text)
	}
	for _, text := range saved {
		if got := string(Text([]byte(text))); got != want {
			t.Errorf("%q gave %q", text, got)
		}
	}
}

func TestParseConfig(t *testing.T) {
	for text, want := range map[string]string{
		"version: 1\nbackends: [memory, Postgres, mariadb, memory]": "mysql postgresql memory",
		"\uFEFFversion: 1\r\nbackends:\r\n  - sqlite3\r\n":          "sqlite",
		"version: 1\nbackends: sqlite, memory":                      "sqlite memory",
		"version: 1\nbackends: []":                                  "",

		"version: 1\nbackend: [sqlite]":                  `isostore.yaml:2: unknown key "backend"; did you mean "backends"?`,
		"version: 1\n\nbackends: [sqllite]":              `isostore.yaml:3: unknown backend "sqllite"; did you mean "sqlite"?`,
		"version: 1\nbackends: []\nrow_models: none":     "isostore.yaml:3: row_models is true or false, with no quotes",
		"version: 2\nbackends: []\nnull_package: arondl": `isostore.yaml:3: unknown null_package "arondl"; did you mean "aarondl"?`,
		"version: 1\nbackends:":                          "isostore.yaml needs a list of backends, such as `backends: [postgresql, memory]`",
		"version: 3\nengines: [sqlite]":                  "isostore.yaml has format version 3, and this isostore knows only 2; upgrade isostore",
		"version: 1 # caf\xe9":                           "isostore.yaml is in a legacy encoding; save it as UTF-8",
		"backends: [sqlite]":                             "isostore.yaml has no format version; set its version to 1",
	} {
		config, err := ParseConfig([]byte(text))
		got := strings.Join(config.Backends, " ")
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q:\ngot  %s\nwant %s", text, got, want)
		}
	}
}

// A damaged schema must be refused here: the commands that use it trust its every index.
func TestDamagedSchema(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"version": 1`, `"version": 2, "views": []`, "format version 2"},
		{`"tables"`, "<<<<<<< HEAD", "db/schema.json:3: invalid character '<'"},
		{`"nullable"`, `"nulable"`, `unknown key "nulable"; did you mean "nullable"?`},
		{`"decimal"`, `"numeric"`, `column orders.total: unknown kind "numeric"`},
		{`"parent_id DESC"`, `"parent DESC"`, `table orders has no column "parent"`},
		{`"name": "paid"`, `"name": "rank"`, "two columns named rank"},
		{`"name": "paid"`, `"name": "paid\" --"`, "is not a valid name"},
		{`"name": "order_lines"`, `"name": "orders"`, "two tables are named orders"},
		{`"table": "orders"`, `"table": "order_lines"`, "fk_orders_parent_id does not match"},
	} {
		if _, err := ParseSchema([]byte(strings.Replace(sample(t), c.old, c.new, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got the error %v, want %s", c.new, err, c.want)
		}
	}
}

func TestFindProjectStopsAtTheModule(t *testing.T) {
	outer := t.TempDir()
	inner := filepath.Join(outer, "inner")
	err := errors.Join(os.Mkdir(inner, 0o755), os.WriteFile(filepath.Join(inner, "go.mod"), nil, 0o644),
		os.WriteFile(filepath.Join(outer, ConfigPath), Config{}.Format(), 0o644))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := FindProject(inner); !errors.Is(err, ErrNoProject) {
		t.Errorf("got the error %v", err)
	}
}

// Two columns that swapped names look the same before and after, so only the record tells.
func TestRenamesApplyOnce(t *testing.T) {
	tables := []*driver.Table{{Name: "t", Columns: []driver.Column{{Name: "a"}, {Name: "b"}}}}
	swap := map[ddl.ColumnRef]string{{Table: "t", Column: "a"}: "b", {Table: "t", Column: "b"}: "a"}
	before, after := &Schema{Tables: tables}, &Schema{Tables: tables, Renames: ddl.Renames{Columns: swap, Tables: map[string]string{"t": "never"}}}
	if got := after.RenamesSince(before); !cmp.Equal(got.Columns, swap) || len(got.Tables) > 0 {
		t.Errorf("the first time: %v", got)
	}
	if got := after.RenamesSince(after); len(got.Columns) > 0 {
		t.Errorf("the second time: %v", got)
	}
}

func TestOnline(t *testing.T) {
	for text, want := range map[string]string{
		"true": "true <nil>", "yes": "true <nil>", "False": "false <nil>",
		"": "false isostore.yaml:3: online is true or false, with no quotes", "ture": "false isostore.yaml:3: online is true or false, with no quotes",
	} {
		config, err := ParseConfig([]byte("version: 1\nbackends: [sqlite]\nonline: " + text))
		if got := fmt.Sprint(config.Online, err); got != want {
			t.Errorf("online: %s gave %s, want %s", text, got, want)
		}
	}
}

func TestDefaultsSurviveTheFile(t *testing.T) {
	schema, err := ParseSchema([]byte(sample(t)))
	if err != nil {
		t.Fatal(err)
	}
	others := map[value.Kind]string{
		value.KindBool: "true", value.KindInt: "-7", value.KindFloat: "0.1", value.KindString: `"é"`, value.KindBytes: "0x00ff",
		value.KindTime: "2030-01-02T03:04:05.000006Z", value.KindDecimal: "-1.5", value.KindJSON: "[ 1 ]",
		value.KindUUID: "f47ac10b-58cc-4372-a567-0e02b2c3d479",
	}
	for _, zero := range []bool{true, false} {
		for i := range schema.Tables[0].Columns {
			c := &schema.Tables[0].Columns[i]
			if c.Default, err = ParseValue(c, others[c.Kind]); err != nil {
				t.Fatal(err)
			}
			if zero {
				c.Default = ddl.Zero(c)
			}
		}
		text, err := schema.Format()
		if err != nil {
			t.Fatal(err)
		}
		if again, err := ParseSchema(text); err != nil || !slices.EqualFunc(again.Tables[0].Columns, schema.Tables[0].Columns,
			func(a, b driver.Column) bool { return a.Default == b.Default }) {
			t.Errorf("the defaults changed (%v) in:\n%s", err, text)
		}
	}
}
