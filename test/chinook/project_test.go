package chinook

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	// For the test servers.
	_ "github.com/go-sql-driver/mysql"
	"github.com/google/go-cmp/cmp"
	_ "github.com/lib/pq"

	"github.com/isostore/isostore/store/storetest/testserver"
)

// project is a user's module with Chinook's entities, generated and built.
type project struct {
	dir      string
	isostore string // the command
	chinook  string // testdata's program
	servers  map[string]*testserver.Server
	env      []string
}

func newProject(t *testing.T) *project {
	t.Helper()
	if os.Getenv("CHINOOK_JSON") == "" {
		t.Skip("set CHINOOK_JSON to the path of ChinookData.json: see docs/architecture.md")
	}
	data, err := filepath.Abs(os.Getenv("CHINOOK_JSON"))
	must(t, err)
	checkout, err := filepath.Abs("../..")
	must(t, err)
	bin := t.TempDir()
	p := &project{
		dir:      t.TempDir(),
		isostore: filepath.Join(bin, "isostore"),
		chinook:  filepath.Join(bin, "chinook"),
		servers:  map[string]*testserver.Server{},
		env:      []string{"CHINOOK_JSON=" + data, "GOWORK=off"},
	}
	for _, backend := range testserver.Backends(t) {
		p.servers[backend] = testserver.Use(t, backend)
		// Loading Chinook slows an emulator for good, so `isostore test` starts its own.
		if backend != "spanner" {
			p.env = append(p.env, p.servers[backend].Env()...)
		}
	}

	must(t, os.CopyFS(p.dir, os.DirFS("testdata/project")))
	// Starting from our own requirements, the module needs nothing from the network.
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(checkout, name))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(p.dir, name), content, 0o644))
	}
	const module = "github.com/isostore/isostore"
	p.run(t, "go", "mod", "edit", "-module=example.com/chinook", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)
	p.run(t, "go", "build", "-ldflags=-s -w", "-o", p.isostore, module+"/cmd/isostore")
	p.run(t, p.isostore, "init")
	p.run(t, p.isostore, "generate")
	p.run(t, "go", "build", "-ldflags=-s -w", "-o", p.chinook, "./cmd/chinook")
	return p
}

// command returns a command that runs in the project, with the test's servers.
func (p *project) command(t *testing.T, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = p.dir
	cmd.Env = append(cmd.Environ(), p.env...)
	return cmd
}

// run returns the output of a command that must succeed.
func (p *project) run(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := p.command(t, program, args...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", filepath.Base(program), args[0], err, output, &stderr)
	}
	if stderr.Len() > 0 {
		t.Log(&stderr)
	}
	return output
}

// rightAnswers were computed from the file with exact decimals and byte order.
const rightAnswers = `{
	"rows read back equal": 15607,
	"sum of invoice totals": "2328.6",
	"tracks": 3503,
	"first by name": [3027, 2918, 3412],
	"last by name": [2078, 1073, 1077],
	"names with love": 3,
	"names with Love": 111,
	"names with a percent sign": 2,
	"names with a backslash": 4,
	"empty composers": 977,
	"employees who report to nobody": 1,
	"albums preloaded with their artists": 347,
	"revenue of the top genres": [["Rock", "826.65"], ["Latin", "382.14"], ["Metal", "261.36"]],
	"invoice totals by year": [
		["2021-01-01T00:00:00Z", "449.46"], ["2022-01-01T00:00:00Z", "481.45"], ["2023-01-01T00:00:00Z", "469.58"],
		["2024-01-01T00:00:00Z", "477.53"], ["2025-01-01T00:00:00Z", "450.58"]
	],
	"average of invoice totals": "5.651941748",
	"artists with no album": 71,
	"artists with a Jazz track": 10,
	"artists with the most albums": [[90, 21], [22, 14], [58, 11]],
	"tracks never sold": 1519,
	"playlists with a Classical track": 7,
	"names with love, any case": 114,
	"tracks loaded, two for each album": 612
}`

// pages holds the walk through the tracks under each order.
type pages map[string][]struct {
	Tracks []int64
	Next   string
}

// load migrates and fills an empty database, and then checks it.
func (p *project) load(t *testing.T, url string) pages {
	t.Helper()
	return p.check(t, "-load", url)
}

// check makes sure that the database, whose URL comes last, holds Chinook and gives the right answers.
func (p *project) check(t *testing.T, args ...string) pages {
	t.Helper()
	var got, want struct {
		Answers map[string]any
		Pages   pages
	}
	must(t, json.Unmarshal(p.run(t, p.chinook, args...), &got))
	must(t, json.Unmarshal([]byte(rightAnswers), &want.Answers))
	if diff := cmp.Diff(want.Answers, got.Answers); diff != "" {
		t.Errorf("answers (-want +got):\n%s", diff)
	}
	t.Log(got.Answers)
	return got.Pages
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
