package adopt

import (
	"context"
	"slices"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// thereAndBack moves an adopted database to SQLite. Each function changes the side in use, before a switch.
func thereAndBack(t *testing.T, p *project, url string, there, back func(*store.DB)) {
	t.Helper()
	ctx, sides := t.Context(), []*store.DB{p.open(t, url), p.open(t, testserver.Use(t, backends.SQLite).NewDatabase(t))}
	must(t, sides[0].Baseline(ctx))
	for i, change := range []func(*store.DB){there, back} {
		move, err := transfer.NewMove(sides[i], sides[1-i], transfer.MoveOptions{DropUnmodelled: true})
		must(t, err)
		if i == 0 {
			_, err = move.Start(ctx)
			must(t, err)
		}
		change(sides[i])
		var want [][]value.Row
		for _, table := range sides[i].Tables() {
			want = append(want, allRows(t, sides[i], table))
		}
		if _, report, err := move.Switch(ctx); err != nil {
			t.Fatalf("%v: %+v", err, report)
		}
		for j, table := range sides[i].Tables() {
			if got := allRows(t, sides[1-i], table); !slices.EqualFunc(got, want[j], slices.Equal) {
				t.Errorf("%s has %v, want %v", table.Name, got, want[j])
			}
		}
		if i == 1 {
			_, _, err = move.Finish(ctx)
			must(t, err)
		}
	}
}

func change(t *testing.T, db *store.DB, table, field string, v value.Value) {
	t.Helper()
	must(t, db.Do(t.Context(), "Update", true, func(ctx context.Context, s driver.Session) error {
		model := tableOf(t, db, table)
		_, err := s.Update(ctx, model, driver.Cond{}, []driver.Assignment{{Column: columnOf(model, field), Value: v}})
		return err
	}))
}

func TestAwkwardTablesMoveAndComeBack(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		p := awkward(t, backend, url)
		must(t, p.open(t, url).Baseline(t.Context()))
		move, err := transfer.NewMove(p.open(t, url), p.open(t, "sqlite::memory:"), transfer.MoveOptions{})
		must(t, err)
		if _, err = move.Start(t.Context()); backend != backends.SQLite { // Its only such column is generated.
			wantError(t, err, transfer.ErrUnmodelled)
		} else if err == nil {
			_, _, err = move.Finish(t.Context())
			must(t, err)
		}
		if backend == backends.Spanner {
			move, err = transfer.NewMove(p.open(t, url), p.open(t, "sqlite::memory:"), transfer.MoveOptions{DropUnmodelled: true})
			must(t, err)
			_, err = move.Start(t.Context())
			wantError(t, err, store.ErrInvalid, "drop the view cheap")
			execute(t, url, "DROP VIEW cheap")
		}
		step := func(id int, title string) func(*store.DB) {
			return func(db *store.DB) {
				must(t, rowsIn(db, tableOf(t, db, "stock_items")).Delete(t.Context(), value.Row{value.Int(id)}))
				change(t, db, "stock_items", "Count", value.Int(id))
				change(t, db, "categories", "Title", value.String(title))
			}
		}
		thereAndBack(t, p, url, step(1, "é"), step(5, "É"))
	})
}

// Another program writes the keys, in its own spelling and its own zone.
func TestMoveCapturesAdoptedKeys(t *testing.T) {
	scripts := map[string][2]string{
		backends.MySQL: {
			"CREATE TABLE Readings (Taken TIMESTAMP(3), Noted DATETIME, code CHAR(4) CHARACTER SET latin1, size ENUM('s','M'), n INT, PRIMARY KEY (Taken, Noted, code, size));\n" +
				"INSERT INTO Readings VALUES ('2024-03-10 02:30:00.125', '2024-03-10 02:30:00', 'a', 's', 1)",
			"SET time_zone = '+05:00';\nINSERT INTO Readings VALUES ('2024-07-01 12:00:00.5', '2024-07-01 12:00:00', 'é ', 'm', 2);\nUPDATE Readings SET code = 'A' WHERE n = 1",
		},
		backends.PostgreSQL: {
			`CREATE TABLE "Readings" ("Taken" timestamptz(3), "Noted" timestamp, code char(4), n integer, PRIMARY KEY ("Taken", "Noted", code));` + "\n" +
				`INSERT INTO "Readings" VALUES ('2024-03-10 02:30:00.125Z', '2024-03-10 02:30:00', 'a', 1)`,
			"SET LOCAL TimeZone = 'Asia/Tokyo';\n" + `INSERT INTO "Readings" VALUES ('2024-07-01 12:00:00.5', '2024-07-01 12:00:00', 'é ', 2);` + "\n" + `UPDATE "Readings" SET code = 'A' WHERE n = 1`,
		},
		backends.SQLite: {
			"CREATE TABLE Readings (Taken DATETIME NOT NULL, code TEXT NOT NULL COLLATE NOCASE, n INTEGER, PRIMARY KEY (Taken, code));\n" +
				"INSERT INTO Readings VALUES ('2024-03-10T02:30:00.125+09:00', 'a', 1)",
			"INSERT INTO Readings VALUES ('2024-07-01 12:00', 'é', 2);\nUPDATE Readings SET code = 'A' WHERE n = 1",
		},
	}
	for _, zone := range []string{"UTC", "America/Sao_Paulo"} {
		on(t, sqlEngines, func(t *testing.T, backend, url string) {
			execute(t, url, scripts[backend][0])
			thereAndBack(t, adopted(t, url), withSetting(url, "stored_zone="+zone),
				func(*store.DB) { execute(t, url, scripts[backend][1]) },
				func(db *store.DB) { change(t, db, "readings", "N", value.Int(7)) })
		})
	}
}
