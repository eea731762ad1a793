package ddl_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func books(edit func(*driver.Table)) []*driver.Table {
	table := &driver.Table{Name: "books", Key: []int{0}, Columns: []driver.Column{
		{Name: "id", Kind: value.KindInt},
		{Name: "title", Kind: value.KindString, Size: 100},
		{Name: "stock", Kind: value.KindInt, Nullable: true},
	}}
	edit(table)
	return []*driver.Table{table}
}

func TestLossesNamesEachDestructiveStep(t *testing.T) {
	before := books(func(*driver.Table) {})
	for want, edit := range map[string]func(*driver.Table){
		"drop table books":                                            func(b *driver.Table) { b.Name = "titles" },
		"drop column books.title":                                     func(b *driver.Table) { b.Columns[1].Name = "name" },
		"cut column books.title to a size of 99":                      func(b *driver.Table) { b.Columns[1].Size = 99 },
		"reset column books.stock, whose type changes":                func(b *driver.Table) { b.Columns[2].Kind = value.KindFloat },
		"clamp column books.stock to between 0 and 255":               func(b *driver.Table) { b.Columns[2].Max = 255 },
		"empty table books, whose rows have no value for its new key": func(b *driver.Table) { b.Columns[0].Kind = value.KindUUID },
	} {
		if got := ddl.Losses(before, books(edit), ddl.Renames{}); !slices.Equal(got, []string{want}) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestASmallChangeIsASmallMigration(t *testing.T) {
	before := books(func(*driver.Table) {})
	after := ddl.WithDefaults(before, books(func(b *driver.Table) {
		b.Columns = append(b.Columns, driver.Column{Name: "version", Kind: value.KindInt, Version: true})
	}), ddl.Renames{}, nil)
	for backend, want := range map[string]string{
		backends.MySQL:      "ALTER TABLE `books` ADD COLUMN `version` BIGINT NOT NULL DEFAULT 1;",
		backends.PostgreSQL: `ALTER TABLE "books" ADD COLUMN "version" BIGINT NOT NULL DEFAULT 1;`,
		backends.Spanner:    "ALTER TABLE `books` ADD COLUMN `version` INT64 NOT NULL DEFAULT (1);",
		backends.SQLite:     `ALTER TABLE "books" ADD COLUMN "version" INTEGER NOT NULL DEFAULT 1;`,
	} {
		if _, got, _ := strings.Cut(ddl.Diff(backend, before, after, ddl.Renames{}), "+goose Up"); strings.TrimSpace(got) != want {
			t.Errorf("got:%s\nwant:\n%s", got, want)
		}
	}
	if got := ddl.Diff(backends.SQLite, before, books(func(b *driver.Table) { b.Columns[1].Size = 200 }), ddl.Renames{}); got != "" {
		t.Errorf("SQLite stores no size, yet got:\n%s", got)
	}
}

// shop has an index and a foreign key, named after their table as the generator does.
func shop(name string, edit func(*driver.Table)) []*driver.Table {
	return books(func(b *driver.Table) {
		b.Name = name
		b.Indexes = []driver.Index{{Name: "idx_" + name + "_stock", Columns: []driver.Order{{Column: 2}, {Column: 0}}}}
		b.ForeignKeys = []driver.ForeignKey{{Name: "fk_" + name + "_stock", Columns: []int{2}, Table: name}}
		edit(b)
	})
}

func TestARenamedTableKeepsItsIndexesAndRows(t *testing.T) {
	before, after := shop("books", func(*driver.Table) {}), shop("titles", func(*driver.Table) {})
	for backend, want := range map[string]string{
		backends.MySQL:      "RENAME INDEX `idx_books_stock` TO `idx_titles_stock`",
		backends.PostgreSQL: `ALTER INDEX "idx_books_stock" RENAME TO "idx_titles_stock"`,
	} {
		renames := ddl.Renames{Tables: map[string]string{"titles": "books"}}
		if got := ddl.Diff(backend, before, after, renames); !strings.Contains(got, want) || strings.Contains(got, "CREATE") {
			t.Errorf("got:\n%s\nwant %s, and nothing created", got, want)
		}
	}
}

func TestStallsAreNamedOnlyWhereTheyHappen(t *testing.T) {
	before := books(func(*driver.Table) {})
	add := func(c driver.Column) []*driver.Table {
		return books(func(b *driver.Table) { b.Columns = append(b.Columns, c) })
	}
	for name, c := range map[string]struct {
		after []*driver.Table
		want  []string
	}{
		"a required field":   {add(driver.Column{Name: "pages", Kind: value.KindInt}), nil},
		"a required text":    {add(driver.Column{Name: "blurb", Kind: value.KindString}), nil},
		"a required json":    {add(driver.Column{Name: "tags", Kind: value.KindJSON}), []string{backends.MySQL}},
		"an index and a ref": {shop("books", func(*driver.Table) {}), []string{backends.SQLite}},
		"a dropped table":    {nil, []string{backends.SQLite}},
		"a larger size":      {books(func(b *driver.Table) { b.Columns[1].Size = 200 }), nil},
		"to text":            {books(func(b *driver.Table) { b.Columns[1].Size = 0 }), []string{backends.MySQL}},
		"another key":        {books(func(b *driver.Table) { b.Key = []int{1} }), []string{backends.MySQL, backends.PostgreSQL, backends.Spanner, backends.SQLite}},
	} {
		after := ddl.WithDefaults(before, c.after, ddl.Renames{}, nil)
		got := slices.DeleteFunc([]string{backends.MySQL, backends.PostgreSQL, backends.Spanner, backends.SQLite}, func(backend string) bool {
			return ddl.Stalls(backend, before, after, ddl.Renames{}) == nil
		})
		if !slices.Equal(got, c.want) {
			t.Errorf("%s stalls %q, want %q", name, got, c.want)
		}
	}
}

func TestHazardsOfANewField(t *testing.T) {
	before := books(func(*driver.Table) {})
	shelves := &driver.Table{Name: "shelves", Key: []int{0}, Columns: []driver.Column{{Name: "id", Kind: value.KindInt}}}
	for _, c := range []struct {
		column driver.Column
		ref    string
		risk   ddl.Risk
		want   string
	}{
		{driver.Column{Kind: value.KindInt, Version: true}, "", ddl.Caution, "does not raise books.added"},
		{driver.Column{Kind: value.KindBool, Deleted: true}, "", ddl.Caution, "rows that books.added marks"},
		{driver.Column{Kind: value.KindInt, Default: value.Int(7)}, "books", ddl.Caution, "unless books has the row"},
		{driver.Column{Kind: value.KindInt, Default: value.Int(7)}, "shelves", ddl.Unsafe, "the new table shelves"},
	} {
		after := books(func(b *driver.Table) {
			c.column.Name = "added"
			if b.Columns = append(b.Columns, c.column); c.ref != "" {
				b.ForeignKeys = []driver.ForeignKey{{Name: "fk_added", Columns: []int{3}, Table: c.ref}}
			}
		})
		if got := ddl.Hazards(before, append(after, shelves), ddl.Renames{}); len(got) != 1 || got[0].Risk != c.risk || !strings.Contains(got[0].Problem, c.want) {
			t.Errorf("got %v, want one of risk %d that says %q", got, c.risk, c.want)
		}
	}
}

// One unique index gives way to another with no moment at which neither binds.
func TestTheLooserOfTwoUniqueIndexesHoldsDuringADeploy(t *testing.T) {
	unique := func(name string, columns ...driver.Order) []*driver.Table {
		return books(func(b *driver.Table) { b.Indexes = []driver.Index{{Name: name, Unique: true, Columns: columns}} })
	}
	strict, loose := unique("strict", driver.Order{Column: 1}), unique("loose", driver.Order{Column: 1}, driver.Order{Column: 2})
	for _, interim := range [][]*driver.Table{ddl.Interim(strict, loose), ddl.Interim(loose, strict)} {
		if got := interim[0].Indexes; len(got) != 1 || got[0].Name != "loose" {
			t.Errorf("got the indexes %v, want the loose one", got)
		}
	}
	if got := ddl.Interim(books(func(*driver.Table) {}), strict)[0].Indexes; len(got) != 1 || got[0].Unique {
		t.Errorf("got the indexes %v, want a plain one until the first unique one is built", got)
	}
	if text := ddl.Diff(backends.MySQL, strict, loose, ddl.Renames{}); strings.Index(text, "DROP INDEX") < strings.Index(text, "CREATE UNIQUE") {
		t.Errorf("the old index goes first:\n%s", text)
	}
}

// Users' migrations hold fingerprints, so these must never change.
func TestFingerprints(t *testing.T) {
	roots := shop("books", func(b *driver.Table) { b.Columns[1].Default = value.String("it's") })
	for backend, want := range map[string]string{backends.MySQL: "b8a059240202", backends.PostgreSQL: "4822f34db5ff", backends.Spanner: "471c93d92d64", backends.SQLite: "9c8faf9648bb"} {
		if got := ddl.Fingerprint(backend, roots); got != want {
			t.Errorf("%s: got %s, want %s", backend, got, want)
		}
	}
}
