package migrations

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/value"
)

const knowsIDAndN = "-- isostore:rebuild counters columns=id,n indexes=\n"

// quoted spells SQL, written with double quotes and BIGINT, as the generator would for the backend.
func (d database) quoted(sql string) string {
	if d.backend == backends.Spanner {
		sql = strings.NewReplacer("BIGINT", "INT64", `, PRIMARY KEY ("id"))`, `) PRIMARY KEY ("id")`).Replace(sql)
	}
	if d.backend == backends.MySQL || d.backend == backends.Spanner {
		sql = strings.ReplaceAll(sql, `"`, "`")
	}
	return sql
}

// rebuild returns a file that increments the counter, and then copies its table. With no
// declaration, the step is as version 1 wrote it.
func (d database) rebuild(declaration string, then ...string) string {
	return d.quoted(up(append([]string{
		increment,
		declaration + `CREATE TABLE "isostore_scratch_1" ("id" BIGINT NOT NULL, "n" BIGINT NOT NULL, PRIMARY KEY ("id"))`,
		`INSERT INTO "isostore_scratch_1" ("id", "n") SELECT o."id", o."n" FROM "counters" AS o`,
		`DROP TABLE "counters"`,
		`ALTER TABLE "isostore_scratch_1" RENAME TO "counters"`,
	}, then...)...))
}

func (d database) addExtra() string {
	return d.quoted(up(seed, `ALTER TABLE "counters" ADD COLUMN "extra" BIGINT`))
}

func TestRebuild(t *testing.T) {
	onBackends(t, storedBackends(), map[string]func(*testing.T, database){
		"an unknown column":                    testAnUnknownColumn,
		"a column that the same file adds":     testAColumnOfTheSameFile,
		"an index made by hand":                testAnIndexMadeByHand,
		"version 1, another branch's column":   testVersion1AndAnotherBranch,
		"version 1, a column made by hand":     testVersion1AndAHandMadeColumn,
		"version 1, a column that is dropped":  testVersion1DropsAColumn,
		"version 1, a history that lost parts": testVersion1History,
	})
}

func wantRefusal(t *testing.T, db *store.DB, err error, texts ...string) {
	t.Helper()
	if wantError(t, err, texts...); !errors.Is(err, store.ErrInvalid) {
		t.Errorf("got %v, want ErrInvalid", err)
	}
	wantCounter(t, db, 0) // Not even the statement before the step has run.
}

func testAnUnknownColumn(t *testing.T, d database) {
	db, err := d.migrate(t, d.addExtra(), d.rebuild(knowsIDAndN))
	wantRefusal(t, db, err, "00003_step.sql", "counters", "the column extra", "--rebase")
	db, err = d.migrate(t, d.addExtra(), d.rebuild(strings.Replace(knowsIDAndN, "id,n", "id,n,extra", 1)))
	must(t, err)
	wantCounter(t, db, 1)
}

func testAColumnOfTheSameFile(t *testing.T, d database) {
	_, err := d.migrate(t, d.addExtra()+strings.TrimPrefix(d.rebuild(knowsIDAndN), "-- +goose Up\n"))
	wantError(t, err, "the column extra")
}

func testAnIndexMadeByHand(t *testing.T, d database) {
	const unique = "CREATE UNIQUE INDEX uq_by_hand ON counters (n)"
	files := []string{up(seed, unique), d.rebuild(knowsIDAndN)}
	db, err := d.migrate(t, files...)
	if d.backend != backends.SQLite {
		wantRefusal(t, db, err, "cannot keep the index uq_by_hand")
		files[1] = d.rebuild(knowsIDAndN, unique)
		if d.backend == backends.Spanner { // It drops no table that has an index.
			files[1] = strings.Replace(files[1], increment, increment+";\nDROP INDEX uq_by_hand", 1)
		}
		_, err = d.migrate(t, files...)
	}
	must(t, err)
	if _, err := d.migrate(t, append(files, up("INSERT INTO counters (id, n) VALUES (2, 1)"))...); !errors.Is(err, store.ErrDuplicateKey) {
		t.Errorf("got %v, want the index still to refuse a duplicate", err)
	}
}

