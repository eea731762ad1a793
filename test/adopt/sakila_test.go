package adopt

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"flag"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	adopter "github.com/isostore/isostore/internal/codegen/adopt"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

var whole = flag.Bool("whole", false, "also compile Sakila's generated code, and copy it to Spanner")

// TestSakila follows the manual, with the command itself.
func TestSakila(t *testing.T) {
	folder := os.Getenv("SAKILA_DIR")
	if folder == "" {
		t.Skip("set SAKILA_DIR to the folder of the two dumps: see docs/architecture.md")
	}
	isostore := filepath.Join(t.TempDir(), "isostore")
	run(t, "../..", "go", "build", "-ldflags=-s -w", "-o", isostore, "./cmd/isostore")
	on(t, []string{backends.MySQL, backends.PostgreSQL}, func(t *testing.T, backend, url string) {
		map[string]func(*testing.T, string, string){backends.MySQL: loadMySQL, backends.PostgreSQL: loadPostgreSQL}[backend](t, url, unzip(t, folder, backend))
		dir := newModule(t)
		run(t, dir, isostore, "init")
		var report adopter.Report
		must(t, json.Unmarshal(run(t, dir, isostore, "adopt", "--json", "--url", url), &report))
		run(t, dir, isostore, "generate")
		run(t, dir, isostore, "migrate", "--baseline", "--url", url)
		run(t, dir, isostore, "migrate", "status", "--check", "--url", url)
		if want := map[string]int{backends.MySQL: 16, backends.PostgreSQL: 15}[backend]; len(report.Entities) != want {
			t.Errorf("adopted %d tables, want %d", len(report.Entities), want)
		}
		if again := run(t, dir, isostore, "adopt", "--url", url); !bytes.Contains(again, []byte("no file was written")) {
			t.Errorf("a second adopt said:\n%s", again)
		}
		if *whole {
			run(t, dir, "go", "build", "./...")
		}

		schema, err := (&schemafile.Project{Root: dir}).Schema()
		must(t, err)
		db := open(t, url, store.Schema{Tables: schema.Tables})
		checkAnswers(t, db)
		for _, table := range db.Tables() {
			checkPaging(t, db, table, uint64(len(allRows(t, db, table))/4+1))
		}

		for _, target := range testserver.Backends(t) {
			if target == backend || target == backends.Memory || target == backends.Spanner && !*whole {
				continue
			}
			to := testserver.Use(t, target).NewDatabase(t)
			run(t, dir, isostore, "copy", "--drop-unmodelled", "--from", url, "--to", to)
			checkAnswers(t, open(t, to, store.Schema{Tables: schema.Tables}))
		}
	})
}

// checkAnswers wants what each server's own SQL gives.
func checkAnswers(t *testing.T, db *store.DB) {
	t.Helper()
	same := func(v value.Value) value.Value { return v }
	count := func(name, fieldName string, where func(store.OptionalStringField[value.Row, value.Value]) store.Spec[value.Row]) uint64 {
		table := tableOf(t, db, name)
		n, err := rowsIn(db, table).Count(t.Context(), store.Listing[value.Row]{Where: where(store.NewOptionalStringField[value.Row](columnOf(table, fieldName), same))})
		must(t, err)
		return n
	}
	type text = store.OptionalStringField[value.Row, value.Value]
	type spec = store.Spec[value.Row]
	got := map[string]any{
		"not returned": count("rental", "ReturnDate", func(f text) spec { return f.IsNull() }),
		"PENELOPE":     count("actor", "FirstName", func(f text) spec { return f.Eq(value.String("PENELOPE")) }),
		"penelope":     count("actor", "FirstName", func(f text) spec { return f.Eq(value.String("penelope")) }),
		"pen...":       count("actor", "FirstName", func(f text) spec { return f.HasPrefix("pen") }),
		"...NELO...":   count("actor", "FirstName", func(f text) spec { return f.Contains("NELO") }),
		"in any case":  count("actor", "FirstName", func(f text) spec { return f.EqFold("penelope") }),
		"language":     allRows(t, db, tableOf(t, db, "language"))[0][1].Text(),
	}
	groups := func(name, fieldName string, fn driver.Aggregate) []value.Row {
		table := tableOf(t, db, name)
		of := columnOf(table, fieldName)
		return selectRows(t, db, driver.Query{
			Table: &driver.Table{Name: name, Columns: []driver.Column{table.Columns[of], {Name: "n", Kind: value.KindInt}}}, Columns: []int{0, 1},
			Groups: &driver.Groups{Table: table, Columns: []driver.GroupColumn{{Func: fn, Of: of}, {Func: driver.Count}}},
		})
	}
	for _, row := range slices.Concat(groups("payment", "Amount", driver.Sum), groups("film", "Rating", driver.Key)) {
		got[row[0].Text()] = uint64(row[1].Int())
	}
	want := map[string]any{"language": "English"}
	for question, n := range map[string]uint64{
		"67416.51": 16049, "not returned": 183, "G": 178, "NC-17": 210, "PG": 194, "PG-13": 223, "R": 195,
		"PENELOPE": 4, "penelope": 0, "pen...": 0, "...NELO...": 4, "in any case": 4,
	} {
		want[question] = n
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("answers on %s (-want +got):\n%s", db.Backend(), diff)
	}
}

