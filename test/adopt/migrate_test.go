package adopt

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// edit replaces what a pattern matches in a file of the model.
func (p *project) edit(t *testing.T, file, pattern, with string) {
	t.Helper()
	old := regexp.MustCompile(strings.ReplaceAll(pattern, "´", "`"))
	if !old.Match(p.files[file]) {
		t.Fatalf("%s has no %s", file, pattern)
	}
	p.files[file] = old.ReplaceAll(p.files[file], []byte(strings.ReplaceAll(with, "´", "`")))
}

// The migrations are those that a new database runs, and know nothing of the adopted one's names and types.
func TestLaterChangesMigrateTheAdoptedTables(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		p := awkward(t, backend, url)
		step := func(name string, edit func()) *store.DB {
			t.Helper()
			edit()
			p.migrate(t)
			db := p.open(t, url)
			if err := db.Migrate(t.Context()); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if differences, err := drift.Find(t.Context(), db, p.schema.Tables); err != nil || differences != nil {
				t.Fatalf("%s: %q, %v", name, differences, err)
			}
			return db
		}
		db := p.open(t, url)
		wantError(t, db.Migrate(t.Context()), store.ErrInvalid)
		must(t, db.Baseline(t.Context()))
		must(t, db.Baseline(t.Context()))
		before := len(allRows(t, db, tableOf(t, db, "stock_items")))

		step("add", func() {
			p.edit(t, "stock_item.go", `\n\n\tReadonlyReference`, "\nShelf string ´store:\"index,fill=top\"´\nMain *string ´store:\"ref=Category\"´$0")
			p.files["review.go"] = []byte("package model\n//isostore:entity\ntype Review struct {\nID int64\nItemID int64 `store:\"ref=StockItem\"`\n}")
		})
		step("drop indexes", func() {
			p.edit(t, "category.go", `(Title.*)index,?`, "$1")
			p.edit(t, "stock_item.go", `(CheckedAt.*)index`, "$1")
			if backend != backends.SQLite { // A UNIQUE constraint of SQLite's goes only with its table.
				p.edit(t, "stock_item.go", `(Name.*)unique,?`, "$1")
			}
		})
		step("loosen", func() {
			p.edit(t, "category.go", `Title\s+string`, "Title *string")
			if backend != backends.SQLite { // That would be a rebuild, which a CHECK stops.
				p.edit(t, "stock_item.go", `(UnitPrice\s+)`, "$1*")
				p.edit(t, "stock_item.go", `(Code.*)size=4`, "${1}size=30")
			}
		})
		step("drop a reference", func() {
			p.edit(t, "category.go", `ref=Category`, "size=12")
			p.edit(t, "category.go", `\n.*Parent\s+(\[\])?\*Category.*`, "")
		})
		db = step("rename", func() { p.edit(t, "stock_item.go", `Count(\s+\S+).*`, "Amount$1 ´store:\"was=count\"´") })

		schema, err := live.Read(t.Context(), db)
		must(t, err)
		items := schema.Table("stock_items")
		if price := items.Column("unit_price"); price.Default == "" || price.Scale != 2 && backend != backends.Spanner {
			t.Errorf("the price has lost its type or its default: %+v", price)
		}
		if title := schema.Table("categories").Column("title"); !title.Nullable || title.Default == "" && backend == backends.SQLite {
			t.Errorf("the title is %+v", title)
		}
		if slices.ContainsFunc(items.Indexes, func(ix *live.Index) bool { return ix.Name == "by_checked" }) || len(schema.Table("categories").ForeignKeys) > 0 {
			t.Error("the index or the foreign key that the model lost is still there")
		}
		table := tableOf(t, db, "stock_items")
		if rows := allRows(t, db, table); len(rows) != before || rows[0][columnOf(table, "Shelf")] != value.String("top") || rows[0][columnOf(table, "Amount")] != value.Int(-7) {
			t.Errorf("the rows are now %v", rows)
		}
		_, err = transfer.Copy(t.Context(), db, p.open(t, "sqlite::memory:"), transfer.Options{DropUnmodelled: true})
		must(t, err)

		if backend == backends.SQLite {
			p.edit(t, "stock_item.go", `(UnitPrice\s+)`, "$1*")
			p.migrate(t)
			wantError(t, p.open(t, url).Migrate(t.Context()), store.ErrInvalid, "Stock Items", "CHECK")
		}
	})
}

