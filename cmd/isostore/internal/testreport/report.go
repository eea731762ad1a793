// Package testreport turns the events of `go test -json` for the conformance
// tests into results by backend and area.
package testreport

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
)

// Prefix starts the name of every conformance test. The suite's own cases are
// Prefix/backend/area/case; a user's are PrefixArea/backend[/case].
const Prefix = "TestConformance"

// Report is the outcome of one run. Its JSON form is what `isostore test --json` prints.
type Report struct {
	OK       bool      `json:"ok"` // something ran, and nothing failed
	Results  []Result  `json:"results"`
	Failures []Failure `json:"failures"`
}

// Result counts the cases of one area on one backend.
type Result struct {
	Backend string `json:"backend"`
	Area    string `json:"area"`
	Passed  int    `json:"passed"`
	Failed  int    `json:"failed"` // or never finished
	Skipped int    `json:"skipped"`
}

// Failure is what a failed test printed. Test is empty for a fault outside any
// test, such as a compile error.
type Failure struct {
	Test   string `json:"test"`
	Output string `json:"output"`
}

// setupArea takes a failure that belongs to no case, such as a server that did not start.
const setupArea = "setup"

// place returns the backend and area of a test, and whether it is one case: not
// a group of cases, nor a part of one.
func (r *run) place(t *test) (backend, area string, isCase bool) {
	parts := strings.Split(t.name, "/")
	if len(parts) < 2 || !r.isEngine(parts[1]) {
		return "", "", false
	}
	area, caseDepth := strings.Trim(strings.TrimPrefix(parts[0], Prefix), "_"), 3
	if area == "" {
		area, caseDepth = setupArea, 4
		if len(parts) > 2 {
			area = parts[2]
		}
	}
	isGroup := t.hasChildren && !t.failedItself() || area == setupArea && t.outcome == passed
	return parts[1], area, len(parts) == caseDepth || len(parts) < caseDepth && !isGroup
}

func (r *run) report() Report {
	report := Report{Results: []Result{}, Failures: []Failure{}}
	results := map[[2]string]Result{}
	anyPassed := false
	for _, t := range r.tests {
		output := t.output.String()
		if t.outcome == failed && t.failedItself() || t.broken() && output != "" {
			report.Failures = append(report.Failures, Failure{t.name, output})
		}
		backend, area, isCase := r.place(t)
		if !isCase {
			continue
		}
		result := results[[2]string{backend, area}]
		result.Backend, result.Area = backend, area
		switch t.outcome {
		case passed:
			result.Passed++
			anyPassed = true
		case skipped:
			result.Skipped++
		case failed, unfinished:
			result.Failed++
		}
		results[[2]string{backend, area}] = result
	}
	if output := r.output.String(); !r.passed && (output != "" || len(report.Failures) == 0) {
		report.Failures = append(report.Failures, Failure{Output: cmp.Or(output, "the test process ended early\n")})
	}
	report.Results = slices.AppendSeq(report.Results, maps.Values(results))
	slices.SortFunc(report.Results, func(a, b Result) int {
		return cmp.Or(cmp.Compare(a.Area, b.Area), compareEngines(a.Backend, b.Backend))
	})
	report.OK = anyPassed && len(report.Failures) == 0
	return report
}

// isEngine reports whether a subtest is named for a built-in backend, or another that the suite ran on.
func (r *run) isEngine(name string) bool {
	return slices.Contains(backends.All(), name) || r.byName[Prefix+"/"+name] != nil
}

// compareEngines puts the built-in backends first.
func compareEngines(a, b string) int {
	rank := func(name string) int { return slices.Index(append(backends.All(), name), name) }
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a, b))
}