// newModule starts from our own requirements, and so needs nothing from the network.
func newModule(t *testing.T) string {
	t.Helper()
	checkout, err := filepath.Abs("../..")
	must(t, err)
	dir := t.TempDir()
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(checkout, name))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
	const module = "github.com/isostore/isostore"
	run(t, dir, "go", "mod", "edit", "-module=example.com/sakila", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)
	return dir
}

func run(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(cmd.Environ(), "GOWORK=off")
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", filepath.Base(program), args[0], err, output, &stderr)
	}
	return output
}

func unzip(t *testing.T, folder, backend string) string {
	t.Helper()
	zipped, err := os.ReadFile(filepath.Join(folder, backend+".sql.gz"))
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(zipped))
	must(t, err)
	text, err := io.ReadAll(reader)
	must(t, err)
	return string(text)
}

func connect(t *testing.T, driverName, source string) *sql.DB {
	t.Helper()
	db, err := sql.Open(driverName, source)
	must(t, err)
	db.SetMaxOpenConns(1) // The dumps set up their session.
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// loadMySQL does the client's part, DELIMITER, and keeps the dump in the test's own database.
func loadMySQL(t *testing.T, databaseURL, dump string) {
	u, err := url.Parse(databaseURL)
	must(t, err)
	password, _ := u.User.Password()
	db := connect(t, "mysql", u.User.Username()+":"+password+"@tcp("+u.Host+")"+u.Path+"?multiStatements=true")
	dump = regexp.MustCompile(`(?m)^((DROP|CREATE) SCHEMA|USE) .*$|\bsakila\.`).ReplaceAllString(dump, "")
	for section := range strings.SplitSeq(";\n"+dump, "\nDELIMITER ") {
		delimiter, body, _ := strings.Cut(section, "\n")
		statements := []string{body}
		if delimiter = strings.TrimSpace(delimiter); delimiter != ";" {
			statements = strings.Split(body, delimiter)
		}
		for _, statement := range statements {
			if strings.TrimSpace(statement) != "" {
				_, err := db.ExecContext(t.Context(), statement)
				must(t, err)
			}
		}
	}
}

// loadPostgreSQL does the client's part, COPY, and leaves out the dump's roles.
func loadPostgreSQL(t *testing.T, databaseURL, dump string) {
	db, ctx := connect(t, "postgres", databaseURL), t.Context()
	dump = regexp.MustCompile(`(?m)^(.* OWNER TO|GRANT|REVOKE) .*$`).ReplaceAllString(dump, "")
	for section := range strings.SplitSeq(dump, "\n\\.\n") {
		statements, data, copies := strings.Cut(section, "\nCOPY ")
		_, err := db.ExecContext(ctx, statements)
		if must(t, err); !copies {
			continue
		}
		lines := strings.Split(data, "\n")
		tx, err := db.BeginTx(ctx, nil)
		must(t, err)
		copying, err := tx.PrepareContext(ctx, "COPY "+strings.TrimSuffix(lines[0], ";"))
		must(t, err)
		for _, line := range lines[1:] {
			var cells []any
			for cell := range strings.SplitSeq(line, "\t") {
				cells = append(cells, sql.NullString{String: strings.ReplaceAll(cell, `\\`, `\`), Valid: cell != `\N`})
			}
			_, err := copying.ExecContext(ctx, cells...)
			must(t, err)
		}
		must(t, copying.Close())
		must(t, tx.Commit())
	}
}
