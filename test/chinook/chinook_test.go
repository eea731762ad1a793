package chinook

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store/storetest/testserver"
)

// TestChinook builds the project once, since that takes longer than most of what follows.
func TestChinook(t *testing.T) {
	p := newProject(t)
	for name, test := range map[string]func(*testing.T, *project){
		"answers":     testAnswers,
		"conformance": testConformance,
		"copy":        testCopy,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, p)
		})
	}
}

// testAnswers also wants the same pages, cursors included, from every backend.
func testAnswers(t *testing.T, p *project) {
	var first pages
	for _, backend := range testserver.Backends(t) {
		t.Run(backend, func(t *testing.T) {
			got := p.load(t, p.servers[backend].NewDatabase(t))
			if first == nil {
				first = got
			}
			if diff := cmp.Diff(first, got); diff != "" || len(got) != 3 {
				t.Errorf("pages under %d orders (-first backend +this one):\n%s", len(got), diff)
			}
		})
	}
}

func testConformance(t *testing.T, p *project) {
	// The other areas run on the suite's own fixtures, whatever the project.
	t.Logf("isostore test:\n%s", p.run(t, p.isostore, "test", "--", "-run", "TestConformance/.*/(entities|rowmodels|programs)"))
}
