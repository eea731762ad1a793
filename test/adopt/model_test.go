package adopt

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	adopter "github.com/isostore/isostore/internal/codegen/adopt"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
)

var update = flag.Bool("update", false, "rewrite the expected models in testdata")

func TestAwkwardModelAndReport(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		p := awkward(t, backend, url)
		got := p.text() + "-- report --\n"
		for _, f := range p.report.Findings {
			if f.Remedy == "" {
				t.Errorf("%s has no remedy", f.Subject())
			}
			got += f.Subject() + map[bool]string{true: ", left out"}[f.LeftOut] + ": " + f.Reason + "\n"
		}
		file := filepath.Join("testdata", backend+".txtar")
		if *update {
			must(t, os.WriteFile(file, []byte(got), 0o644))
		}
		want, err := os.ReadFile(file)
		must(t, err)
		if diff := cmp.Diff(string(want), got); diff != "" {
			t.Errorf("(-want +got):\n%s", diff)
		}
	})
}

func TestAwkwardTablesCopyToEveryBackend(t *testing.T) {
	targets := map[string]*testserver.Server{}
	for _, backend := range testserver.Backends(t) {
		targets[backend] = testserver.Use(t, backend)
	}
	on(t, stored, func(t *testing.T, backend, url string) {
		p := awkward(t, backend, url)
		db := p.open(t, url)
		must(t, db.Baseline(t.Context()))
		if backend != backends.SQLite { // Any of its columns has a field.
			_, err := transfer.Copy(t.Context(), db, p.open(t, "memory:"), transfer.Options{})
			wantError(t, err, transfer.ErrUnmodelled, map[bool]string{true: "opens", false: "traits"}[backend == backends.MySQL])
		}
		for name, server := range targets {
			report, err := transfer.Copy(t.Context(), db, p.open(t, server.NewDatabase(t)), transfer.Options{DropUnmodelled: true})
			if err != nil || !slices.ContainsFunc(report.Tables, func(table transfer.TableReport) bool { return table.Target > 2 }) {
				t.Errorf("to %s: %v, %v", name, report, err)
			}
		}
	})
}

// counted counts the queries of a database.
type counted struct {
	*store.DB
	queries *int
}

func (c counted) Driver() driver.Driver { return countingDriver{c.DB.Driver(), c.queries} }

type countingDriver struct {
	driver.Driver
	queries *int
}

func (d countingDriver) QueryCatalog(ctx context.Context, sql string) ([][]string, error) {
	*d.queries++
	return d.Driver.(live.Catalog).QueryCatalog(ctx, sql)
}

func TestFiveHundredTablesTakeNoMoreQueries(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		create := "CREATE TABLE t%d (id INTEGER PRIMARY KEY, code VARCHAR(9) UNIQUE, up INTEGER, FOREIGN KEY (up) REFERENCES t%d (id));\n"
		if backend == backends.Spanner {
			create = "CREATE TABLE t%d (id INT64 NOT NULL, code STRING(9), up INT64, FOREIGN KEY (up) REFERENCES t%d (id)) PRIMARY KEY (id);\n"
		}
		var counts []int
		var made int
		for _, tables := range []int{2, 500} {
			var script strings.Builder
			for ; made < tables; made++ {
				fmt.Fprintf(&script, create, made, made/2)
			}
			execute(t, url, script.String())
			db := counted{open(t, url, store.Schema{}), new(int)}
			report, files, err := adopter.Database(t.Context(), db, adopter.Options{})
			must(t, err)
			if got := len(newProject(t, files).schema.Tables); got != tables || len(report.Entities) != tables {
				t.Errorf("adopted %d of %d tables", got, tables)
			}
			counts = append(counts, *db.queries)
		}
		if t.Logf("%d queries", counts[1]); counts[0] != counts[1] {
			t.Errorf("2 tables took %d queries, and 500 took %d", counts[0], counts[1])
		}
	})
}
