package ddl_test

import (
	"slices"
	"strings"
	"testing"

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
		ddl.MySQL:      "ALTER TABLE `books` ADD COLUMN `version` BIGINT NOT NULL DEFAULT 1;",
		ddl.PostgreSQL: `ALTER TABLE "books" ADD COLUMN "version" BIGINT NOT NULL DEFAULT 1;`,
		ddl.Spanner:    "ALTER TABLE `books` ADD COLUMN `version` INT64 NOT NULL DEFAULT (1);",
		ddl.SQLite:     `ALTER TABLE "books" ADD COLUMN "version" INTEGER NOT NULL DEFAULT 1;`,
	} {
		if _, got, _ := strings.Cut(ddl.Diff(backend, before, after, ddl.Renames{}), "+goose Up"); strings.TrimSpace(got) != want {
			t.Errorf("got:%s\nwant:\n%s", got, want)
		}
	}
	if got := ddl.Diff(ddl.SQLite, before, books(func(b *driver.Table) { b.Columns[1].Size = 200 }), ddl.Renames{}); got != "" {
		t.Errorf("SQLite stores no size, yet got:\n%s", got)
	}
}
