package chinook

import (
	"bufio"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// testCopy takes Chinook from SQLite through each server and back. Every copy is
// killed once and resumed.
func testCopy(t *testing.T, p *project) {
	files := testserver.Use(t, "sqlite")
	first := files.NewDatabase(t)
	p.load(t, first)

	from := first
	for _, backend := range slices.Concat(testserver.Backends(t), []string{"back"}) {
		server := p.servers[backend]
		switch backend {
		case "sqlite", "memory":
			continue
		case "back":
			server = files
		}
		to := server.NewDatabase(t)
		p.killCopy(t, from, to)
		if output, err := p.command(t, p.isostore, "verify", "--from", from, "--to", to).CombinedOutput(); err == nil {
			t.Fatalf("the copy to %s was whole before it was killed:\n%s", backend, output)
		}
		p.run(t, p.isostore, "copy", "--from", from, "--to", to, "--resume")
		if output := p.run(t, p.isostore, "verify", "--from", first, "--to", to); !strings.Contains(string(output), "All 15607 rows are equal") {
			t.Errorf("verify on %s:\n%s", backend, output)
		}
		from = to
	}
	p.check(t, from)

	db, err := store.Open(t.Context(), from, store.Schema{}, []driver.Engine{sqlite.Engine{}})
	must(t, err)
	_, err = sqlexec.New(t.Context(), db).ExecContext(t.Context(), "UPDATE tracks SET name = 'balls to the Wall' WHERE name = 'Balls to the Wall'")
	must(t, err)
	must(t, db.Close())
	output, err := p.command(t, p.isostore, "verify", "--from", first, "--to", from).CombinedOutput()
	if err == nil || !strings.Contains(string(output), "=2 differs in name") || !strings.Contains(string(output), "differ in 1 row") {
		t.Errorf("verify after one byte was changed: %v\n%s", err, output)
	}
}

// killCopy kills a copy as soon as it has done the tracks, with most rows still to come.
func (p *project) killCopy(t *testing.T, from, to string) {
	t.Helper()
	cmd := p.command(t, p.isostore, "copy", "--from", from, "--to", to)
	progress, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	var last string
	for lines := bufio.NewScanner(progress); !strings.HasPrefix(last, "copy tracks:") && lines.Scan(); {
		last = lines.Text()
	}
	_ = cmd.Process.Kill()
	if err := cmd.Wait(); cmd.ProcessState.Exited() {
		t.Fatalf("the copy ended by itself (%v): %s", err, last)
	}
}
