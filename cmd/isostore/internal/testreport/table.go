package testreport

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// String returns the failures' output, and then a table with a row for each area
// and a column for each backend.
func (r Report) String() string {
	var text strings.Builder
	for _, failure := range r.Failures {
		fmt.Fprintf(&text, "--- FAIL: %s\n%s\n", cmp.Or(failure.Test, "go test"), failure.Output)
	}
	if len(r.Results) == 0 {
		return text.String()
	}

	var backends, areas []string
	cells := map[[2]string]Result{}
	totals := map[string]Result{}
	for _, result := range r.Results {
		backends, areas = append(backends, result.Backend), append(areas, result.Area)
		cells[[2]string{result.Backend, result.Area}] = result
		total := totals[result.Backend]
		totals[result.Backend] = Result{
			Passed: total.Passed + result.Passed, Failed: total.Failed + result.Failed, Skipped: total.Skipped + result.Skipped,
		}
	}
	slices.SortFunc(backends, compareEngines)
	backends = slices.Compact(backends)

	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	row := func(label string, cell func(backend string) string) {
		fields := []string{label}
		for _, backend := range backends {
			fields = append(fields, cell(backend))
		}
		fmt.Fprintln(table, strings.Join(fields, "\t"))
	}
	row("area", func(backend string) string { return backend })
	for _, area := range slices.Compact(areas) {
		row(area, func(backend string) string { return cells[[2]string{backend, area}].cell() })
	}
	row("total", func(backend string) string { return totals[backend].cell() })
	_ = table.Flush() // a strings.Builder does not fail
	return text.String()
}

func (r Result) cell() string {
	cell := "-"
	switch {
	case r.Failed > 0:
		cell = fmt.Sprintf("FAIL %d of %d", r.Failed, r.Failed+r.Passed)
	case r.Passed > 0:
		cell = fmt.Sprintf("ok %d", r.Passed)
	}
	if r.Skipped > 0 {
		cell += fmt.Sprintf(" (%d skipped)", r.Skipped)
	}
	return cell
}