func TestARebuildKeepsTheNamesAndUniqueConstraints(t *testing.T) {
	on(t, []string{backends.SQLite}, func(t *testing.T, _, url string) {
		execute(t, url, `CREATE TABLE "Price List" ("Row No" INTEGER PRIMARY KEY, "Unit Price" NUMERIC(5,2) NOT NULL DEFAULT (1 + 1), code TEXT UNIQUE);
INSERT INTO "Price List" VALUES (1, 2.5, 'a')`)
		p := adopted(t, url)
		must(t, p.open(t, url).Baseline(t.Context()))
		p.edit(t, "price_list.go", `(UnitPrice\s+)`, "$1*")
		p.migrate(t)
		db := p.open(t, url)
		must(t, db.Migrate(t.Context()))
		execute(t, url, `INSERT INTO "Price List" (code) VALUES ('b')`)
		if sum := ask(t, db, `SELECT CAST(sum("Unit Price") AS TEXT) FROM "Price List" WHERE typeof("Unit Price") <> 'text'`); sum != "4.5" {
			t.Errorf("the prices add up to %s", sum)
		}
		wantError(t, rowsIn(db, db.Tables()[0]).Create(t.Context(), &value.Row{value.Int(0), {}, value.String("a")}), store.ErrDuplicateKey, "Code")
	})
}

func TestADatabaseThatRanItsMigrationNeedsNoBaseline(t *testing.T) {
	on(t, []string{backends.SQLite}, func(t *testing.T, _, url string) {
		db := byHand(t, handWritten).open(t, url)
		wantError(t, db.Baseline(t.Context()), store.ErrInvalid, "table members is missing")
		must(t, db.Migrate(t.Context()))
		wantError(t, db.Baseline(t.Context()), store.ErrInvalid, "needs no baseline")
	})
}

// The writes of another program reach the target too, as the store reads them.
func TestAnAdoptedDatabaseMoves(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		execute(t, url, membersTable[backend]+";\nALTER TABLE members ADD COLUMN opens TIME;\nINSERT INTO members (name) VALUES ('ann')")
		ctx, p := t.Context(), byHand(t, handWritten)
		from, to := p.open(t, url), p.open(t, "sqlite:"+filepath.Join(t.TempDir(), "new.db"))
		must(t, from.Baseline(ctx))
		move, err := transfer.NewMove(from, to, transfer.MoveOptions{})
		must(t, err)
		_, err = move.Start(ctx)
		wantError(t, err, transfer.ErrUnmodelled, "members.opens")

		move, err = transfer.NewMove(from, to, transfer.MoveOptions{DropUnmodelled: true})
		must(t, err)
		_, err = move.Start(ctx)
		must(t, err)
		_, err = sqlexec.New(ctx, from).ExecContext(ctx, "INSERT INTO members (name, seen) VALUES ('Bob', '2024-05-01 09:00:00')")
		must(t, err)
		_, _, err = move.Switch(ctx)
		must(t, err)
		if report, err := transfer.Verify(ctx, from, to, transfer.Options{}); err != nil || report.Tables[0].Target != 2 {
			t.Errorf("after the switch: %v, %v", report, err)
		}
	})
}

