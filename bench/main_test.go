package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isostore/isostore/store/storetest/testserver"
)

// Timings are not checked. The run itself fails if two contenders disagree.
func TestTheBenchmarkRuns(t *testing.T) {
	for _, backend := range slices.DeleteFunc(testserver.Backends(t), func(b string) bool { return b == "spanner" }) {
		t.Run(backend, func(t *testing.T) {
			var out strings.Builder
			s := settings{backends: []string{backend}, rounds: 1, scale: 0.02, sizes: []int{3000}, peers: true, growth: true}
			if err := run(t.Context(), &out, s); err != nil {
				t.Fatal(err)
			}
			if text := out.String(); !strings.Contains(text, "| "+backend+" | 3000 |") || backend != "memory" && !strings.Contains(text, "| BatchCreate 1,000 |") {
				t.Errorf("a table is missing:\n%s", text)
			}
		})
	}
}

func TestTheBenchmarkRunsAcrossARelay(t *testing.T) {
	testserver.SkipUnlessSelected(t, "postgresql")
	var out strings.Builder
	s := settings{backends: []string{"postgresql"}, contenders: "isostore", work: "aggregate", rounds: 1, scale: 0.02, latency: time.Millisecond, peers: true}
	if err := run(t.Context(), &out, s); err != nil || !strings.Contains(out.String(), "| Get an aggregate |") {
		t.Errorf("got %v, and:\n%s", err, &out)
	}
}
