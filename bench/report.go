package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// results is the comparison on one backend.
type results struct {
	contenders []string
	rows       []result
}

// result holds medians, for each contender. They are NaN for work that it lacks.
type result struct {
	work        string
	floor       float64   // microseconds a call
	ratios      []float64 // to the floor's time in the same round
	allocations []float64
}

func summarise(work string, samples [][]sample) result {
	r := result{work: work}
	r.floor = medianOf(len(samples[0]), func(round int) float64 { return float64(samples[0][round].time) / 1000 })
	for _, own := range samples {
		r.ratios = append(r.ratios, medianOf(len(own), func(round int) float64 { return float64(own[round].time) / float64(samples[0][round].time) }))
		r.allocations = append(r.allocations, medianOf(len(own), func(round int) float64 { return own[round].allocations }))
	}
	return r
}

func medianOf(n int, at func(int) float64) float64 {
	if n == 0 {
		return math.NaN()
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = at(i)
	}
	slices.Sort(values)
	return (values[(n-1)/2] + values[n/2]) / 2
}

// print shows allocations only if asked, since a relay's own would be among them.
func (r results) print(out io.Writer, backend string, withAllocations bool) {
	allocations := func(n float64) string {
		if !withAllocations {
			return ""
		}
		return fmt.Sprintf(" (%.0f)", n)
	}
	table := [][]string{slices.Concat([]string{"Work", "floor, µs"}, r.contenders[1:])}
	for _, row := range r.rows {
		cells := []string{row.work, fmt.Sprintf("%.0f", row.floor) + allocations(row.allocations[0])}
		for i := 1; i < len(row.ratios); i++ {
			if math.IsNaN(row.ratios[i]) {
				cells = append(cells, "none")
			} else {
				cells = append(cells, fmt.Sprintf("%.2f", row.ratios[i])+allocations(row.allocations[i]))
			}
		}
		table = append(table, cells)
	}
	printTable(out, backend+": time over the floor's", table)

	if ours, pgx := slices.Index(r.contenders, "isostore"), slices.Index(r.contenders, "pgx"); ours >= 0 && pgx >= 0 {
		var logs float64
		for _, row := range r.rows {
			logs += math.Log(row.ratios[ours] / row.ratios[pgx])
		}
		fmt.Fprintf(out, "isostore over pgx, as a geometric mean: %.2f\n\n", math.Exp(logs/float64(len(r.rows))))
	}
}

func printTable(out io.Writer, title string, rows [][]string) {
	fmt.Fprintf(out, "### %s\n\n", title)
	for i, cells := range rows {
		fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
		if i == 0 {
			fmt.Fprintf(out, "|%s\n", strings.Repeat("---|", len(cells)))
		}
	}
	fmt.Fprintln(out)
}