func TestMoreTablesAreAdoptedLater(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		script := `CREATE TABLE shelves (id INT PRIMARY KEY);
CREATE TABLE boxes (id INT PRIMARY KEY, shelf_id INT NOT NULL, n INT NOT NULL, FOREIGN KEY (shelf_id) REFERENCES shelves (id))`
		if backend == backends.Spanner {
			script = `CREATE TABLE shelves (id INT64 NOT NULL) PRIMARY KEY (id);
CREATE TABLE boxes (id INT64 NOT NULL, shelf_id INT64 NOT NULL, n INT64 NOT NULL, FOREIGN KEY (shelf_id) REFERENCES shelves (id)) PRIMARY KEY (id)`
		}
		execute(t, url, script)
		ctx, p := t.Context(), byHand(t, "//isostore:entity table=shelves\ntype Shelf struct{ ID int64 }")
		must(t, p.open(t, url).Baseline(ctx))
		wantError(t, byHand(t, handWritten).open(t, url).Baseline(ctx), store.ErrInvalid, "00001_init.sql") // another project's
		p.files["box.go"] = []byte("package model\n//isostore:entity\ntype Box struct {\nID int64\nShelfID int64 `store:\"ref=Shelf\"`\nN int64 `store:\"index\"`\n}")
		p.migrate(t)
		db := p.open(t, url)
		wantError(t, db.Baseline(ctx), store.ErrInvalid, "idx_boxes_n is missing")
		execute(t, url, "CREATE INDEX by_n ON boxes (n)")
		must(t, db.Baseline(ctx))

		// Neither a table that the database lacks nor a change is recorded.
		p.files["lid.go"] = []byte("package model\n//isostore:entity\ntype Lid struct{ ID int64 }")
		p.migrate(t)
		p.edit(t, "box.go", `store:"index"`, "")
		p.migrate(t)
		db = p.open(t, url)
		must(t, db.Baseline(ctx))
		must(t, db.Migrate(ctx))
		schema, err := live.Read(ctx, db)
		must(t, err)
		if differences := schema.Differences(db.Tables()); differences != nil || !schema.Baseline.Lists("shelves") ||
			slices.ContainsFunc(schema.Table("boxes").Indexes, func(ix *live.Index) bool { return ix.Name == "by_n" }) {
			t.Errorf("the baseline has lost a table, the index by_n was kept, or %q", differences)
		}
	})
}

func TestMigrationsThatAnotherToolRanMakeOwnTables(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		p := byHand(t, "import \"time\"\n//isostore:entity\ntype Visit struct {\nID string\nAt time.Time ´store:\"sort\"´\n}")
		script := regexp.MustCompile(`(?m)^--.*`).ReplaceAllString(string(p.migrations[backend+"/migrations/00001_init.sql"].Data), "")
		execute(t, url, script)
		db := p.open(t, url)
		catalog, err := live.CatalogOf(db)
		must(t, err)
		schema, err := live.ReadAll(t.Context(), backend, catalog)
		must(t, err)
		allRows(t, db, db.Tables()[0])
		// Only a server's own tables get the combined statements.
		if d, ok := db.Driver().(interface{ Distant() bool }); backend != backends.SQLite && (!ok || !d.Distant()) {
			t.Error("the store uses the rules of an adopted table")
		}
		if schema.FindSignature(db.Tables()); schema.Migrated || schema.Adopted(db.Tables()[0]) {
			t.Error("the table is taken for an adopted one")
		}
	})
}

func TestAFoldIndexIsAddedToAnAdoptedTable(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		charset := map[string]string{backends.MySQL: " CHARSET=latin1"}[backend]
		execute(t, url, "CREATE TABLE words (id INT PRIMARY KEY, word VARCHAR(8) NOT NULL)"+charset+";\nINSERT INTO words VALUES (1, 'Été'), (2, 'ete')")
		ctx, p := t.Context(), adopted(t, url)
		must(t, p.open(t, url).Baseline(ctx))
		p.edit(t, "word.go", `size=8`, "size=8,unique,fold")
		p.migrate(t)
		db := p.open(t, url)
		must(t, db.Migrate(ctx))
		words, word := rowsIn(db, db.Tables()[0]), store.NewStringField[value.Row](1, value.String[string])
		for text, want := range map[string]uint64{"éTÉ": 1, "ETE": 1, "éte": 0, "ētē": 0} {
			if n, err := words.Count(ctx, store.Listing[value.Row]{Where: word.EqFold(text)}); n != want || err != nil {
				t.Errorf("%d words are %q in any case, %v; want %d", n, text, err, want)
			}
		}
		wantError(t, words.Create(ctx, &value.Row{value.Int(3), value.String("ÉTÉ")}), store.ErrDuplicateKey, "Word")
	})
}
