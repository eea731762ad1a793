package migrations

import (
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
)

func TestHandWrittenFiles(t *testing.T) {
	onBackends(t, storedBackends(), map[string]func(*testing.T, database){
		"a statement that is commented out": func(t *testing.T, d database) {
			const off = "/*\nSELECT 1;\nDELETE FROM counters WHERE TRUE;\n"
			db, err := d.migrate(t, up(seed), "-- +goose Up\n"+off+"-- */\n", up(off+"*/\n"+increment, off+"*/ "+addIndex)+off+"*/")
			must(t, err)
			wantCounter(t, db, 1)
			_, err = d.migrate(t, up(seed), "-- +goose Up\n"+off+"-- */\n", up(off+"*/\n"+increment, off+"*/ "+addIndex)+off+"*/", "-- +goose Up\n"+off)
			wantError(t, err, "00005_step.sql:2: the comment that opens here is never closed")
		},
	})
}

func TestBodiesWithSemicolons(t *testing.T) {
	onBackends(t, sqlBackends(), map[string]func(*testing.T, database){
		"a string": func(t *testing.T, d database) {
			db, err := d.migrate(t, up(seed, "UPDATE counters SET n = length('a;\n-- b;\n')"))
			must(t, err)
			wantCounter(t, db, 9)
		},
		"a trigger": func(t *testing.T, d database) {
			if d.backend == backends.PostgreSQL {
				db, err := d.migrate(t, up(seed, "DO $body$ BEGIN\n"+increment+";\n"+increment+";\nEND $body$"))
				must(t, err)
				wantCounter(t, db, 2)
				return
			}
			_, err := d.migrate(t, up("CREATE TRIGGER t AFTER INSERT ON counters FOR EACH ROW BEGIN\n"+increment, "END"))
			wantError(t, err, "-- +goose StatementBegin")
		},
	})
}