// Two branches wrote 00002, and the one that rebuilds the table was renumbered.
func testVersion1AndAnotherBranch(t *testing.T, d database) {
	_, err := d.migrate(t, d.addExtra())
	must(t, err)
	merged := counters()
	merged.Columns = append(merged.Columns, driver.Column{Name: "extra", Kind: value.KindInt, Nullable: true})
	files := fstest.MapFS{}
	for i, text := range []string{ddl.Create(d.backend, []*driver.Table{counters()}), d.addExtra(), d.rebuild("")} {
		files[fmt.Sprintf("%s/migrations/%05d_step.sql", d.backend, i+1)] = &fstest.MapFile{Data: []byte(text)}
	}
	engines := []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}}
	db, err := store.Open(t.Context(), d.url, store.Schema{Tables: []*driver.Table{merged}, Migrations: files}, engines)
	must(t, err)
	defer db.Close()
	wantRefusal(t, db, db.Migrate(t.Context()), "the column extra", "-- isostore:rebuild counters columns=")
}

func testVersion1AndAHandMadeColumn(t *testing.T, d database) {
	byHand := strings.NewReplacer(`"`, "", "`", "").Replace(d.addExtra())
	_, err := d.migrate(t, byHand)
	must(t, err)
	db, err := d.migrate(t, byHand, d.rebuild(""))
	wantRefusal(t, db, err, "the column extra")
}

func testVersion1DropsAColumn(t *testing.T, d database) {
	_, err := d.migrate(t, d.addExtra())
	must(t, err)
	db, err := d.migrate(t, d.addExtra(), d.rebuild(""))
	must(t, err)
	wantCounter(t, db, 1)
}

// Files that ran long ago must still set up a new database.
func testVersion1History(t *testing.T, d database) {
	byHand := []string{seed, d.quoted("ALTER TABLE counters ADD COLUMN extra BIGINT"), addIndex, "CREATE INDEX ix_extra ON counters (extra)"}
	if d.backend == backends.Spanner {
		byHand = byHand[:2]
	}
	db, err := d.migrate(t, up(byHand...), d.rebuild(""), up(addIndex))
	must(t, err)
	wantCounter(t, db, 1)
}

func TestRebuildOnSQLite(t *testing.T) {
	onBackends(t, []string{backends.SQLite}, map[string]func(*testing.T, database){
		"keeps triggers and views": func(t *testing.T, d database) {
			byHand := up(seed, "CREATE TABLE log (n)", "CREATE VIEW totals AS SELECT sum(n) AS n FROM counters",
				"CREATE TRIGGER logs AFTER DELETE ON counters BEGIN INSERT INTO log VALUES (old.n + 10); END",
				"CREATE TRIGGER restores AFTER INSERT ON log BEGIN INSERT INTO counters VALUES (1, new.n); END")
			use := up("DELETE FROM counters", "UPDATE counters SET n = 2 * (SELECT n FROM totals)")
			db, err := d.migrate(t, byHand, d.rebuild(knowsIDAndN), use)
			must(t, err)
			wantCounter(t, db, 22)
		},
		"refuses what uses a column that goes": func(t *testing.T, d database) {
			files := []string{d.addExtra(), up(`CREATE INDEX ix_extra ON counters ("extra")`)}
			_, err := d.migrate(t, files...)
			must(t, err)
			for _, declaration := range []string{"", strings.Replace(knowsIDAndN, "id,n", "id,n,extra", 1)} {
				db, err := d.migrate(t, append(slices.Clone(files), d.rebuild(declaration))...)
				wantRefusal(t, db, err, "without the column extra", "cannot keep ix_extra")
			}
		},
	})
}
